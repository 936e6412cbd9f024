"""The scanner's examples are compiled by grcc, and their programs are run."""

import itertools

import numpy as np
import pytest
from gnuradio import denm

from bands import Sent, received
from fake_heimdall import FakeHeimdall, frame
from flowgraphs import wait_until
from programs import json_lines, python_running
from signals import turn

# Runs a generated program, and prints the bearings on its sky plot.
WATCHER = """
import importlib, sys
from PyQt5.QtCore import QTimer
module = importlib.import_module("busy_band")
def make():
    graph = module.busy_band()
    graph.watch, sky = QTimer(), graph.sky.qwidget()
    graph.watch.timeout.connect(lambda: [print(s.bearing_deg, flush=True) for _, s in sky.sources])
    graph.watch.start(50)
    return graph
module.main(make)
"""


def test_the_busy_band_shows_every_emitter(place):
    missing = {20, 75, 250, 130, 190, 310}
    with python_running("-c", WATCHER, stdout=-1, **place) as process:
        for line in itertools.islice(process.stdout, 20_000):
            if line[:1].isdigit():
                missing = {bearing for bearing in missing if turn(float(line) - bearing) > 3}
            if not missing:
                break
    assert not missing


def test_the_stepped_scan_finds_a_signal_at_each_centre(programs, place):
    log, bearings = place["cwd"] / "log.jsonl", {43310: 40, 43415: 160, 43490: 280}

    def heard():
        return {round(result["frequency_hz"] / 1e4) for result in json_lines(log)}

    with python_running(programs / "stepped_scan.py", f"--log={log}", **place):
        wait_until(lambda: heard() >= bearings.keys(), 300)
    assert heard() == bearings.keys()
    for result in json_lines(log):
        (source,) = result["sources"]
        assert turn(source["bearing_deg"] - bearings[round(result["frequency_hz"] / 1e4)]) < 4


def test_kraken_scans_its_whole_band(programs, place):
    array, log = denm.Array.uca(5, 0.24, clockwise=True), place["cwd"] / "emissions.jsonl"
    x = received([Sent(120e3, -60), Sent(-700e3, -200)], 0.05, 2.4e6, array, 433.8e6)
    frames = (frame(x, number, 433_800_000) for number in itertools.count())

    def bearings():
        results = [result for result in json_lines(log) if result["sources"]]
        return {round(r["frequency_hz"] / 1e4): r["sources"][0]["bearing_deg"] for r in results}

    with FakeHeimdall(frames) as server:
        flags = [f"--{name.replace('_', '-')}={port}" for name, port in server.ports.items()]
        with python_running(programs / "kraken_scan.py", *flags, "--heading=10", **place):
            wait_until(lambda: len(bearings()) >= 2, 300)
    assert np.array(sorted(bearings().items())) == pytest.approx(
        np.array([(43310, 210), (43392, 70)]), abs=0.5
    )
