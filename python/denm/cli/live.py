"""denm live"""

import argparse
import contextlib
import os
import signal
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from . import inputs, typed
from .live_graph import LiveGraph
from .live_radios import open_radio

_LOOK_EVERY = 0.2  # seconds


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It prints the page's address, and runs until Ctrl-C."
    add = parser.add_argument_group("the radio, in place of a recording").add_argument
    add("--demo", action="store_true", help="a simulated drive past four transmitters")
    add("--kraken", metavar="HOST", nargs="?", const="127.0.0.1", help="where Heimdall runs")
    add("--gain", metavar="DB", type=typed.decibels, help="one of KrakenSDR's steps")
    add("--data-port", metavar="N", type=typed.count, help="Heimdall's (default 5000)")
    add("--control-port", metavar="N", type=typed.count, help="Heimdall's (default 5001)")
    inputs.add_recording_arguments(parser, "*")

    add = parser.add_argument_group("one channel, in place of the scanner").add_argument
    add("--offset", metavar="HZ", type=typed.hertz, help="its centre less the tuner's, such as 30k")
    add(
        "--bandwidth",
        metavar="HZ",
        type=typed.hertz,
        default=12.5e3,
        help="also of a channel that the scanner watches (default 12.5k)",
    )
    add("--squelch", metavar="DB", type=typed.decibels, help="the least level of the channel")

    add = parser.add_argument_group("the station").add_argument
    add("--gps", metavar="SOURCE", help="gpsd, a serial port, an NMEA log, or a place: LAT,LON")
    add("--name", help="for the log and the page")
    add(
        "--mounting",
        metavar="DEG",
        type=typed.degrees,
        default=0.0,
        help="from the vehicle's front to +x, clockwise",
    )
    add("--declination", metavar="DEG", type=typed.degrees, help="for a magnetic compass")
    add("--forget-after", metavar="TIME", type=typed.seconds, help="for a moving target: 5min")
    add("--log", metavar="FILE", type=Path, help=".jsonl or .csv (with a radio: named by the time)")

    add = parser.add_argument_group("the page").add_argument
    add("--host", default="127.0.0.1", help="0.0.0.0 lets in a phone, with a token")
    add("--port", metavar="N", type=typed.count, default=8080, help="default 8080; 0 takes any")
    add(
        "--token",
        default=os.environ.get("DENM_TOKEN"),
        help="your own, so that a bookmark lasts (default: $DENM_TOKEN, or a new one)",
    )
    add("--tiles", metavar="FILE|URL", help="MBTiles, or https://HOST/{z}/{x}/{y}.png")
    inputs.add_estimator_arguments(parser)


@contextlib.contextmanager
def _log_path(options: argparse.Namespace) -> Iterator[Path]:
    """What a radio heard cannot be had again, so that is always kept."""
    if options.log or options.kraken:
        yield options.log or Path(time.strftime("bearings-%Y%m%d-%H%M%S.jsonl"))
    else:
        with tempfile.TemporaryDirectory() as folder:
            yield Path(folder, "bearings.jsonl")


@contextlib.contextmanager
def _stop_signals() -> Iterator[threading.Event]:
    asked = threading.Event()
    names = [name for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    numbers = [getattr(signal, name) for name in names]
    before = {n: signal.getsignal(n) for n in numbers if signal.getsignal(n) != signal.SIG_IGN}
    for number in before:
        signal.signal(number, lambda *_: asked.set())
    try:
        yield asked
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _run_until(graph: LiveGraph, stop: threading.Event) -> None:
    graph.start()
    waiter = threading.Thread(target=graph.wait)
    waiter.start()
    while waiter.is_alive() and not stop.is_set():
        waiter.join(_LOOK_EVERY)
    graph.stop()
    waiter.join()


def run(options: argparse.Namespace) -> None:
    radio = open_radio(options)
    with _log_path(options) as log_path:
        graph = LiveGraph(options, radio, log_path)
        if options.log or options.kraken:
            print(f"The log is {log_path}", flush=True)
        with _stop_signals() as stop:
            _run_until(graph, stop)
            if stop.is_set():
                return
            if radio.recording is None:
                raise ValueError("the flowgraph has stopped, for the reason above")
            graph.page.set_note("Radio", "The recording has ended")
            graph.page.start()
            print("The recording has ended. The page stays until Ctrl-C.", flush=True)
            while not stop.is_set():
                time.sleep(_LOOK_EVERY)
            graph.page.stop()
