"""Every example is compiled by grcc, and its program is run."""

import csv
import itertools
import json
import signal
import sys
import urllib.request
from pathlib import Path

import numpy as np
import pytest
from gnuradio import denm

from fake_heimdall import FakeHeimdall, frame
from flowgraphs import wait_until
from programs import ROOT, free_port, json_lines, python_running, run
from signals import noise, steering, worst_error

EXAMPLES, SIMULATED = ROOT / "examples", [(30, 35), (200, 55)]
# Runs a generated program, doing something to its flowgraph first.
WRAPPER = """
import importlib, sys
from gnuradio import denm
from PyQt5.QtCore import QTimer
module = importlib.import_module(sys.argv[1])
def make(**options):
    graph = getattr(module, sys.argv[1])(**options)
    {}
    return graph
module.main(make, {})
"""
WATCH_THE_SKY = """
    graph.watch, widget = QTimer(), graph.sky.qwidget()
    graph.watch.timeout.connect(lambda: widget.isVisible() and widget.sources and print(
        sorted(round(s.bearing_deg / 5) * 5 for _, s in widget.sources), flush=True))
    graph.watch.start(50)
"""


def watched(name, options="None", action=""):
    return "-c", WRAPPER.format(action + WATCH_THE_SKY, options), name


def test_the_plain_script():
    lines = run(sys.executable, EXAMPLES / "find_directions.py").splitlines()
    assert sorted(round(float(line.split()[1])) for line in lines) == [30, 200]


def test_the_headless_simulation(programs, place):
    run(sys.executable, programs / "simulated_headless.py", **place)
    rows = list(csv.DictReader((place["cwd"] / "bearings.csv").read_text().splitlines()))
    assert sorted(round(float(row["azimuth_deg"])) for row in rows) == [30] * 20 + [200] * 20


def test_the_simulated_ring_follows_its_sliders(place):
    arguments = watched("simulated_ring", action="graph.set_bearing_1(120); graph.set_snr(10)")
    with python_running(*arguments, stdout=-1, **place) as process:
        assert b"[120, 200]\n" in iter(process.stdout.readline, b"")


def test_the_demo_window_opens_and_closes(place):
    code = (
        "import sys; from gnuradio.denm import cli; from gnuradio.denm.gui import sky_widget as w\n"
        "paint = w.SkyWidget.paintEvent\n"
        "w.SkyWidget.paintEvent = lambda s, e: paint(s, e) or print(len(s.sources), flush=True)\n"
        "sys.exit(cli.main(['demo', '--gui']))"
    )
    with python_running("-c", code, stdout=-1, **place) as process:
        assert b"3\n" in iter(process.stdout.readline, b"")


def kraken_frames(server):
    """A carrier at 433.92 MHz and bearing 60, as the receiver sees it where it is tuned."""
    array, rng = denm.Array.uca(5, 0.24, clockwise=True), np.random.default_rng(0)
    for number in itertools.count():
        seconds = (number * 65536 + np.arange(65536)) / 2.4e6
        carrier = np.exp(2j * np.pi * (433.92e6 - server.frequency) * seconds)
        x = steering(array, [(300, 10)], 433.92e6) * carrier + noise(rng, 5, 65536)
        yield frame(x, number, server.frequency)


@pytest.fixture
def heimdall():
    with FakeHeimdall(listening=False) as server:
        server._scripts.append(kraken_frames(server))
        server.listen()
        yield server


def port_flags(server):
    return [f"--{name.replace('_', '-')}={port}" for name, port in server.ports.items()]


def test_kraken_with_a_window(place, heimdall):
    options = f"module.argument_parser().parse_args({port_flags(heimdall)})"
    with python_running(*watched("kraken", options), stdout=-1, **place) as process:
        assert b"[60]\n" in iter(process.stdout.readline, b"")
    wait_until(lambda: heimdall.goodbyes == 1)


def test_kraken_headless(programs, place, heimdall):
    port, log = free_port(), place["cwd"] / "bearings.jsonl"
    flags = (*port_flags(heimdall), f"--http-port={port}", "--heading=10")
    with python_running(programs / "kraken_headless.py", *flags, **place):
        result = wait_until(lambda: [r for r in json_lines(log) if r["sources"]])[-1]
        client = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        assert b"<FREQUENCY>433.92<" in client.open(f"http://127.0.0.1:{port}/doa.xml").read()
    assert result["sources"][0]["bearing_deg"] == pytest.approx(70, abs=0.3)
    wait_until(lambda: heimdall.goodbyes == 1)


@pytest.mark.parametrize(("name", "truth"), [("usrp_twinrx", (70, 30)), ("soapy_pair", (70, 0))])
def test_radios_calibrate_and_ride_out_overflows(programs, place, name, truth):
    log, calls = place["cwd"] / "log.jsonl", place["cwd"] / "calls.json"
    harness = Path(__file__).with_name("stand_in_radios.py")
    run(sys.executable, harness, programs / f"{name}.py", log, calls, **place)
    results = json_lines(log)
    assert worst_error(results[-1]["sources"], [truth]) < 0.3
    assert {r["sample_offset"] % 100_000 for r in results} == {0, 32768, 65536}
    for r in results:
        stretch, within = divmod(r["sample_offset"] + 16384, 100_000)
        assert r["time"] == pytest.approx(2 * stretch + within / 1e6)
    if name == "usrp_twinrx":
        made = json.loads(calls.read_text())
        sharing = [call[1] for call in made if call[0] == "set_lo_source"]
        assert sharing == ["internal", "companion", "external", "external"]
        timed = [["set_command_time"], *(["set_center_freq", m] for m in range(4))]
        assert made[-6:] == [*timed, ["clear_command_time"]]


def test_times_and_retunes_cross_zeromq(programs, place):
    address, log = f"--address=tcp://127.0.0.1:{free_port()}", place["cwd"] / "bearings.jsonl"
    retune = "import signal; signal.signal(signal.SIGUSR1, lambda *_: graph.set_frequency(800e6))"
    options = f"module.argument_parser().parse_args([{address!r}])"
    with (
        python_running("-c", WRAPPER.format(retune, options), "split_radio", **place) as radio,
        python_running(programs / "split_display.py", address, **place),
    ):
        wait_until(lambda: json_lines(log))
        radio.send_signal(signal.SIGUSR1)
        wait_until(lambda: json_lines(log)[-1]["frequency_hz"] == 800e6)
    assert json_lines(log)[0]["frequency_hz"] == 915e6
    for result in json_lines(log):
        assert result["time"] == pytest.approx((result["sample_offset"] + 2048) / 100e3)
        assert worst_error(result["sources"], SIMULATED) < 1
