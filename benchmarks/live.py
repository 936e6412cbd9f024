"""What the live page and `denm live` cost. It needs Linux and Chromium; keep the machine idle.

scripts/setup benchmark && .venv/bin/python benchmarks/live.py [pages] [memory] [chain]
"""

import collections
import contextlib
import gc
import itertools
import math
import multiprocessing
import os
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, denm, gr
from gnuradio.denm.model.fix import BearingLine, Fix, Situation
from gnuradio.denm.web import server
from gnuradio.denm.web.access import Access
from gnuradio.denm.web.addresses import listening_socket
from gnuradio.denm.web.controls import Controls
from gnuradio.denm.web.view import View
from gnuradio.denm.web.waterfall import Power

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from fake_heimdall import FakeHeimdall, frame
from pages import DATE, PLACE, TUNER, Reader, chromium, heard, power, serving_program

KRAKEN_RATE, KRAKEN_FRAME = 2.4e6, 2**20
_SETTLING, _ROUND, _ROUNDS, _CHAIN_SECONDS = 8.0, 2.0, 9, 30.0
_EMITTERS = 8


def _drive_samples(count: int) -> np.ndarray:
    source, graph = denm.drive_source(sample_rate=KRAKEN_RATE), gr.top_block()
    sinks = [blocks.vector_sink_c(1, count) for _ in range(5)]
    for channel, sink in enumerate(sinks):
        graph.connect((source, channel), blocks.head(8, count), sink)
    graph.run()
    return np.array([sink.data() for sink in sinks], np.complex64)


def _read_pages(url: str, count: int, wanted: Any) -> None:
    """Stands in for browsers, which would be on other devices and not on these cores."""
    while wanted.wait():
        with contextlib.ExitStack() as stack:
            readers = [stack.enter_context(Reader(url)) for _ in range(count)]
            while wanted.is_set():
                for reader in readers:
                    reader.send("{}")
                for reader in readers:
                    reader.receive()


@contextlib.contextmanager
def _flat_out(samples: np.ndarray, page: Any) -> Iterator[Any]:
    """Run a direction finder as fast as it goes, and yield a function that measures its rate."""
    graph, finder = gr.top_block(), denm.direction_finder("kraken:0.2", TUNER)
    sources = [blocks.vector_source_c(row, True) for row in samples]
    for channel, source in enumerate(sources):
        graph.connect(source, (finder, channel))
    if page:
        graph.connect(sources[0], page)
        graph.msg_connect(finder, "doa", page, "doa")

    def rate() -> float:
        start, before = time.perf_counter(), finder.nitems_read(0)
        time.sleep(_ROUND)
        return (finder.nitems_read(0) - before) / (time.perf_counter() - start) / 1e6

    graph.start()
    try:
        rate()
        yield rate
    finally:
        graph.stop()
        graph.wait()


def pages() -> None:
    samples, spawning = _drive_samples(2**16), multiprocessing.get_context("spawn")
    with _flat_out(samples, None) as rate:
        print(f"no block: {np.median([rate() for _ in range(_ROUNDS)]):.1f} MS/s a channel")
    page, wanted = denm.web_page(port=0, sample_rate=KRAKEN_RATE, frequency=TUNER), spawning.Event()
    readers = spawning.Process(target=_read_pages, args=(page.url, 5, wanted), daemon=True)
    with _flat_out(samples, page) as rate:
        readers.start()
        time.sleep(_SETTLING)
        rounds, before = [], _cpu_by_thread(os.getpid())
        for _ in range(_ROUNDS):  # in turns, so that a drifting machine is fair to both
            closed = rate()
            wanted.set()
            rounds.append((closed, rate()))
            wanted.clear()
        readers.terminate()
        spent = _cpu_by_thread(os.getpid()) - before
    closed, opened = np.median(rounds, axis=0)
    cost = 1 - np.median([opened / closed for closed, opened in rounds])
    print(f"no page: {closed:.1f} MS/s; five pages: {opened:.1f} MS/s, which costs {cost:.1%}")
    block, serving = spent["web_page"] / 2, spent["python"]  # pages were open half the time
    shares = [seconds / _ROUND / _ROUNDS for seconds in (block, serving)]
    print("of one core, the block takes {:.1%} and serving five pages {:.1%}".format(*shares))


