"""What the commands that read a recording, or run the estimator, share."""

import argparse
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from ..estimation.settings import SearchSettings
from ..formats.array_file import SPEC_HELP, check_scale, load_array
from ..formats.opening import Hints, open_recording
from ..formats.recording import Aperture, Recording
from ..formats.response_file import Response
from ..formats.sample_types import TYPES_HELP
from ..model import checks
from ..model.array import MAX_ELEMENTS, Array
from ..streams.selection import Selector
from ..streams.windows import Window, Windows, bare_window
from . import typed

_SAMPLES_A_READ = 2**18  # of all channels together
_LOWEST_RADIO = 8300  # hertz: nothing is allocated below it
_NONE = "none"  # in place of a file: not even the one that the recording holds
_SEARCH: dict[str, Any] = {
    "population": typed.count,
    "generations": typed.count,
    "mutation": float,
    "crossover": float,
    "neighbours": typed.count,
    "eps": float,
    "min_samples": typed.count,
}


def add_recording_arguments(parser: argparse.ArgumentParser, files: str | None = "+") -> None:
    """`files` is the nargs of FILE. With None, the command takes its files in its own way."""
    if files:
        parser.add_argument(
            "files",
            metavar="FILE",
            nargs=files,
            type=Path,
            help="a recording, or one file for each channel",
        )
    add = parser.add_argument_group("the recording (flags override what it holds)").add_argument
    add("--array", metavar="SPEC", help=SPEC_HELP)
    add("--frequency", metavar="HZ", type=typed.hertz, help="its centre, such as 433.92M")
    add("--sample-rate", metavar="HZ", type=typed.hertz, help="such as 2.4M")
    add(
        "--channels",
        metavar="LIST",
        type=typed.channel_list,
        help="which of its channels are the array's, in order, such as 0,4,3,2,1 or 1-4",
    )
    add("--type", type=typed.sample_type, help=f"of raw samples: {TYPES_HELP}")
    add("--interleaved", metavar="N", type=typed.count, help="the channels in each raw file")
    add("--skip-bytes", metavar="N", type=typed.count, help="a raw file's header")
    add("--member", metavar="NAME", help="which variable, or which recording of an archive")


def _hints(options: argparse.Namespace, calibrating: bool) -> Hints:
    interleaved, skip_bytes = options.interleaved, options.skip_bytes
    return Hints(
        options.type,
        None
        if interleaved is None
        else checks.whole("--interleaved", interleaved, 1, MAX_ELEMENTS),
        None if skip_bytes is None else checks.whole("--skip-bytes", skip_bytes, 0, 2**62),
        options.member,
        calibrating,
    )


def _headed(options: argparse.Namespace, recording: Recording) -> Recording:
    heading_deg = getattr(options, "heading", None)  # not every command has the flag
    return recording if heading_deg is None else recording.headed(heading_deg)


def recording_from(
    options: argparse.Namespace, files: Sequence[Path] | None = None, calibrating: bool = False
) -> Recording:
    """Open `files`, or else those of the options, as the flags say.

    With `calibrating`, a recording that marks calibration captures gives those, not the others.
    """
    paths = options.files if files is None else files
    recording = open_recording(paths, _hints(options, calibrating))
    if recording.channels == 1:
        raise ValueError(f"{recording.name} holds one channel; give one file for each channel")
    if options.sample_rate is not None:
        recording = recording.at_rate(checks.positive("--sample-rate", options.sample_rate))
    recording = _headed(options, recording)
    if options.channels is None:
        return recording
    if recording.array and options.array is None and len(options.channels) == recording.channels:
        warnings.warn(
            "each channel keeps the position that was recorded for it, so reordering them moves "
            "no bearing; to mend swapped cables, give --array too",
            stacklevel=2,
        )
    return recording.picked(options.channels)


def with_gps_log(options: argparse.Namespace, recording: Recording) -> Recording:
    """Return it with the places and headings of the log that --nmea names."""
    from ..formats.nmea import read_track  # its libraries take a moment to load

    start = next((mark.time for mark in recording.marks if mark.time is not None), None)
    if start is None or recording.sample_rate is None:
        raise ValueError(f"{recording.name} does not hold the times that --nmea needs")
    recording = replace(recording, steps=[], track=read_track(options.nmea, float(start)))
    return _headed(options, recording)


def _own_array(options: argparse.Namespace, recording: Recording, aperture: Aperture) -> Array:
    """Return the array in its own frame."""
    if options.array is not None:
        array = load_array(options.array)
        if frequency := options.frequency or recording.frequency:
            check_scale(options.array, array, frequency)
        return array
    if aperture.array:
        return aperture.array
    if getattr(options, "response", None) not in (None, "", _NONE):
        return Response.load(options.response).array
    raise ValueError(f"{recording.name} does not hold the array's geometry; give --array")


def array_for(
    options: argparse.Namespace, recording: Recording, aperture: Aperture | None = None
) -> Array:
    """Without an `aperture`, the recording must have the same one throughout."""
    first, *later = recording.apertures
    if aperture is None and later:
        raise ValueError(
            f"the geometry or the tilt in {recording.name} changes at sample {later[0].offset}, "
            "which only `denm estimate` follows, on the whole band"
        )
    array = _own_array(options, recording, aperture or first)
    if len(array) != recording.channels:
        raise ValueError(
            f"the recording has {recording.channels} channels, but the array has "
            f"{len(array)} elements" + "; --channels picks some" * (recording.channels > len(array))
        )
    return (aperture or first).levelled(array)


