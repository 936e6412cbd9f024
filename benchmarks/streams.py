"""Flowgraph throughput and memory."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, denm, gr
from gnuradio.denm.model.scene import Emitter, Scene

from scenes import FREQUENCY, Ring

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from fake_heimdall import FakeHeimdall, frame

# The peak is read from /proc, because getrusage counts the parent's memory before the exec.
_PEAK = "\nprint(int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]) / 1024)"
_WINDOWS = """
from gnuradio import blocks, denm, gr
graph, source = gr.top_block(), denm.array_source({0!r}, 299792458, {1})
finder, head = denm.direction_finder({0!r}, 299792458, window={2}), blocks.head(8, {2} * {3})
graph.connect(source, head, finder)
for m in range(1, len(denm.load_array({0!r}))):
    graph.connect((source, m), (finder, m))
graph.run()
"""


def _samples(ring: Ring, count: int) -> np.ndarray:
    emitters = [Emitter(30 + 105 * i, 30 + 15 * i, 5) for i in range(ring.sources)]
    return Scene(ring.array, FREQUENCY, emitters).samples(count, np.random.default_rng(0))


def _rate(samples: np.ndarray, sink: Any, port: str | None = None) -> float:
    graph, store, length = gr.top_block(), blocks.message_debug(), 8192 * 2000
    for channel, row in enumerate(samples):
        head = blocks.head(8, length)
        head.set_min_output_buffer(0, 65536)
        graph.connect(blocks.vector_source_c(row, True), head, (sink, channel))
    if port:
        graph.msg_connect(sink, port, store, "store")
    start = time.perf_counter()
    graph.run()
    assert store.num_messages() == (2000 if port else 0)
    return length / (time.perf_counter() - start) / 1e6


def throughput() -> None:
    for ring in (Ring(5, 1), Ring(12, 3)):
        samples, rounds = _samples(ring, 65536), []
        for _ in range(5):
            finder = denm.direction_finder(ring.array, FREQUENCY)
            rounds.append((_rate(samples, finder, "doa"), _rate(samples, blocks.null_sink(8))))
        ours, null = np.median(rounds, axis=0)
        print(f"{ring.elements} channels: {ours:.0f} MS/s each, {ours / null:.0%} of a null sink's")


def kraken() -> None:
    """Full-size frames from a stand-in server in this process, as fast as they are taken."""
    ring, count = Ring(5, 1), 30
    payload = frame(_samples(ring, 2**20), 0)[1024:]

    def send(number: int) -> Any:
        header = frame(np.zeros((5, 0)), number, int(FREQUENCY), length=2**20)
        return lambda link: link.sendall(header) or payload

    with FakeHeimdall([send(number) for number in range(count)]) as server:
        graph, source = gr.top_block(), denm.kraken_source(**server.ports)
        finder, head = denm.direction_finder(ring.array, FREQUENCY), blocks.head(8, count * 2**20)
        graph.connect(source, head, finder)
        for channel in range(1, 5):
            graph.connect((source, channel), (finder, channel))
        start = time.perf_counter()
        graph.start()
        while head.nitems_written(0) < count * 2**20:
            time.sleep(0.01)
        stopping = time.perf_counter()
        graph.stop()
        graph.wait()
        print(
            f"kraken_source into direction_finder: {count * 2**20 / (stopping - start) / 1e6:.0f} "
            f"MS/s each; stops in {time.perf_counter() - stopping:.2f} s with the server stalled"
        )


def _process(label: str, code: str) -> None:
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", code + _PEAK], capture_output=True, check=True)
    megabytes = float(done.stdout.split()[-1])
    print(f"{label}: {time.perf_counter() - start:.1f} s, peak {megabytes:.0f} MB")


def processes() -> None:
    """Each figure is of a whole process, from its start to its end."""
    for count in (10**5, 10**6):
        _process(f"{count} windows", _WINDOWS.format("uca:5:0.35", [(30, 40, 10)], 64, count))
    sources = [(36 * i, 20 + 6 * i, 0) for i in range(10)]
    _process("128 elements, 10 sources", _WINDOWS.format("uca:128:10", sources, 400, 200))
    with tempfile.TemporaryDirectory() as folder:
        for samples in (2e6, 2e7):
            command = "from gnuradio.denm.cli import main; assert main({!r}) == 0".format
            path = f"{folder}/{samples:.0f}"
            flags = ["--array", "uca:5:0.1", "--source", "30,40,10", "--samples", str(samples)]
            subprocess.run(
                [sys.executable, "-c", command(["simulate", path, *flags])],
                check=True,
                stdout=subprocess.DEVNULL,
            )
            _process(f"denm estimate, {40 * samples / 1e6:.0f} MB", command(["estimate", path]))