def _add_second(view: View, second: int, clock: list[float]) -> None:
    """A car at 20 m/s. Each emitter gives 4 results a second, and a new number every minute."""
    turn = second / 500
    latitude, longitude = 52 + 0.09 * math.sin(turn), 5 + 0.146 * math.cos(turn)
    place = PLACE | {"latitude_deg": latitude, "longitude_deg": longitude}
    frequencies = [TUNER + 100e3 * (index - _EMITTERS / 2) for index in range(_EMITTERS)]
    bearings = [(45.0 * index + second) % 360 for index in range(_EMITTERS)]
    for tenth in range(10):
        clock[0] = now = second + tenth / 10
        view.add_power(Power.from_dict(power(10 * second + tenth, *frequencies)))
        for index in range(_EMITTERS * (tenth % 5 in (0, 3))):
            number = 1 + index + _EMITTERS * (second // 60)
            view.add_result(heard(number, frequencies[index], bearings[index], now, **place))
    numbers = [index + _EMITTERS * (second // 60) for index in range(_EMITTERS)]
    lines = [
        BearingLine(latitude, longitude, bearing, 1, number, frequency, DATE + second)
        for bearing, number, frequency in zip(bearings, numbers, frequencies)
    ]
    fixes = [Fix(52 + 0.01 * i, 5, 90, 30, 0, *line[4:6]) for i, line in enumerate(lines)]
    view.set_situation(Situation(tuple(fixes), tuple(lines)))


def _resident_megabytes() -> float:
    return int(re.findall(r"VmRSS:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def memory() -> None:
    """An hour on a quickened clock, with Chromium showing it and one more page stalled.

    Only the route still grows after ten minutes. It is full after 100 km, at about 2 MB.
    """
    clock = [0.0]
    view = View(Controls((1e6, 1e9), None, 12.5e3, None), lambda: clock[0])
    listener, serving = (
        listening_socket("127.0.0.1", 0),
        server.PageServer(view, print, Access("127.0.0.1")),
    )
    url = f"http://127.0.0.1:{listener.getsockname()[1]}/"
    serving.start(listener)
    with Reader(url) as stalled, contextlib.ExitStack() as stack:
        stalled.send("{}")
        browser = stack.enter_context(chromium())
        page = browser.new_page()
        page.goto(url)
        tools = page.context.new_cdp_session(page)
        tools.send("Performance.enable")
        print("minutes  server MB  page heap MB  page nodes")
        for second in range(3601):
            _add_second(view, second, clock)
            time.sleep(0.02)
            if second and second % 600 == 0:
                page.wait_for_timeout(1000)
                gc.collect()
                tools.send("HeapProfiler.collectGarbage")
                use = {
                    m["name"]: m["value"] for m in tools.send("Performance.getMetrics")["metrics"]
                }
                heap, nodes = use["JSHeapUsedSize"] / 2**20, use["Nodes"]
                print(f"{second // 60:7}{_resident_megabytes():11.1f}{heap:14.1f}{nodes:12.0f}")
    serving.stop()


def _cpu_by_thread(pid: int) -> collections.Counter:
    seconds: collections.Counter = collections.Counter()
    for task in Path(f"/proc/{pid}/task").iterdir():
        name, _, rest = (task / "stat").read_text().partition("(")[2].rpartition(")")
        ticks = sum(map(int, rest.split()[11:13]))
        seconds[name.rstrip("0123456789")] += ticks / os.sysconf("SC_CLK_TCK")
    return seconds


def _report_chain(title: str, *flags: Any) -> None:
    """Divide CPU time by the seconds of stream that reached a page, which a busy machine keeps."""
    live = ("-m", "gnuradio.denm", "live", "--port", 0, "--sample-rate", KRAKEN_RATE)
    with (
        tempfile.TemporaryDirectory() as folder,
        serving_program(*live, *flags, cwd=folder) as (program, url),
        Reader(url) as reader,
    ):
        marks = []
        for seconds in (_SETTLING, _CHAIN_SECONDS):
            end = time.monotonic() + seconds
            while (shown := reader.ask()) and time.monotonic() < end:
                pass
            marks.append((shown["band"]["end"], _cpu_by_thread(program.pid)))
    (first_row, before), (last_row, after) = marks
    streamed = (last_row - first_row) * shown["band"]["seconds"] / shown["band"]["rows"]
    shares = {name: cpu / streamed for name, cpu in (after - before).most_common()}
    shares.pop("drive_source", None)  # no radio costs what simulating one does
    parts = ", ".join(f"{name} {share:.1%}" for name, share in shares.items() if share > 0.002)
    counts = f"{len(shown['emitters'])} emitters, {len(shown['fixes'])} fixes"
    print(f"{title}: {sum(shares.values()):.0%} of a core ({counts}, {streamed:.0f} s)\n  {parts}")


def chain() -> None:
    _report_chain("a drive, less its simulator", "--demo")
    samples = 0.01 * _drive_samples(3 * KRAKEN_FRAME)
    pieces, period = np.split(samples, 3, axis=1), KRAKEN_FRAME / KRAKEN_RATE
    for title, flags in (("scanning", ()), ("one channel", ("--offset", "30k"))):
        numbers, starts = itertools.count(), []

        def next_frame(link: Any, numbers: Any = numbers, starts: list = starts) -> bytes:
            number = next(numbers)
            starts += [] if starts else [time.monotonic()]
            time.sleep(max(starts[0] + number * period - time.monotonic(), 0))
            end_ms = round(1000 * (DATE + number * period))
            return frame(pieces[number % 3], number, int(TUNER), end_ms=end_ms)

        with FakeHeimdall(itertools.repeat(next_frame)) as heimdall:
            ports = [f"--{name.replace('_', '-')}={port}" for name, port in heimdall.ports.items()]
            radio = ("--kraken", "--array", "kraken:0.2", "--frequency", TUNER, *ports)
            _report_chain(f"a stand-in for Heimdall, {title}", *radio, "--gps", "52,5", *flags)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (pages, memory, chain)}
    if set(sys.argv[1:]) - set(parts):
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        print(f"\n## {name}\n", flush=True)
        parts[name]()
