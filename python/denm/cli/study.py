"""denm study"""

import argparse
from pathlib import Path

from ..formats.array_file import SPEC_HELP, check_scale, load_array
from ..model import checks
from ..model.scene import PAPER_ARRAY, PAPER_FREQUENCY
from . import typed
from .progress import progress_bar


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", metavar="DIR", type=Path, required=True, help="run it again to resume")
    size = parser.add_mutually_exclusive_group().add_argument
    size(
        "--trials",
        metavar="N",
        type=typed.count,
        default=1000,
        help="for each point (default 1000)",
    )
    size("--quick", dest="trials", action="store_const", const=20, help="20 trials")
    add(
        "--jobs",
        metavar="N",
        type=typed.count,
        default=-1,
        help="processes (default: one for each core)",
    )
    add("--seed", type=typed.count, default=0)
    add("--array", metavar="SPEC", help=f"{SPEC_HELP} (default: the paper's ring of 12)")
    add("--frequency", metavar="HZ", type=typed.hertz, default=PAPER_FREQUENCY, help="default 915M")


def run(options: argparse.Namespace) -> None:
    from ..study.experiments import run_study  # needs the study extra
    from ..study.problem import Setting

    array = PAPER_ARRAY if options.array is None else load_array(options.array)
    if options.array is not None:
        check_scale(options.array, array, options.frequency)
    run_study(
        options.out,
        Setting(array, checks.positive("frequency", options.frequency)),
        is_own_array=options.array is not None,
        trials=checks.whole("trials", options.trials, 1, 100_000),
        seed=checks.whole("seed", options.seed, 0, 2**62),
        jobs=-1 if options.jobs == -1 else checks.whole("jobs", options.jobs, 1, 1024),
        progress_bar=progress_bar,
    )
    print(f"Wrote the figures and their CSV files to {options.out}")
