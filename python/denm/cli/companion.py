"""denm companion"""

import argparse
import os
import shutil
import sys
from pathlib import Path


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE.grc", nargs="*", help="flowgraphs to open")
    parser.add_argument(
        "--compile",
        metavar="DIR",
        help="open no window, but generate the flowgraphs' programs in this folder",
    )


def blocks_folder() -> Path | None:
    """Return where our block descriptions are: in a wheel, in a checkout, or under a prefix."""
    package = Path(__file__).resolve().parents[1]
    prefixes = [parent / "share/gnuradio/grc/blocks" for parent in package.parents]
    candidates = [package / "grc", package.parents[1] / "grc", *prefixes]
    return next((path for path in candidates if (path / "denm.tree.yml").exists()), None)


def run(options: argparse.Namespace) -> None:
    name = "grcc" if options.compile else "gnuradio-companion"
    program = shutil.which(name)
    if program is None:
        raise ValueError(f"{name} is not on the PATH; `denm doctor` says how to mend that")
    folders = [os.environ.get("GRC_BLOCKS_PATH"), blocks_folder()]
    os.environ["GRC_BLOCKS_PATH"] = os.pathsep.join(str(folder) for folder in folders if folder)
    flags = ["-o", options.compile] if options.compile else []
    if options.compile:
        Path(options.compile).mkdir(parents=True, exist_ok=True)
    # Companion runs flowgraphs with its own interpreter, so that has to be this one.
    os.execv(sys.executable, [sys.executable, program, *flags, *options.files])
