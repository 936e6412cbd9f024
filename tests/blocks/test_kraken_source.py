import itertools
import struct
import threading

import numpy as np
import pytest
from gnuradio import denm

from fake_heimdall import FakeHeimdall, counting_frame, frame
from flowgraphs import Graph, data_of, post, tags_of, wait_until


class Receiver:
    def __init__(self, server, **options):
        self.source, self.graph = denm.kraken_source(**server.ports, **options), Graph()
        self.sinks = self.graph.sinks(self.source, 5)
        self._statuses = self.graph.messages(self.source, "status")
        self.states = self.graph.messages(self.source, "receiver")

    def numbers(self):
        return [int(sample.real) for sample in self.sinks[0].data()[::64]]

    def statuses(self):
        return [status for _, status in self._statuses()]

    def has_said(self, text):
        return any(text in status for status in self.statuses())

    def wait_for(self, number):
        wait_until(lambda: all(number in np.real(sink.data()[63::64]) for sink in self.sinks))


def frames(*numbers):
    return [counting_frame(number) for number in numbers]


@pytest.mark.parametrize("piece", [7, 1500, 2**30])
def test_only_fresh_calibrated_frames_pass_and_every_gap_is_tagged(piece):
    script = [
        *frames(1, 2, 50, 51),
        frame(np.zeros((5, 0)), 52, kind=1),
        counting_frame(53, flags=(0, 0)),
        counting_frame(54, kind=3),
        counting_frame(55, noise_source=1),
        counting_frame(56, frequency=433_000_000, clipped=0b10010),
        *(counting_frame(number, frequency=433_000_000) for number in (57, 59)),
    ]
    with FakeHeimdall(script, piece=piece) as server:
        receiver = Receiver(server)
        with receiver.graph.running():
            receiver.wait_for(59)
            wait_until(lambda: receiver.has_said("clipping in channel 1, 4"))
    assert receiver.numbers() == [50, 51, 56, 57, 59]
    assert data_of(receiver.sinks)[:, 0].imag.tolist() == [0, 1, 2, 3, 4]
    for sink in receiver.sinks:
        assert tags_of(sink, "rx_freq") == [(0, 700e6), (128, 433e6), (256, 433e6)]
        assert tags_of(sink, "rx_rate")[0] == (0, 2.4e6)
        assert tags_of(sink, "rx_time")[0] == (0, (1_700_000_000, pytest.approx(0.5 - 64 / 2.4e6)))
        assert tags_of(sink, "denm_clipped") == [(128, 0b10010), (192, 0)]
    assert receiver.has_said("calibrating") and server.control_connections == 0


@pytest.mark.parametrize(
    ("trouble", "cause"),
    [
        (["close"], "closed the connection"),
        ([counting_frame(4)[:1200]], "no answer"),
        ([counting_frame(4, sync=1)], "not a Heimdall frame"),
        ([counting_frame(4, length=2**32 - 1)], "a frame's length"),
        ([frame(np.ones((4, 64)), 4)], "has 4 channels, not 5"),
    ],
)
def test_it_says_what_went_wrong_and_connects_again(trouble, cause):
    with FakeHeimdall(frames(1, 2, 3) + trouble, frames(7, 8, 9)) as server:
        receiver = Receiver(server, timeout=1)
        with receiver.graph.running():
            receiver.wait_for(9)
            wait_until(lambda: receiver.has_said(cause))
    assert receiver.numbers() == [1, 2, 3, 7, 8, 9]
    assert [offset for offset, _ in tags_of(receiver.sinks[0], "rx_time")] == [0, 192]


def test_it_waits_for_a_server_that_is_not_up_yet():
    with FakeHeimdall(frames(1, 2, 3), listening=False) as server:
        receiver = Receiver(server)
        with receiver.graph.running():
            wait_until(lambda: receiver.has_said("out_data_iface_type = eth"))
            server.listen()
            receiver.wait_for(3)
    assert receiver.numbers() == [1, 2, 3]


def test_stopping_neither_waits_for_a_stalled_answer_nor_cuts_it_off():
    has_stopped, big = threading.Event(), frame(np.ones((5, 200_000)), 4)

    def half_now_and_half_later(link):
        link.sendall(big[:5000])
        assert has_stopped.wait(30)
        return big[5000:]

    with FakeHeimdall([*frames(1, 2, 3), half_now_and_half_later]) as server:
        receiver = Receiver(server)
        with receiver.graph.running():
            wait_until(lambda: len(server.requests) == 4)
        has_stopped.set()
        wait_until(lambda: server.goodbyes == 1)
    assert len(server.requests) == 4


@pytest.mark.parametrize(
    ("control", "cause"), [("refuses", "another program"), ("ignores", "no answer"), ("obeys", "")]
)
def test_it_is_not_ok_until_the_frames_show_what_was_asked_for(control, cause):
    is_tuned, numbers = threading.Event(), itertools.count(1)

    def next_frame(link):
        settings = {"frequency": 433_920_000, "gain": 496} if is_tuned.wait(0.01) else {}
        return counting_frame(next(numbers), **settings)

    with FakeHeimdall(itertools.repeat(next_frame), control=control) as server:
        receiver = Receiver(server, frequency=433.92e6, gain_db=49.6, timeout=1)
        with receiver.graph.running():
            wrong = "tuned to 700 MHz, not 433.92 MHz; the gain is 15.7 dB, not 49.6 dB"
            wait_until(lambda: any(wrong in s and cause in s for s in receiver.statuses()))
            assert "ok" not in receiver.statuses()
            is_tuned.set()
            wait_until(lambda: "ok" in receiver.statuses())
    assert {
        "status": "ok",
        "calibrated": True,
        "frequency_hz": 433.92e6,
        "sample_rate": 2.4e6,
        "gain_db": [49.6] * 5,
        "clipped": 0,
    } in receiver.states()


def test_only_valid_settings_are_sent():
    with FakeHeimdall() as server:
        receiver = Receiver(server, frequency=433.92e6)
        with receiver.graph.running():
            wait_until(lambda: server.frequency == 433_920_000)
            with pytest.raises(ValueError, match="frequency"):
                receiver.source.set_frequency(5e9)
            post(receiver.source, "command", {"gain_db": 15})
            post(receiver.source, "command", {"gain_db": 49.6})
            wait_until(lambda: len(server.commands) == 2)
    assert struct.unpack_from("<4s6I", server.commands[1]) == (b"GAIN", *[496] * 5, 0)


@pytest.mark.filterwarnings("ignore:elements")
@pytest.mark.parametrize("frequency", [700e6, 433.92e6])
def test_heimdalls_own_bytes_give_bearing_60(measured, frequency):
    data, script = (measured("heimdall") / "heimdall_capture.bin").read_bytes(), []
    while data:
        size = 1024 + 40 * struct.unpack_from("<I", data, 64)[0]
        script, data = [*script, data[:size]], data[size:]
    with FakeHeimdall(script) as server:
        array = denm.Array.uca(5, 0.35 * 299_792_458 / frequency, clockwise=True)
        finder = denm.direction_finder(array, frequency, window=1024)
        graph = Graph().chain(5, denm.kraken_source(**server.ports), finder)
        results = graph.messages(finder)
        with graph.running():
            wait_until(lambda: len(results()) == 8)
    bearings = [r["sources"][0]["bearing_deg"] for r in results() if r["frequency_hz"] == frequency]
    assert bearings == pytest.approx([60] * 4, abs=0.2)
