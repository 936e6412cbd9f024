import contextlib
import itertools
import os
import socket
import termios

import numpy as np
import pmt
import pytest
from gnuradio import denm
from gnuradio.denm.blocks.support.messages import to_message
from gnuradio.denm.model.result import Result, Source

from flowgraphs import Graph, post, radio_tags, wait_until
from programs import free_port
from receivers import NOON, longitude_at, real_gpsd, rmc, sentence

SOURCE = Source(30.0, 0.0, 70.0, 10.0, 1.0, 1.0, 1.0, False)  # found with a heading of 100


class Bench:
    def __init__(self, source, **settings):
        self.block, self.graph = denm.station(source, **settings), Graph()
        self.graph.sender(self.block, "doa")
        self.send_position = self.graph.sender(self.block, "position")
        self.results, self.positions, self._statuses = (
            self.graph.messages(self.block, port) for port in ("doa", "position", "status")
        )

    def statuses(self):
        return [text for _, text in self._statuses()]

    def ask(self, time):
        count = len(self.results())
        post(self.block, "doa", to_message(Result((SOURCE,), "ok", 433e6, 100, 0, time)))
        return wait_until(lambda: self.results()[count:])[0]

    def feed(self, write, first):
        """Send fixes until two have been heard, and return the second of the first."""
        seconds = itertools.count(first)

        def heard():
            write(rmc(next(seconds)).encode())
            times = [round(p["time"] - NOON) for p in self.positions() if p["latitude_deg"]]
            return [t for t in times if t >= first and t + 1 in times]

        return wait_until(heard)[0]

    def check(self, second):
        result = self.ask(NOON + second + 0.5)
        assert result["longitude_deg"] == pytest.approx(longitude_at(second + 0.5), abs=1e-8)
        assert (result["position_status"], result["sources"][0]["bearing_deg"]) == ("ok", 60)


@contextlib.contextmanager
def running(source, **settings):
    bench = Bench(source, **settings)
    with bench.graph.running():
        yield bench


@pytest.mark.parametrize("place", [(52.1, -5.3), "52.1, -5.3", " 52.1 \N{MINUS SIGN}5.3"])
def test_a_typed_place_keeps_the_finders_heading_until_it_has_its_own(place):
    with running(place, name="roof") as bench:
        result = bench.ask(None)
        expected = {"station": "roof", "latitude_deg": 52.1, "longitude_deg": -5.3}
        assert result.items() >= (expected | {"heading_deg": 100, "position_status": "ok"}).items()
        bench.block.set_heading_deg(10)
        assert bench.ask(5.0)["sources"][0]["bearing_deg"] == 340
        assert wait_until(bench.positions)[0].items() >= (expected | {"fixed": True}).items()


@pytest.mark.parametrize(
    ("source", "settings", "named"),
    [
        ("absent.nmea", {}, "absent.nmea"),
        ("tcp://127.0.0.1", {}, "HOST:PORT"),
        ("gpsd://127.0.0.1:99999", {}, "HOST:PORT"),
        ("52,1 5,3", {}, "52.1, -5.3"),
        ((95, 5), {}, "latitude_deg"),
        (None, {}, "two numbers"),
        ("port", {"clock": "gps"}, "arrival"),
        ("port", {"heading_from": "stars"}, "compass"),
        ("port", {"heading_deg": float("nan")}, "heading_deg"),
    ],
)
def test_bad_settings_are_named(source, settings, named):
    with pytest.raises(ValueError, match=named):
        denm.station(source, **settings)


def test_a_server_that_comes_late_and_restarts_is_found_again():
    port = free_port()
    with running(f"tcp://127.0.0.1:{port}", clock="utc", wait=0) as bench:
        wait_until(lambda: "refused" in "".join(bench.statuses()))
        result = bench.ask(NOON)
        assert "refused" in result["position_status"] and "latitude_deg" not in result
        for first in (0, 2000):
            with socket.create_server(("127.0.0.1", port)) as server, server.accept()[0] as link:
                link.sendall(b"\xff" * 200_000 + b"\n")
                bench.check(bench.feed(link.sendall, first))


