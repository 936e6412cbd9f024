"""Every example is compiled by grcc, and its program is run."""

import csv
import io
import itertools
import signal
import sys
import time
import urllib.request
from xml.etree import ElementTree

import numpy as np
import pytest
from gnuradio import denm

from fake_heimdall import FakeHeimdall, frame
from flowgraphs import wait_until
from programs import ROOT, free_port, json_lines, python_running, run
from receivers import rmc
from signals import noise, steering, worst_error

EXAMPLES, SIMULATED = ROOT / "examples", [(30, 35), (200, 55)]
CARRIERS = {433.92e6: 60, 434.44e6: 150, 446.1e6: 250}  # and their bearings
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
# Runs each line of the standard input in the window's thread.
OBEY = """
    from PyQt5 import Qt, QtTest
    def double_click(share):
        widgets = graph._waterfall_win.findChildren(Qt.QWidget)
        (canvas,) = (w for w in widgets if w.inherits("QwtPlotCanvas"))
        point = Qt.QPoint(round(share * canvas.width()), 10)
        QtTest.QTest.mouseDClick(canvas, Qt.Qt.LeftButton, pos=point)
    status = graph._status_label
    scope, graph.orders = locals(), Qt.QSocketNotifier(0, Qt.QSocketNotifier.Read)
    graph.orders.activated.connect(lambda: exec(sys.stdin.buffer.read1(), scope))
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
    """Each of the carriers that is in the band, as the receiver sees it where it is tuned."""
    array, rng = denm.Array.uca(5, 0.24, clockwise=True), np.random.default_rng(0)
    hiss = noise(rng, 5, 2 * 65536)
    for number in itertools.count():
        seconds, tuner = (number * 65536 + np.arange(65536)) / 2.4e6, server.frequency
        x = hiss[:, rng.integers(65536) :][:, :65536] + sum(
            steering(array, [(-bearing, 10)], hz) * np.exp(2j * np.pi * (hz - tuner) * seconds)
            for hz, bearing in CARRIERS.items()
            if abs(hz - tuner) < 1.2e6
        )
        yield frame(x / 100, number, tuner)


@pytest.fixture
def heimdall():
    with FakeHeimdall(listening=False) as server:
        server._scripts.append(kraken_frames(server))
        server.listen()
        yield server


def port_flags(server):
    return [f"--{name.replace('_', '-')}={port}" for name, port in server.ports.items()]


def test_kraken_is_tuned_from_its_window(place, heimdall):
    options = f"module.argument_parser().parse_args({port_flags(heimdall)})"
    arguments = watched("kraken", options, OBEY)
    with python_running(*arguments, stdin=-1, stdout=-1, **place) as process:

        def shows(order, line):
            print(order, file=orders, flush=True)
            return line.encode() + b"\n" in iter(process.stdout.readline, b"")

        orders = io.TextIOWrapper(process.stdin)
        assert shows("", "[60]")
        assert shows("print(status.isVisible(), status.text(), flush=True)", "True ok")
        # Three quarters along is 600 kHz above the tuner, and 20 kHz below the second carrier.
        assert shows("graph.set_bandwidth(100e3); double_click(0.75)", "[150]")
        assert heimdall.frequency == 433.82e6
        assert shows("graph.set_dial(446.1)", "[250]")
        assert heimdall.frequency == 446e6
    wait_until(lambda: heimdall.goodbyes == 1)


def served(port):
    client = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    return ElementTree.parse(client.open(f"http://127.0.0.1:{port}/doa.xml"))


@pytest.mark.parametrize("latitude", [52, None])
def test_kraken_headless(programs, place, heimdall, latitude):
    port, log = free_port(), place["cwd"] / "bearings.jsonl"
    flags = (*port_flags(heimdall), f"--http-port={port}", "--heading=10")
    flags += (f"--latitude={latitude}",) if latitude else ()
    with python_running(programs / "kraken_headless.py", *flags, **place):
        result = wait_until(lambda: [r for r in json_lines(log) if r["sources"]])[-1]
        assert served(port).findtext("FREQUENCY") == "433.92"
        wait_until(lambda: float(served(port).findtext("CONF")) > 0)
    assert result["sources"][0]["bearing_deg"] == pytest.approx(70, abs=0.3)
    assert result.get("latitude_deg") == latitude
    wait_until(lambda: heimdall.goodbyes == 1)


def test_kraken_headless_in_a_car(programs, place, heimdall):
    port, log, gps = free_port(), place["cwd"] / "bearings.jsonl", place["cwd"] / "gps.nmea"
    flags = (*port_flags(heimdall), f"--http-port={port}", "--heading=10", f"--gps=follow:{gps}")
    seconds, began = itertools.count(), time.monotonic()

    def drive_east():
        while receiver.tell() // len(rmc(0)) < time.monotonic() - began:
            print(rmc(next(seconds), course=90.0), end="", file=receiver, flush=True)
        return [r for r in json_lines(log) if r["sources"] and r["position_status"] == "ok"]

    with (
        gps.open("w", newline="") as receiver,
        python_running(programs / "kraken_headless.py", *flags, **place),
    ):
        result = wait_until(drive_east)[-1]
        wait_until(lambda: drive_east() and float(served(port).findtext(".//HEADING")) == 100)
    assert result["latitude_deg"] == pytest.approx(52)
    assert result["sources"][0]["bearing_deg"] == pytest.approx(90 + 10 + 60, abs=0.3)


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