def response_for(options: argparse.Namespace, recording: Recording) -> Response | None:
    if options.response == _NONE:
        return None
    return Response.load(options.response) if options.response else recording.response


def frequency_for(options: argparse.Namespace, recording: Recording) -> float:
    frequency = recording.frequency if options.frequency is None else options.frequency
    if frequency is None:
        raise ValueError(f"{recording.name} does not hold its frequency; give --frequency")
    if 0 < frequency < _LOWEST_RADIO and options.frequency is not None:
        warnings.warn(f"--frequency is in hertz; for megahertz write {frequency:g}M", stacklevel=2)
    return frequency


def sample_rate_for(options: argparse.Namespace, recording: Recording) -> float:
    rate = options.sample_rate or recording.sample_rate
    if rate is None:
        raise ValueError(f"{recording.name} does not hold its sample rate; give --sample-rate")
    return rate


def add_estimator_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the estimator").add_argument
    add(
        "--sources",
        metavar="N|auto",
        type=typed.count_or("auto"),
        default="auto",
        help="default auto",
    )
    limits: dict[str, Any] = {"metavar": ("LO", "HI"), "type": typed.degrees, "nargs": 2}
    add("--azimuth-range", help="degrees, counter-clockwise from LO", **limits)
    add("--elevation-range", help="degrees", **limits)
    add(
        "--heading", metavar="DEG", type=typed.degrees, help="where +x points, clockwise from north"
    )
    add("--coherent", action="store_true", help="resolve echoes as paths of their own")
    add("--false-alarm", metavar="SHARE", type=float, default=1e-3, help="of auto (default 0.001)")
    add("--calibration", metavar="FILE", help="from denm calibrate, or from gr-doa, or none")
    add("--response", metavar="FILE", help="from denm learn, or none")
    add(
        "--array-error",
        metavar="DEG",
        type=typed.degrees,
        help="the RMS phase error of a channel, which the error bars allow for",
    )
    add = parser.add_argument_group("the search (the defaults follow the array)").add_argument
    add("--method", choices=("fast", "paper"), default="fast")
    add("--seed", type=typed.count, default=0)
    for name, kind in _SEARCH.items():
        add(f"--{name.replace('_', '-')}", type=kind, metavar="X" if kind is float else "N")


def _leans_over(options: argparse.Namespace, recording: Recording, aperture: Aperture) -> bool:
    """A flat array is searched on its upper side, which is the back of a panel that looks down."""
    if aperture.tilt_deg >= 0:
        return False
    return not np.ptp(_own_array(options, recording, aperture).positions[:, 0])


def estimator_settings(
    options: argparse.Namespace,
    recording: Recording | None = None,
    aperture: Aperture | None = None,
) -> dict[str, Any]:
    """Return all that `Estimator` takes after the array and the frequency, by keyword."""
    kept = recording.settings() if recording else {}
    if recording and _leans_over(options, recording, aperture or recording.apertures[0]):
        kept |= {"azimuth_range": (-90, 90), "elevation_range": (-90, 90)}
    given = {
        "num_sources": options.sources,
        "azimuth_range": options.azimuth_range,
        "elevation_range": options.elevation_range,
        "heading_deg": options.heading,
        "coherent": options.coherent,
        "false_alarm": options.false_alarm,
        "calibration": options.calibration or None,
        "response": options.response or None,
        "array_error_deg": options.array_error,
        "seed": options.seed,
        "search": SearchSettings(
            method=options.method, **{name: getattr(options, name) for name in _SEARCH}
        ),
    }
    settings = kept | {name: value for name, value in given.items() if value is not None}
    return {name: value for name, value in settings.items() if value != _NONE}


def pieces_of(recording: Recording, bar: tqdm) -> Iterator[np.ndarray]:
    """Yield all the samples in order, as arrays of shape (channels, some)."""
    step = max(_SAMPLES_A_READ // recording.channels, 8192)
    for start in range(0, recording.length, step):
        samples = recording.read(start, min(step, recording.length - start))
        bar.update(samples.shape[1])
        yield samples


def matrices_of(recording: Recording, snapshots: int | None, bar: tqdm) -> Iterator[Window]:
    for index in range(recording.length):
        yield bare_window(recording.read(index, 1)[0], index, snapshots)
        bar.update()


def windows_of(
    recording: Recording,
    windows: Windows,
    bar: tqdm,
    keep_rest: bool = False,
    selector: Selector | None = None,
) -> Iterator[Window]:
    """With `keep_rest`, the samples before each break and before the end make a window too."""
    windows.keeps_rest = keep_rest
    (selector or windows).expect(recording.marks)
    for samples in pieces_of(recording, bar):
        if selector:
            samples, marks, _ = selector.feed(samples)
            windows.expect(marks)
        while samples.shape[1]:
            finished, taken = windows.feed(list(samples))
            samples = samples[:, taken:]
            yield from finished
    if keep_rest:
        yield from windows.flush(1)
