"""The channel selector's rate in a flowgraph. It also runs on earlier releases, to compare."""

import time

import numpy as np
from gnuradio import blocks, denm, gr

RATE, CHANNELS, LENGTH = 2.4e6, 5, 24_000_000


def measure(bandwidth_hz: float) -> None:
    samples = np.exp(2j * np.pi * np.random.default_rng(0).random((CHANNELS, 65536)))
    graph, block = gr.top_block(), denm.channel_selector(CHANNELS, RATE, 1e8, 1e5, bandwidth_hz)
    for channel, row in enumerate(samples):
        source = blocks.vector_source_c(row, True)
        graph.connect(source, blocks.head(8, LENGTH), (block, channel))
        graph.connect((block, channel), blocks.null_sink(8))
    start, start_cpu = time.perf_counter(), time.process_time()
    graph.run()
    seconds, cpu = time.perf_counter() - start, time.process_time() - start_cpu
    print(
        f"{CHANNELS} channels to {bandwidth_hz / 1e3:g} kHz: {LENGTH / seconds / 1e6:.0f} MS/s "
        f"each; with the sources, {cpu * RATE / LENGTH:.1%} of a core at {RATE / 1e6:g} MS/s"
    )


def report() -> None:
    for bandwidth_hz in (1e3, 12.5e3, 200e3, 1e6):
        measure(bandwidth_hz)


if __name__ == "__main__":
    report()
