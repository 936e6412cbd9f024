"""Print the figures in docs/performance.md. It takes some minutes; keep the machine idle.

scripts/setup benchmark && .venv/bin/python benchmarks/run.py [PART ...] [--plot FILE.png]
"""

import argparse
from pathlib import Path

from threadpoolctl import threadpool_limits

import first_run
import frames
import measured
import selecting
import streams

PARTS = {
    "compare": frames.compare,
    "many": frames.many,
    "response": frames.with_response,
    "evolution": frames.evolution,
    "growth": lambda: frames.growth(options.plot),
    "echoes": frames.echoes,
    "measured": measured.report,
    "settings": frames.ablation,
    "throughput": streams.throughput,
    "selector": selecting.report,
    "kraken": streams.kraken,
    "processes": streams.processes,
    "first-run": first_run.report,
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; default all")
parser.add_argument("--plot", type=Path, help="where to draw the growth")
options = parser.parse_args()
if unknown := set(options.parts) - set(PARTS):
    parser.error(f"a part must be one of {', '.join(PARTS)}, not {', '.join(unknown)}")
with threadpool_limits(1):  # every contender gets one core
    for name in options.parts or PARTS:
        print(f"\n## {name}\n", flush=True)
        PARTS[name]()
