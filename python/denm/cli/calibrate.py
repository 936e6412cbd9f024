"""denm calibrate"""

import argparse
import warnings
from pathlib import Path

import numpy as np

from ..formats.calibration_file import extended, load_to_extend
from ..formats.recording import Recording
from ..model import checks
from ..model.reference import checked_beacon
from ..streams.calibrating import measure_reference
from ..streams.delays import longest_look
from ..streams.windows import LONGEST_WINDOW, Window, Windows
from . import inputs, typed
from .progress import progress_bar


def configure(parser: argparse.ArgumentParser) -> None:
    inputs.add_recording_arguments(parser)
    parser.add_argument(
        "--out",
        metavar="FILE.json",
        type=Path,
        required=True,
        help="the calibration; what it holds for other frequencies is kept",
    )
    parser.add_argument(
        "--beacon",
        metavar=("AZIMUTH", "ELEVATION"),
        type=typed.degrees,
        nargs=2,
        help="the reference's direction in degrees (default: the recording's, or else a "
        "splitter feeds all channels alike)",
    )
    parser.add_argument(
        "--response",
        metavar="FILE",
        help="how the antennas receive the beacon, or none (default: the recording's, or else "
        "as ideal ones)",
    )


def _pooled(options: argparse.Namespace, recording: Recording) -> dict[float, list[Window]]:
    """Return the windows at each frequency."""
    first = checks.positive("frequency", inputs.frequency_for(options, recording))
    pools: dict[float, list[Window]] = {}
    with progress_bar(recording.length) as bar:
        if recording.holds_covariances:
            return {first: list(inputs.matrices_of(recording, None, bar))}
        whole = Windows(recording.channels, LONGEST_WINDOW)
        for window in inputs.windows_of(recording, whole, bar, keep_rest=True):
            pools.setdefault(window.frequency or first, []).append(window)
    if options.frequency is not None and len(pools) > 1:
        raise ValueError("the recording has several frequencies, so leave out --frequency")
    return pools if options.frequency is None else {first: pools.popitem()[1]}


def _excerpt(recording: Recording, windows: list[Window]) -> np.ndarray | None:
    """Return the middle of the longest stretch without a gap, in which to look for delays."""
    if recording.holds_covariances:
        return None
    length, start = max((window.snapshots or 0, window.offset) for window in windows)
    count = min(length, longest_look(recording.channels))
    return recording.read(start + (length - count) // 2, count)


def run(options: argparse.Namespace) -> None:
    recording = inputs.recording_from(options, calibrating=True)
    beacon = checked_beacon(options.beacon or recording.beacon)
    response = inputs.response_for(options, recording) if beacon or options.response else None
    if response and not beacon:
        raise ValueError("--response needs --beacon: a splitter does not pass the antennas")
    array = inputs.array_for(options, recording) if beacon or options.array else None
    calibration, report = load_to_extend(options.out, recording.channels), []
    for frequency, windows in _pooled(options, recording).items():
        # A stored covariance does not say how many samples made it: take a cautious number.
        weights = [window.independent or 1000.0 for window in windows]
        covariance = np.average([window.covariance for window in windows], 0, weights)
        pooled = Window(covariance, 0, None, sum(weights))
        if response and array:
            response.check(array, frequency)
        samples = _excerpt(recording, windows)
        factors, quality, trouble, _ = measure_reference(
            pooled, samples, recording.sample_rate, array, frequency, beacon, response
        )
        if factors is None or quality is None:
            raise ValueError(f"not calibrated at {frequency / 1e6:g} MHz: {trouble}")
        if trouble:
            warnings.warn(f"at {frequency / 1e6:g} MHz, {trouble}", stacklevel=1)
        calibration = extended(calibration, frequency, factors, quality._asdict())
        report += [f"{frequency / 1e6:g} MHz: {quality}", "channel  gain dB  phase deg"]
        report += [
            f"{m:7} {20 * np.log10(abs(factor)):8.2f} {np.degrees(np.angle(factor)):10.2f}"
            for m, factor in enumerate(factors)
        ]
    assert calibration is not None
    calibration.save(options.out)
    print(*report, f"Wrote these corrections to {options.out}", sep="\n")
