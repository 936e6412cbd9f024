"""The time to a first result with nothing compiled, and then again. Earlier releases run it too."""

import os
import subprocess
import sys
import tempfile
import time

_ONE_RESULT = """
from gnuradio import blocks, denm, gr
graph, source = gr.top_block(), denm.array_source("uca:5:0.11", 915e6, [(30, 40, 10)])
finder, store = denm.direction_finder("uca:5:0.11", 915e6), blocks.message_debug()
for channel in range(5):
    graph.connect((source, channel), blocks.head(8, 8192), (finder, channel))
graph.msg_connect(finder, "doa", store, "store")
graph.run()
assert finder.nitems_read(0) == 8192
"""


def report() -> None:
    with tempfile.TemporaryDirectory() as cache:
        for label in ("with nothing compiled", "once compiled"):
            start, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run([sys.executable, "-c", _ONE_RESULT], env=environment, check=True)
            print(f"A process that gives one result, {label}: {time.perf_counter() - start:.1f} s")


if __name__ == "__main__":
    report()
