"""Gives each window of the recordings the direction in which the transmitter stood."""

import argparse
import functools
import math
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..formats.opening import in_order
from ..formats.recording import Recording
from ..formats.response_list import Stand, read_stands
from ..formats.sigmf_names import is_sigmf, sibling
from ..model import checks, places, response_inputs
from ..model.array import Array
from ..model.calibration import Calibration
from ..model.positions import OK
from ..model.result import Result
from ..streams.clock import Clock
from ..streams.windows import Window
from . import inputs, learn_windows


class _Seen(NamedTuple):
    window: Window
    calibration: Calibration | None
    azimuth_deg: float
    elevation_deg: float
    stand: str | None = None
    """The name of a place where the transmitter stood still, whose windows make one sighting."""


class Survey(NamedTuple):
    array: Array
    sightings: dict[float, response_inputs.Sightings]
    names: dict[float, list[str]]
    """Of each sighting, if the transmitter stood still."""
    left_out: Counter[str]
    """How many windows, by reason."""
    is_calibrated: bool


def _start_and_end(recording: Recording) -> tuple[float, float]:
    start = next(mark for mark in recording.marks if mark.time is not None)
    clock = Clock()
    for mark in recording.marks:
        clock.apply(mark)
    end = clock.time(recording.length)
    if end is None or clock.rate is None:
        raise ValueError(f"{recording.name} has a gap of unknown length")
    return float(start.time or 0) - start.offset / clock.rate, end


def _turn(options: argparse.Namespace) -> tuple[Array, list[_Seen]]:
    recording = inputs.recording_from(options)
    turn_deg = 360 * checks.number("--turns", options.turns, 0.01, 1000)
    if recording.holds_covariances:
        windows = learn_windows.windows_in(options, recording)
        shares = [(index + 0.5) / len(windows) for index in range(len(windows))]
    else:
        if options.offset is None and options.bandwidth is None and not recording.sample_rate:
            recording = recording.at_rate(1.0)  # only shares of the whole matter
        inputs.sample_rate_for(options, recording)
        recording = recording.timed()
        start, end = _start_and_end(recording)
        windows = learn_windows.windows_in(options, recording, (end - start) / turn_deg)
        windows = [window for window in windows if window.time is not None]
        shares = [((window.time or 0.0) - start) / (end - start) for window in windows]
    # As the array turns clockwise, the transmitter goes counter-clockwise round it.
    turn_deg *= 1 if options.turn == "clockwise" else -1
    calibration = learn_windows.calibration_for(options, recording)
    return inputs.array_for(options, recording), [
        _Seen(window, calibration, options.first_azimuth + share * turn_deg, options.elevation)
        for window, share in zip(windows, shares)
    ]


def _drive(options: argparse.Namespace, left_out: Counter[str]) -> tuple[Array, list[_Seen]]:
    recording = inputs.recording_from(options)
    if options.nmea:
        recording = inputs.with_gps_log(options, recording)
    if not recording.track:
        raise ValueError(f"{recording.name} holds no places; give a GPS log with --nmea")
    # By time alone, since selecting a channel numbers the samples anew.
    recording = replace(recording, steps=[])
    transmitter, seen = places.checked(*options.transmitter), []
    array = inputs.array_for(options, recording)
    calibration = learn_windows.calibration_for(options, recording)
    for window in learn_windows.windows_in(options, recording):
        at = recording.stamp(Result((), OK, 0.0, None, window.offset, window.time))
        latitude, longitude, heading = at.latitude_deg, at.longitude_deg, at.heading_deg
        if at.position_status != OK or latitude is None or longitude is None or heading is None:
            left_out["without a place or a heading"] += 1
            continue
        distance, bearing = places.between(latitude, longitude, *transmitter)
        if distance < options.least_distance:
            left_out[f"within {options.least_distance:g} m of the transmitter"] += 1
        else:
            seen.append(_Seen(window, calibration, heading - bearing, options.elevation))
    return array, seen


def _recordings_named(files: list[Path]) -> list[Path]:
    """A pattern matches both halves of each SigMF recording."""
    return [
        file
        for file in files
        if not (is_sigmf(file) and file.suffix == ".sigmf-data")
        or sibling(file, ".sigmf-meta") not in files
    ]


