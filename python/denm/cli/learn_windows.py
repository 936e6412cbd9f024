"""The windows of a recording that a response can be learnt from."""

import argparse
import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..formats import calibration_file
from ..formats.recording import Recording
from ..model.calibration import Calibration
from ..streams.selection import Selector
from ..streams.windows import DEFAULT_WINDOW, Window, Windows
from . import inputs
from .progress import progress_bar

WINDOW_SECONDS = 0.1  # a car turns by a few degrees in it, at most
NO_CALIBRATION = "none"
_SHORTEST = 8  # samples for each channel
_STORED_SNAPSHOTS = 1000.0  # a stored covariance does not say how many made it
_SAME_MEAN = 0.3  # of its size: how far a DC offset wanders between windows


def windows_in(
    options: argparse.Namespace, recording: Recording, seconds: float | None = None
) -> list[Window]:
    """Return every window, each with its frequency. They last `seconds`, if the rate is known."""
    frequency = inputs.frequency_for(options, recording)
    if options.frequency is not None:
        if len({mark.frequency for mark in recording.marks} - {None}) > 1:
            raise ValueError(f"{recording.name} has several frequencies, so leave out --frequency")
        recording = replace(recording, marks=[m._replace(frequency=None) for m in recording.marks])
    rate, selector = recording.sample_rate, None
    given = {"offset_hz": options.offset, "bandwidth_hz": options.bandwidth}
    if selection := {name: value for name, value in given.items() if value is not None}:
        if recording.holds_covariances:
            raise ValueError("--offset and --bandwidth need samples, not stored covariances")
        rate = inputs.sample_rate_for(options, recording)
        selector = Selector(recording.channels, rate, frequency, **selection)
        rate = selector.rate
    with progress_bar(recording.length) as bar:
        if recording.holds_covariances:
            windows = list(inputs.matrices_of(recording, None, bar))
        else:
            length = round(rate * (seconds or WINDOW_SECONDS)) if rate else DEFAULT_WINDOW
            cutter = Windows(recording.channels, max(length, _SHORTEST * recording.channels))
            windows = list(inputs.windows_of(recording, cutter, bar, True, selector))
    return [window._replace(frequency=window.frequency or frequency) for window in windows]


def shared_offset(windows: list[Window]) -> bool:
    """Return whether the windows' means are the receiver's DC offset.

    A carrier at 0 Hz has a mean too, but that changes with the transmitter's direction.
    """
    means = np.array([window.mean for window in windows if window.mean is not None])
    if 2 * len(means) <= len(windows):
        return False
    usual = np.median(means.real, axis=0) + 1j * np.median(means.imag, axis=0)
    wander = np.median(np.linalg.norm(means - usual, axis=1))
    return bool(wander < _SAME_MEAN * np.linalg.norm(usual))


def without_mean(window: Window) -> Window:
    if window.mean is None:
        return window
    return window._replace(covariance=window.covariance - np.outer(window.mean, window.mean.conj()))


def _flaw_of(window: Window) -> str | None:
    powers, size = window.covariance.diagonal().real, len(window.covariance)
    if not np.isfinite(window.covariance).all():
        return "not finite"
    if powers.min() <= 0:
        return f"with channel {powers.argmin()} silent"
    if window.clipped:
        return "clipped"
    if (window.snapshots or math.inf) < _SHORTEST * size:
        return "too short"
    strongest = np.linalg.eigvalsh(window.covariance / np.sqrt(np.outer(powers, powers)))[-1]
    # Noise alone reaches (1 + sqrt(M / N))^2. Twice the margin leaves no doubt.
    chance = (1 + 2 * math.sqrt(size / (window.independent or _STORED_SNAPSHOTS))) ** 2
    return None if strongest > min(chance, 0.75 * size) else "without a signal"


def is_usable(window: Window, left_out: Counter[str]) -> bool:
    """Count the reason, if it is not."""
    flaw = _flaw_of(window)
    left_out.update([flaw] if flaw else [])
    return flaw is None


def calibration_for(
    options: argparse.Namespace, recording: Recording, own: Path | None = None
) -> Calibration | None:
    """The list's own for this recording comes first, then the flag's, then the recording's."""
    if own is None and options.calibration == NO_CALIBRATION:
        return None
    path = own or options.calibration
    return calibration_file.Calibration.load(path) if path else recording.calibration


def calibrated(window: Window, calibration: Calibration | None) -> np.ndarray:
    if calibration is None:
        return window.covariance
    factors = calibration.corrections(window.frequency or 0.0)
    if len(factors) != len(window.covariance):
        raise ValueError(
            f"the calibration must have the array's {len(window.covariance)} channels, not "
            f"{len(factors)}"
        )
    return window.covariance * np.outer(factors, factors.conj())
