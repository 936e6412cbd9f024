"""The ``denm`` command. Each subcommand is a module with `configure` and `run`."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from .. import __version__
from ..formats.files import STANDARD_OUTPUT, naming
from ..numerics.blas import use_one_blas_thread
from .typed import with_units_joined

_COMMANDS = {
    "demo": "run a flowgraph on the paper's three sources",
    "live": "run the whole chain, and show it on a page",
    "estimate": "find the directions in a recording",
    "scan": "find every emission in a recording, each with its direction",
    "locate": "turn logged bearings into the places of transmitters",
    "simulate": "write a simulated SigMF recording, with its truth",
    "calibrate": "measure the channels' gains and phases in a recording",
    "learn": "learn what the array delivers for each direction",
    "study": "reproduce the paper's figures and table",
    "companion": "open GNU Radio Companion with our blocks",
    "doctor": "say what is missing, and how to mend it",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # Without abbreviations, a flag added later cannot break a script.
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # also -1e3 and -10,20

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def _say(text: object) -> None:
    over_the_bar = "\r\x1b[K" if sys.stderr.isatty() and os.name == "posix" else ""
    print(f"{over_the_bar}denm:", " ".join(str(text).split()), file=sys.stderr)


def _abandon_output() -> None:
    """Python would otherwise try again as it exits, and complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _run(arguments: Sequence[str], is_program: bool) -> int:
    parser = _Parser(prog="denm", description="Directions of arrival from coherent antennas.")
    parser.add_argument("--version", action="version", version=f"gr-denm {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary.capitalize())
        if name in arguments[:1]:  # so that `doctor` works without what the others import
            module = import_module(f".{name}", __name__)
            module.configure(command)
    options = parser.parse_args(with_units_joined(arguments))
    if not (is_program and "numba" in sys.modules):
        return module.run(options) or 0
    from .compiling import telling_of_compiling  # other commands start faster without Numba

    use_one_blas_thread()
    with telling_of_compiling(_say):
        return module.run(options) or 0


def main(arguments: Sequence[str] | None = None) -> int:
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
        try:
            status = _run(sys.argv[1:] if arguments is None else arguments, arguments is None)
            with naming(STANDARD_OUTPUT):
                sys.stdout.flush()
            return status
        except BrokenPipeError:  # the reader, such as head, has seen enough
            _abandon_output()
            return 141
        except OSError as error:
            _say(f"{error.filename}: {error.strerror}" if error.filename else error)
            try:
                sys.stdout.flush()
            except OSError:
                _abandon_output()
        except ValueError as error:
            _say(error)
        except MemoryError:
            _say("there is not enough memory for this")
        except ImportError as error:
            _say(f"{error}; `denm doctor` says how to mend that")
        except KeyboardInterrupt:
            _say("interrupted")
            return 130
    return 1