def _sources(options: argparse.Namespace, stands: list[Stand]) -> list[tuple[Path, ...]]:
    """Return the files of each stand's recording."""
    if stands[0].file:
        if options.files:
            raise ValueError(f"{options.directions} names the recordings, so give no others")
        return [(stand.file,) for stand in stands if stand.file]
    if not options.files:
        raise ValueError("name the recordings, or give the list a column named file")
    files = _recordings_named(options.files)
    if stands[0].span or len(files) == 1:
        return [tuple(options.files)] * len(stands)
    if len(files) != len(stands):
        raise ValueError(f"there are {len(files)} recordings, but {len(stands)} directions")
    return [(file,) for file in in_order(files)]


def _stands(options: argparse.Namespace) -> tuple[Array, list[_Seen]]:
    if options.directions:
        stands = read_stands(options.directions, options.elevation)
    else:
        stands = [Stand(azimuth, options.elevation) for azimuth in options.azimuths]

    @functools.lru_cache(maxsize=1)
    def opened(files: tuple[Path, ...]) -> tuple[Recording, list[Window]]:
        recording = inputs.recording_from(options, files).timed()
        return recording, learn_windows.windows_in(options, recording)

    sources, arrays, seen = _sources(options, stands), set(), []
    for index, (stand, files) in enumerate(zip(stands, sources)):
        recording, windows = opened(files)
        name = files[0].name
        if stand.span:
            half = learn_windows.WINDOW_SECONDS / 2
            inputs.sample_rate_for(options, recording)
            first, last = np.add(stand.span, (half, -half)) + _start_and_end(recording)[0]
            windows = [w for w in windows if w.time is not None and first <= w.time <= last]
            name = f"{name} from {stand.span[0]:g} s"
            if not windows:
                raise ValueError(f"{name} to {stand.span[1]:g} s holds no whole window")
        elif len(set(sources)) == 1:
            if not recording.holds_covariances or len(windows) != len(stands):
                raise ValueError(
                    f"for {len(stands)} directions, give as many recordings or stored covariances, "
                    "or a list with the columns start and end"
                )
            windows, name = [windows[index]], f"covariance {index}"
        arrays.add(inputs.array_for(options, recording))
        if len(arrays) > 1:
            raise ValueError(f"{recording.name} has another array than the recordings before it")
        calibration = learn_windows.calibration_for(options, recording, stand.calibration)
        name = f"{name} (azimuth {stand.azimuth_deg % 360:g})"
        seen += [_Seen(window, calibration, *stand[:2], name) for window in windows]
    return arrays.pop(), seen


def _pooled(array: Array, seen: list[_Seen]) -> tuple[response_inputs.Sightings, list[str]]:
    pools: dict[object, list[_Seen]] = {}
    for index, one in enumerate(seen):
        pools.setdefault((one.stand, one.elevation_deg) if one.stand else index, []).append(one)
    covariances = [
        sum(learn_windows.calibrated(one.window, one.calibration) for one in pool)
        for pool in pools.values()
    ]
    firsts = [pool[0] for pool in pools.values()]
    angles = np.transpose([(one.azimuth_deg, one.elevation_deg) for one in firsts])
    sightings = response_inputs.from_covariances(len(array), np.array(covariances), *angles)
    return sightings, [one.stand for one in firsts if one.stand]


def survey(options: argparse.Namespace) -> Survey:
    left_out: Counter[str] = Counter()
    checks.number("--elevation", options.elevation, -90, 90)
    checks.number("--least-distance", options.least_distance, 0, math.inf)
    if not (options.files or options.directions or options.azimuths):
        raise ValueError("name the recording")
    if options.transmitter:
        array, seen = _drive(options, left_out)
    else:
        array, seen = _turn(options) if options.turn else _stands(options)
    if len({one.calibration is None for one in seen}) > 1:
        raise ValueError(
            "some recordings hold a calibration and some do not; give --calibration FILE or none"
        )
    if learn_windows.shared_offset([one.window for one in seen]):
        seen = [one._replace(window=learn_windows.without_mean(one.window)) for one in seen]
    by_frequency: dict[float, list[_Seen]] = {}
    for one in seen:
        if learn_windows.is_usable(one.window, left_out):
            by_frequency.setdefault(one.window.frequency or 0.0, []).append(one)
    if not by_frequency:
        reasons = ", ".join(f"{count} {reason}" for reason, count in left_out.most_common())
        raise ValueError(f"no window can be used: {reasons}")
    sightings, names = {}, {}
    for frequency, own in sorted(by_frequency.items()):
        try:
            sightings[frequency], names[frequency] = _pooled(array, own)
        except ValueError as error:
            raise ValueError(f"at {frequency / 1e6:g} MHz: {error}") from None
    return Survey(array, sightings, names, left_out, seen[0].calibration is not None)
