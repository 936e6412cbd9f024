"""denm estimate"""

import argparse
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..estimation.estimator import Estimator
from ..estimation.settings import SearchSettings
from ..estimation.streaming import StreamEstimator
from ..formats import result_log
from ..formats.recording import Recording, open_recording
from ..model import checks
from ..streams.windows import DEFAULT_WINDOW, LONGEST_WINDOW, Window, Windows
from . import inputs, table

_SEARCH = {
    "population": int,
    "generations": int,
    "mutation": float,
    "crossover": float,
    "neighbours": int,
    "eps": float,
    "min_samples": int,
}


def _whole_or(word: str) -> Callable[[str], int | str]:
    def parse(text: str) -> int | str:
        if text != word and not text.isdecimal():
            raise argparse.ArgumentTypeError(f"must be a whole number or {word}, not {text!r}")
        return text if text == word else int(text)

    return parse


def configure(parser: argparse.ArgumentParser) -> None:
    inputs.add_recording_arguments(parser)
    add = parser.add_argument
    add("--sources", metavar="N|auto", type=_whole_or("auto"), default="auto", help="default auto")
    add(
        "--window",
        metavar="N|all",
        type=_whole_or("all"),
        help=f"samples (default {DEFAULT_WINDOW}, or all if there is no stretch so long); "
        "for stored covariances, the snapshots behind each",
    )
    add("--overlap", metavar="N", type=int, default=0, help="samples shared with the last window")
    add("--averaging", metavar="WEIGHT", type=float, default=0.0, help="of the past, below 1")
    limits: dict[str, Any] = {"metavar": ("LO", "HI"), "type": float, "nargs": 2}
    add("--azimuth-range", help="degrees, counter-clockwise from LO", **limits)
    add("--elevation-range", help="degrees", **limits)
    add("--heading", metavar="DEG", type=float, help="where +x points, clockwise from north")
    add("--coherent", action="store_true", help="resolve echoes as paths of their own")
    add("--false-alarm", metavar="SHARE", type=float, default=1e-3, help="of auto (default 0.001)")
    add("--calibration", metavar="FILE", help="from denm calibrate, or from gr-doa")
    add("--format", choices=("table", *result_log.FORMATS), default="table")
    add("--plot", metavar="FILE.png", type=Path, help="draw the sky, and the angles over time")
    add = parser.add_argument_group("the search (the defaults follow the array)").add_argument
    add("--method", choices=("fast", "paper"), default="fast")
    add("--seed", type=int, default=0)
    for name, kind in _SEARCH.items():
        add(f"--{name.replace('_', '-')}", type=kind, metavar="N" if kind is int else "X")


def _estimator(options: argparse.Namespace, recording: Recording) -> StreamEstimator:
    estimator = Estimator(
        inputs.array_for(options, recording),
        inputs.frequency_for(options, recording),
        options.sources,
        azimuth_range=options.azimuth_range,
        elevation_range=options.elevation_range,
        heading_deg=(recording.heading_deg or 0.0) if options.heading is None else options.heading,
        coherent=options.coherent,
        false_alarm=options.false_alarm,
        calibration=options.calibration or recording.calibration,
        seed=options.seed,
        search=SearchSettings(method=options.method, **{n: getattr(options, n) for n in _SEARCH}),
    )
    return StreamEstimator(estimator, options.frequency is None, warnings.warn)


def _windows(options: argparse.Namespace, recording: Recording, bar: tqdm) -> Iterator[Window]:
    window = options.window
    if recording.holds_covariances:
        if options.overlap or options.averaging:
            raise ValueError("--overlap and --averaging need samples, not stored covariances")
        if window in (None, "all"):
            return inputs.matrices_of(recording, None, bar)
        return inputs.matrices_of(recording, checks.whole("window", window, 1, LONGEST_WINDOW), bar)
    longest = recording.longest_stretch()
    has_bursts = any(mark.ends_burst for mark in recording.marks)
    if window is None:
        window = DEFAULT_WINDOW if longest >= DEFAULT_WINDOW or has_bursts else "all"
    length = LONGEST_WINDOW if window == "all" else window
    windows = Windows(recording.channels, length, options.overlap, options.averaging)
    if window != "all" and window > longest and not has_bursts:
        raise ValueError(
            f"--window must be all or at most {longest}, the most samples in a row, not {window}"
        )
    return inputs.windows_of(recording, windows, bar, keep_rest=window == "all")


def run(options: argparse.Namespace) -> None:
    recording, picture, form = open_recording(options.files), None, options.format
    if options.plot:
        from ..gui.picture import Picture  # needs matplotlib

        picture = Picture(options.plot, options.files[0].name)
    with inputs.progress_bar(recording.length) as bar:
        windows, estimator = _windows(options, recording, bar), _estimator(options, recording)
        shares_screen = not bar.disable and sys.stdout.isatty()
        sys.stdout.write(table.HEADER if form == "table" else result_log.header(form))
        for window in windows:
            result = estimator.estimate(window)
            if shares_screen:
                bar.clear()
            sys.stdout.write(
                table.rows(result) if form == "table" else result_log.lines(result, form)
            )
            if picture:
                picture.add(result)
    if picture:
        picture.save()
