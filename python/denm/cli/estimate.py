"""denm estimate"""

import argparse
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

from tqdm import tqdm

from ..estimation.estimator import Estimator
from ..estimation.streaming import StreamEstimator
from ..formats import result_log
from ..formats.recording import Recording
from ..model import checks
from ..streams.windows import DEFAULT_WINDOW, LONGEST_WINDOW, Window, Windows
from . import inputs, table, typed
from .progress import progress_bar


def configure(parser: argparse.ArgumentParser) -> None:
    inputs.add_recording_arguments(parser)
    add = parser.add_argument
    add(
        "--window",
        metavar="N|all",
        type=typed.count_or("all"),
        help=f"samples (default {DEFAULT_WINDOW}, or all if there is no stretch so long); "
        "for stored covariances, the snapshots behind each",
    )
    add("--overlap", metavar="N", type=typed.count, default=0, help="shared with the last window")
    add("--averaging", metavar="WEIGHT", type=float, default=0.0, help="of the past, below 1")
    add("--format", choices=("table", *result_log.FORMATS), default="table")
    add("--plot", metavar="FILE.png", type=Path, help="draw the sky, and the angles over time")
    inputs.add_estimator_arguments(parser)


def _estimator(options: argparse.Namespace, recording: Recording) -> StreamEstimator:
    estimator = Estimator(
        inputs.array_for(options, recording),
        inputs.frequency_for(options, recording),
        **inputs.estimator_settings(options, recording),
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
    recording, picture, form = inputs.recording_from(options), None, options.format
    if options.plot:
        from ..gui.picture import Picture  # needs matplotlib

        picture = Picture(options.plot, options.files[0].name)
    with progress_bar(recording.length) as bar:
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
