"""Memory while flowgraph after flowgraph is run and dropped."""

import tempfile
from pathlib import Path

from gnuradio import blocks, denm, gr

ARRAY, FREQUENCY = "uca:5:0.12", 915e6


def _run_one(folder: str) -> None:
    graph, source = gr.top_block(), denm.array_source(ARRAY, FREQUENCY, [(30, 40, 10)])
    selector = denm.channel_selector(5, 1e6, FREQUENCY, 0, 100e3)
    finder, log = denm.direction_finder(ARRAY, FREQUENCY), denm.doa_log(f"{folder}/log.jsonl")
    for channel in range(5):
        head = blocks.head(8, 100_000)
        graph.connect((source, channel), head, (selector, channel))
        graph.connect((selector, channel), (finder, channel))
    graph.msg_connect(finder, "doa", log, "doa")
    graph.run()


def _megabytes() -> float:
    return int(Path("/proc/self/status").read_text().split("VmRSS:")[1].split()[0]) / 1024


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for count in range(1, 201):
            _run_one(folder)
            if count in (1, 20, 50, 100, 200):
                print(f"after {count} flowgraphs: {_megabytes():.0f} MB")
