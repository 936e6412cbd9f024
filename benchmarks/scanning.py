"""The band scanner's rate, delay, cost in a crowd, false alarms and memory."""

import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
from gnuradio import blocks, denm, fft, gr

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from bands import Sent, received, scanner_for, through_a_filter
from signals import FREQUENCY, RING5, RING12

RATE, SECONDS, ROUNDS = 2.4e6, 10, 3
_PIECE = 2**16


def busy_band(array: denm.Array, crowd: int = 1) -> np.ndarray:
    """One second, with 5 lasting signals and 80 bursts of 5 ms for each unit of `crowd`."""
    rng = np.random.default_rng(0)
    channels = rng.permutation(np.arange(-40, 40) * 25e3 + 12.5e3)
    lasting, free = channels[: 5 * crowd], channels[5 * crowd :]
    sents = [Sent(offset, rng.uniform(0, 360), rng.uniform(5, 30)) for offset in lasting]
    for slot in rng.choice(len(free) * 40, 80 * crowd, replace=False):
        offset, start = free[slot // 40], slot % 40 / 40
        sents.append(Sent(offset, rng.uniform(0, 360), rng.uniform(12, 30), start, 0.005))
    return through_a_filter(received(sents, 1, RATE, array)).astype(np.complex64)


def _rate(sources: list, array: denm.Array | None) -> float:
    """Return the MS/s of a channel through the scanner, or else through stock FFT blocks."""
    graph, kept, length = gr.top_block(), [], int(SECONDS * RATE)
    if array:
        scanner = denm.band_scanner(array, FREQUENCY, RATE)
        graph.msg_connect(scanner, "doa", store := blocks.message_debug(), "store")
    for channel, source in enumerate(sources):
        head = blocks.head(8, length)
        head.set_min_output_buffer(0, _PIECE)
        stock = blocks.stream_to_vector(8, 1024), fft.fft_vcc(1024, True, np.hanning(1024))
        kept.append([(scanner, channel)] if array else [*stock, blocks.null_sink(8192)])
        graph.connect(source, head, *kept[-1])
    start = time.perf_counter()
    graph.run()
    assert not array or store.num_messages() > 90 * SECONDS
    return length / (time.perf_counter() - start) / 1e6


def rate() -> None:
    for array in (RING5, RING12):
        sources = [blocks.vector_source_c(row, True) for row in busy_band(array)]
        rounds = [(_rate(sources, array), _rate(sources, None)) for _ in range(ROUNDS)]
        ours, stock = np.median(rounds, axis=0)
        print(f"{len(array)} channels: {ours:.1f} MS/s each, {ours / stock:.0%} of stock FFTs'")


def _pieces(samples: np.ndarray, size: int = _PIECE) -> list[np.ndarray]:
    return np.split(samples, range(size, samples.shape[1], size), axis=1)


def cost() -> None:
    for crowd in (1, 10):
        scanner, pieces, rounds = scanner_for(RATE), _pieces(busy_band(RING5, crowd)), []
        for _ in range(SECONDS):
            start = time.process_time()
            count = sum(len(scanner.feed(piece)) for piece in pieces)
            rounds.append(time.process_time() - start)
        print(f"{count} results a second: {np.median(rounds):.1%} of a core at 5 x 2.4 MS/s")


def delay() -> None:
    """In the stream's own time, from the end of a burst to its result."""
    scanner, delays = scanner_for(RATE), []
    for piece in _pieces(busy_band(RING5), 1024):
        delays += [
            (scanner.band.position - result.sample_offset - result.sample_count) / RATE * 1e3
            for result in scanner.feed(piece)
            if result.sample_count < 0.02 * RATE
        ]
    print(f"delay: median {np.median(delays):.1f} ms, longest {max(delays):.1f} ms")


def false_alarms(seconds: int = 60, stated: float = 0.5) -> None:
    scanner, count = scanner_for(RATE, band={"false_alarm": stated}), 0
    for seed in range(seconds):
        count += len(scanner.feed(received([], 1, RATE, seed=seed)))
    print(
        f"{seconds} s of noise at false_alarm={stated}: {scanner.found} detections and {count} "
        f"results, where {stated * seconds:g} are allowed"
    )


def memory(seconds: int = 60) -> None:
    pieces = _pieces(busy_band(RING5))
    scanner_for(RATE)  # compiled code is not the scanner's
    tracemalloc.start()
    scanner, sizes = scanner_for(RATE), []
    for _ in range(seconds):
        for piece in pieces:
            scanner.feed(piece)
        sizes.append(tracemalloc.get_traced_memory()[0] / 2**20)
    tracemalloc.stop()
    print(f"memory: {sizes[9]:.2f} MiB after 10 s, {sizes[-1]:.2f} MiB after {seconds} s")


if __name__ == "__main__":
    for measurement in (rate, cost, delay, false_alarms, memory):
        if measurement.__name__ in sys.argv or len(sys.argv) == 1:
            measurement()