def test_datagrams_need_no_line_ends():
    address = ("127.0.0.1", free_port())
    source = "udp://{}:{}".format(*address)
    with running(source, clock="utc") as bench, socket.socket(type=socket.SOCK_DGRAM) as phone:
        bench.check(bench.feed(lambda data: phone.sendto(data.strip(), address), 0))


def test_a_serial_receiver_may_be_unplugged(tmp_path):
    """A pseudo-terminal stands in for the port."""
    with running(f"serial:{tmp_path}/gps", clock="utc") as bench:
        for first in (0, 2000):
            receiver, port = os.openpty()
            (tmp_path / "gps").symlink_to(os.ttyname(port))
            with open(receiver, "wb", 0) as wire, open(port, "rb", 0):
                os.set_blocking(receiver, False)
                bench.check(bench.feed(wire.write, first))
                (tmp_path / "gps").unlink()


def test_the_speed_of_a_serial_receiver_is_found():
    receiver, port = os.openpty()
    os.set_blocking(receiver, False)

    def write(data):
        wire.write(data if termios.tcgetattr(port)[4] == termios.B4800 else b"\xfe\x80")

    reading = running(os.ttyname(port), clock="utc")
    with open(receiver, "wb", 0) as wire, open(port, "rb", 0), reading as bench:
        bench.check(bench.feed(write, 0))


def test_a_growing_file_is_followed(tmp_path):
    source = f"follow:{tmp_path}/log"
    with running(source, clock="utc") as bench, open(tmp_path / "log", "wb", 0) as log:
        bench.check(bench.feed(log.write, 0))


def test_a_real_gpsd_gives_the_place_and_a_magnetic_heading(tmp_path):
    compass = sentence("HCHDG,85.0,,,5.0,E")
    (tmp_path / "log").write_text("".join(compass + rmc(s, course=200) for s in range(2000)))
    with real_gpsd(tmp_path / "log", 0.02) as source, running(source, clock="utc") as bench:
        heard = wait_until(lambda: [p for p in bench.positions() if p["status"] == "ok"][5:])
        result = bench.ask(second := heard[0]["time"])
    assert result["longitude_deg"] == pytest.approx(longitude_at(second - NOON), abs=1e-4)
    assert result["heading_deg"] == 90


@pytest.mark.parametrize(("start", "second"), [(NOON + 3, 3), (500, 0)])
def test_a_flowgraph_that_ends_loses_no_result(tmp_path, start, second):
    """An undated stream starts with the log. Both outlast it."""
    (tmp_path / "log").write_text("".join(map(rmc, range(8))))
    finder = denm.direction_finder("uca:3:0.2", 433e6, window=100)
    samples = np.random.default_rng(0).standard_normal((3, 2000)) + 0j
    graph = Graph().feed(samples, finder, tags=radio_tags(0, start, 100.0, 433e6))
    graph.msg_connect(finder, "doa", block := denm.station(tmp_path / "log"), "doa")
    results = graph.messages(block)
    graph.run()
    assert len(results()) == 20 and "does not cover" in results()[-1]["position_status"]
    expected = longitude_at(second + 2 + 0.5 * (start > NOON))
    assert results()[2]["longitude_deg"] == pytest.approx(expected, abs=2e-6)


def test_a_result_waits_for_the_next_position_on_the_port():
    with running("port", wait=60) as bench:
        bench.send_position({"time": 1, "latitude_deg": 52, "longitude_deg": 5, "heading_deg": 350})
        bench.send_position("nonsense")
        post(bench.block, "doa", to_message(Result((SOURCE,), "ok", 433e6, 100, 0, 1.75)))
        wait_until(lambda: bench.positions() and not bench.block.nmsgs(pmt.intern("doa")))
        bench.send_position({"time": 2, "latitude_deg": 52, "longitude_deg": 5, "heading_deg": 30})
        assert wait_until(bench.results)[0]["heading_deg"] == 20
