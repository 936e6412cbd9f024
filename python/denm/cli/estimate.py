"""denm estimate"""

import argparse
import functools
import itertools
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..estimation.estimator import Estimator
from ..estimation.streaming import StreamEstimator
from ..formats import result_log
from ..formats.files import STANDARD_OUTPUT, naming
from ..formats.recording import Aperture, Recording
from ..model import checks
from ..model.result import Result
from ..streams.selection import Selector
from ..streams.windows import DEFAULT_WINDOW, LONGEST_WINDOW, Window, Windows
from . import inputs, table, typed
from .progress import progress_bar

_SELECTION = {
    "offset": "offset_hz",
    "bandwidth": "bandwidth_hz",
    "decimation": "decimation",
    "squelch": "squelch_db",
}
_ENTRIES_A_BATCH, _BATCH_SECONDS = 2**18, 0.1  # a few megabytes, and no wait that shows
_FILTER_SPAN = 64  # of its own output samples: more than the selector loses after each break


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
    add(
        "--nmea", metavar="LOG", type=Path, help="a GPS log of the same time, for place and heading"
    )
    add("--format", choices=("table", *result_log.FORMATS), default="table")
    add("--plot", metavar="FILE.png", type=Path, help="draw the sky, and the angles over time")
    add = parser.add_argument_group(
        "one channel of the band (any of these selects it)"
    ).add_argument
    add("--offset", metavar="HZ", type=typed.hertz, help="from the centre (default 0)")
    add("--bandwidth", metavar="HZ", type=typed.hertz, help="default 12.5k")
    add("--decimation", metavar="N", type=typed.count, help="default: to twice the bandwidth")
    add("--squelch", metavar="DB", type=typed.decibels, help="use only bursts above this level")
    inputs.add_estimator_arguments(parser)


def _selection(options: argparse.Namespace) -> dict[str, Any]:
    given = {name: getattr(options, flag) for flag, name in _SELECTION.items()}
    return {name: value for name, value in given.items() if value is not None}


def _for_selecting(options: argparse.Namespace, recording: Recording) -> Recording:
    """The selector numbers its samples anew, so that only time ties a result to the file."""
    if recording.holds_covariances:
        raise ValueError("selecting a channel needs samples, not stored covariances")
    inputs.array_for(options, recording)  # refuses one that changes
    if options.squelch is not None:
        recording = recording.timed()
    marks = recording.marks
    if options.frequency is not None:
        retunes = {mark.frequency for mark in marks} - {None}
        if len(retunes) > 1:
            raise ValueError(f"{recording.name} has several frequencies, so leave out --frequency")
        marks = [mark._replace(frequency=None) for mark in marks]
    return replace(recording, marks=marks, steps=[], origins=[(0, 0)])


def _batches(windows: Iterator[Window], most: int) -> Iterator[list[Window]]:
    """Yield what arrives within a moment. What was read before a failure is yielded first."""
    batch, due = [], time.monotonic() + _BATCH_SECONDS
    try:
        for window in windows:
            batch.append(window)
            if len(batch) >= most or time.monotonic() > due:
                yield batch
                batch, due = [], time.monotonic() + _BATCH_SECONDS
    except (OSError, ValueError):
        yield batch
        raise
    yield batch


def _estimating(
    options: argparse.Namespace, recording: Recording
) -> Callable[[Iterator[Window]], Iterator[Result]]:
    frequency = inputs.frequency_for(options, recording) + (options.offset or 0.0)

    @functools.lru_cache(maxsize=1)
    def estimator_for(aperture: Aperture) -> StreamEstimator:
        array = inputs.array_for(options, recording, aperture)
        settings = inputs.estimator_settings(options, recording, aperture)
        follows_stream = options.frequency is None
        return StreamEstimator(
            Estimator(array, frequency, **settings), follows_stream, warnings.warn
        )

    def aperture_of(window: Window) -> Aperture:
        return recording.aperture_at(window.offset + (window.snapshots or 0) // 2)

    def estimate(windows: Iterator[Window]) -> Iterator[Result]:
        for batch in _batches(windows, max(_ENTRIES_A_BATCH // recording.channels**2, 1)):
            for aperture, run in itertools.groupby(batch, aperture_of):
                yield from map(recording.stamp, estimator_for(aperture).estimate_many(run))

    estimator_for(recording.apertures[0])  # bad settings fail before anything is written
    return estimate


def _windows(options: argparse.Namespace, recording: Recording, bar: tqdm) -> Iterator[Window]:
    window = options.window
    if recording.holds_covariances:
        if options.overlap or options.averaging:
            raise ValueError("--overlap and --averaging need samples, not stored covariances")
        if window in (None, "all"):
            return inputs.matrices_of(recording, None, bar)
        return inputs.matrices_of(recording, checks.whole("window", window, 1, LONGEST_WINDOW), bar)
    longest, selector = recording.longest_stretch(), None
    has_bursts = any(mark.ends_burst for mark in recording.marks)
    if selection := _selection(options):
        rate = inputs.sample_rate_for(options, recording)
        frequency = inputs.frequency_for(options, recording)
        selector = Selector(recording.channels, rate, frequency, **selection)
        longest, has_bursts = int(longest * selector.rate / rate), options.squelch is not None
    if window is None:
        fits = longest >= DEFAULT_WINDOW + (_FILTER_SPAN if selector else 0)
        window = DEFAULT_WINDOW if fits or (has_bursts and not selector) else "all"
    length = LONGEST_WINDOW if window == "all" else window
    windows = Windows(recording.channels, length, options.overlap, options.averaging)
    if window != "all" and window > longest and not has_bursts:
        raise ValueError(
            f"--window must be all or at most {longest}, the most samples in a row, not {window}"
        )
    return inputs.windows_of(recording, windows, bar, window == "all", selector)


def _why_unusable(options: argparse.Namespace, faults: Counter[str]) -> str:
    if faults:
        return faults.most_common(1)[0][0]
    if options.squelch is not None:
        return f"no burst rose above --squelch {options.squelch:g} for long enough"
    return "none was filled; give a shorter --window, or all"


def _write(text: str) -> None:
    with naming(STANDARD_OUTPUT):
        sys.stdout.write(text)


def run(options: argparse.Namespace) -> None:
    recording, picture, form = inputs.recording_from(options), None, options.format
    if options.nmea:
        recording = inputs.with_gps_log(options, recording)
    if _selection(options):
        recording = _for_selecting(options, recording)
    if options.plot:
        from ..gui.picture import Picture  # needs matplotlib

        picture = Picture(options.plot, options.files[0].name)
    was_usable, faults = False, Counter[str]()
    with progress_bar(recording.length) as bar:
        windows, estimate = _windows(options, recording, bar), _estimating(options, recording)
        shares_screen = not bar.disable and sys.stdout.isatty()
        _write(table.HEADER if form == "table" else result_log.header(form))
        for result in estimate(windows):
            was_usable = was_usable or bool(result.sources) or result.status == "ok"
            if not was_usable:
                faults[result.status] += 1
            if shares_screen:
                bar.clear()
            _write(table.rows(result) if form == "table" else result_log.lines(result, form))
            if picture:
                picture.add(result)
    if picture:
        picture.save()
    if not was_usable:
        raise ValueError(f"no window was usable: {_why_unusable(options, faults)}")
