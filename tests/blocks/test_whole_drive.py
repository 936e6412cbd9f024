"""From samples to a fix."""

import sys

import pytest
from geographiclib.geodesic import Geodesic
from gnuradio import blocks, denm

from flowgraphs import Graph, wait_until
from hunts import miss
from programs import free_port, run
from receivers import real_gpsd, sentence

ARRAY, FREQUENCY, RATE = "kraken:0.2", 433.92e6, 2000
MAST = (-33.897, 151.203)
DRIVE = [
    "--route",
    "-33.9,151.2 -33.9,151.204 -33.896,151.206",
    "--transmitter",
    "-33.897,151.203,-5",
]
DRIVE += ["--sample-rate", RATE, "--start-time", "2025-06-21T23:59:45Z"]


def chain(source, station, count=None):
    """Return the graph, its results, its locator, and the blocks that end its streams."""
    finder = denm.direction_finder(ARRAY, FREQUENCY, window=RATE // 4, elevation_range=(0, 0))
    graph, tracker, locator = Graph(), denm.doa_tracker(), denm.doa_locator()
    heads = [blocks.head(8, count or 2**60) for _ in range(5)]
    for channel, head in enumerate(heads):
        graph.connect((source, channel), head, (finder, channel))
    for sender, receiver in ((finder, station), (station, tracker), (tracker, locator)):
        graph.msg_connect(sender, "doa", receiver, "doa")
    return graph, graph.messages(station), locator, heads


def test_a_drive_through_a_real_gpsd_gives_a_fix_that_holds_the_transmitter(command, tmp_path):
    """gpsd is fed faster than real time, and for longer than the samples last."""
    assert command("simulate", tmp_path / "s", *DRIVE, "--duration", 45)[0] == 0
    log, port = tmp_path / "s.nmea", free_port()
    log.write_text(sentence("GPGGA,,,,,,0,,,,M,,M,,") * 200 + log.read_text())  # a cold start
    station = denm.station(f"gpsd://127.0.0.1:{port}", clock="utc", wait=60)
    graph, results, locator, _ = chain(denm.sigmf_source(tmp_path / "s"), station, 40 * RATE)
    with real_gpsd(log, 0.01, port):
        graph.run()
    assert len(results()) == 160
    assert sum(result["position_status"] == "ok" for result in results()) > 80
    (fix,) = locator.fixes()
    assert miss(fix, MAST)[1] < 1 and fix.semi_major_m < 20


def test_a_simulated_recording_holds_its_drive(command, tmp_path):
    command("simulate", tmp_path / "s", *DRIVE, "--duration", 30)
    source, station = denm.sigmf_source(tmp_path / "s"), denm.station("port")
    graph, results, locator, _ = chain(source, station)
    graph.msg_connect(source, "position", station, "position")
    graph.run()
    assert [result["position_status"] for result in results()] == ["ok"] * 120
    assert miss(locator.fixes()[0], MAST)[0] < 10


def test_a_replay_repeats_the_results_of_a_recorded_drive(tmp_path):
    source = denm.drive_source(ARRAY, FREQUENCY, [MAST], sample_rate=RATE, speed_m_s=100)
    station, sink = denm.station("port", name="car"), denm.sigmf_sink(tmp_path / "s", ARRAY)
    graph, live, _, heads = chain(source, station)
    for channel, head in enumerate(heads):
        graph.connect(head, (sink, channel))
    graph.msg_connect(source, "position", station, "position")
    graph.msg_connect(station, "position", sink, "position")
    with graph.running():
        wait_until(lambda: len(live()) > 50)
    source, station = denm.sigmf_source(tmp_path / "s"), denm.station("port")
    graph, replayed, *_ = chain(source, station, 10 * RATE)
    graph.msg_connect(source, "position", station, "position")
    graph.run()
    assert live()[0]["station"] == "car"
    for first, again in zip(live()[:40], replayed(), strict=True):
        assert again.pop("sources")[0] == pytest.approx(first.pop("sources")[0], abs=1e-3)
        assert again == pytest.approx(first, abs=1e-4)


def test_the_example_finds_its_four_transmitters(programs, place):
    lines = run(sys.executable, programs / "simulated_drive.py", **place).splitlines()
    found = [line.replace(",", "").split() for line in lines if line.endswith(" MHz")]
    found.sort(key=lambda words: float(words[-2]))
    truth = sorted(denm.drive_source().transmitters, key=lambda each: each.frequency_hz)
    for words, each in zip(found, truth, strict=True):
        assert Geodesic.WGS84.Inverse(*map(float, words[:2]), *each[:2])["s12"] < 50
