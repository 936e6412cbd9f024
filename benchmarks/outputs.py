"""What the tracker costs, and the rate and memory of a flowgraph that floods its outputs."""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
from gnuradio import blocks, denm, gr

FREQUENCY, WINDOW = 433.92e6, 32


def tracker_cost(emitters, rounds):
    """Return the CPU microseconds a result, for lasting signals all over a band."""
    rng, tracker = np.random.default_rng(0), denm.Tracker()
    bearings, results = rng.uniform(0, 360, emitters), []
    for step in range(rounds):
        for index, bearing in enumerate(bearings + rng.normal(size=emitters)):
            source = denm.Source(-bearing % 360, 5.0, bearing % 360, 10.0, 1.0, 3.0, 0.99, False)
            where = (FREQUENCY + 25e3 * index, 100, 1000 * step, step / 4, 12e3, 1000)
            results.append(denm.Result((source,), "ok", *where))
    start = time.process_time()
    for result in results:
        tracker.update(result)
    return 1e6 * (time.process_time() - start) / len(results)


def megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def flood(path, windows, is_tracked):
    """Return results a second, the memory gained after the first tenth, and the lines lost."""
    array, graph = denm.Array.uca(5, 0.2), gr.top_block()
    source = denm.array_source(array, FREQUENCY, [(30, 20, 10)])
    finder = last = denm.direction_finder(array, FREQUENCY, 1, window=WINDOW)
    graph.connect(source, blocks.head(8, windows * WINDOW), finder)
    for channel in range(1, 5):
        graph.connect((source, channel), (finder, channel))
    if is_tracked:
        graph.msg_connect(finder, "doa", last := denm.doa_tracker(), "doa")
    for output in (denm.doa_log(path), denm.bearing_server(port=0)):
        graph.msg_connect(last, "doa", output, "doa")
    start, sizes = time.perf_counter(), []
    graph.start()
    while finder.nitems_read(0) < 0.98 * windows * WINDOW:
        sizes.append(megabytes())
        time.sleep(0.05)
    graph.wait()
    rate, settled = windows / (time.perf_counter() - start), sizes[len(sizes) // 10 :]
    with path.open() as log:
        return rate, max(settled) - settled[0], windows - sum(1 for _ in log)


if __name__ == "__main__":
    for emitters in (2, 20, 200):
        cost = tracker_cost(emitters, 8000 // emitters)
        print(f"tracker, {emitters} emitters: {cost:.0f} us a result")
    with tempfile.TemporaryDirectory() as folder:
        for is_tracked in (False, True):
            rate, growth, lost = flood(Path(folder, f"{is_tracked}.jsonl"), 60_000, is_tracked)
            chain = "finder, tracker, log and server" if is_tracked else "finder, log and server"
            print(f"{chain}: {rate:.0f} results/s, {growth:+.1f} MB, {lost} lines lost")
