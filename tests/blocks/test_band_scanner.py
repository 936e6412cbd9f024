import numpy as np
import pytest
from gnuradio import denm

from bands import RATE, Sent, received, scanned
from flowgraphs import Graph, Tap, post, radio_tags, results_of, wait_until
from programs import json_lines
from signals import FREQUENCY, RING5, turn

SENTS = [Sent(-100e3, 40), Sent(50e3, 200, 15, 0.05, 0.02)]
SAMPLES = received(SENTS, 0.3)


def scanner(**options):
    return denm.band_scanner(RING5, FREQUENCY, RATE, **options)


def kilohertz(results, centre=FREQUENCY):
    return [round((result["frequency_hz"] - centre) / 1e4) * 10 for result in results]


def test_the_block_gives_what_the_library_does_to_the_last_sample():
    expected = [result.to_dict() for result in scanned(SAMPLES)]
    assert kilohertz(expected) == [50, -100, -100]
    assert results_of(SAMPLES, scanner()) == expected


def test_what_is_open_at_the_end_always_reaches_the_log(tmp_path):
    for index in range(10):
        block, log = scanner(), denm.doa_log(path := tmp_path / f"{index}.jsonl")
        graph, tracker = Graph().feed(SAMPLES[:, :9000], block), denm.doa_tracker(sample_rate=RATE)
        graph.msg_connect(block, "doa", tracker, "doa")
        graph.msg_connect(tracker, "doa", log, "doa")
        graph.run()
        assert kilohertz(json_lines(path)) == [-100]


def test_receivers_outlast_a_rewiring_and_a_restart():
    graph = Graph().feed(SAMPLES, block := scanner(), repeat=True)
    first = graph.messages(block)
    with graph.running():
        wait_until(first)
        graph.lock()
        second, before = graph.messages(block), len(first())
        graph.unlock()
        wait_until(lambda: len(second()) > 3 and len(first()) > before + 3)
    before = len(first())
    with graph.running():
        wait_until(lambda: len(first()) > before + 3)


@pytest.mark.parametrize("follows", [True, False])
def test_tags_give_the_time_and_the_frequency(follows):
    moved = FREQUENCY + 1e6
    tags = radio_tags(0, 100.0, RATE, FREQUENCY) + radio_tags(90_000, 200.0, RATE, moved)
    results = results_of(SAMPLES, scanner(follow_rx_freq=follows), tags=tags)
    assert kilohertz(results) == [50, -100, 900 if follows else -100]
    times = [result["time"] for result in results]
    assert times == pytest.approx([100.06, 100.075, 200.075], abs=1e-3)


def test_commands_change_a_running_scan(caplog):
    tap, block = Tap(5), scanner()
    graph = Graph().chain(5, tap, block)
    results, moved = graph.messages(block), FREQUENCY + 1e6
    with graph.running():
        lists = {"watch": [[moved + 2e5, 1e4]], "ignore": [[moved, moved + 1e5]]}
        post(block, "command", {"freq": moved, "heading_deg": 90, **lists})
        post(block, "command", {"heading_deg": 0, "watch": [[1, 2]]})
        wait_until(lambda: "ignored a message" in caplog.text)
        tap.pour(SAMPLES)
        wait_until(lambda: len(results()) == 2)
        assert kilohertz(results(), moved) == [-100, 200]
        assert turn(results()[0]["sources"][0]["bearing_deg"] - 50) < 1
        block.set_watch([])
        block.set_ignore([])
        tap.pour(SAMPLES)
        wait_until(lambda: 50 in kilohertz(results(), moved))


def test_the_spectrum_comes_at_the_display_rate():
    graph = Graph().feed(SAMPLES, block := scanner(display_rate=20))
    spectra = graph.messages(block, "power")
    graph.run()
    assert len(spectra()) == 6
    first = spectra()[0]
    assert (first["frequency_hz"], first["sample_rate"]) == (FREQUENCY, RATE)
    assert (first["power_db"].argmax() - 128) * RATE / 256 == pytest.approx(-100e3, abs=4e3)
    assert np.ptp(first["floor_db"]) < 4


def test_overload_is_said(caplog):
    graph = Graph().feed(np.tile(SAMPLES, 4), block := scanner(max_rate=1))
    reports = graph.messages(block, "status")
    graph.run()
    (report,) = reports()
    assert report["status"].startswith("overloaded: more emissions") and "overloaded" in caplog.text
    assert 0 < report["skipped"] < report["emissions"] and report["load"] > 0
