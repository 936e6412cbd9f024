"""A power squelch that opens and closes all channels together, and its meter."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..model import checks
from ..numerics.jit import kernel

_SMOOTHING = 32  # samples
_HYSTERESIS = 10 ** (-2 / 10)
_LEVELS_A_SECOND = 10


def _decibels(power: float) -> float:
    return 10 * math.log10(max(power, 1e-30))


@kernel
def _smoothed_powers(streams: np.ndarray, recent: np.ndarray) -> np.ndarray:
    """`recent` holds the powers just before these samples, and is brought up to date."""
    channels, count = streams.shape
    powers, levels = np.empty(len(recent) + count), np.empty(count)
    for n in range(len(recent)):
        powers[n] = recent[n]
    for n in range(count):
        power = 0.0
        for m in range(channels):
            power += streams[m, n].real ** 2 + streams[m, n].imag ** 2
        powers[len(recent) + n] = power / channels if math.isfinite(power) else 0.0
    for n in range(count):
        total = 0.0
        for i in range(_SMOOTHING):  # a running sum would keep the rounding of a loud burst
            total += powers[n + i]
        levels[n] = total / _SMOOTHING
    for n in range(len(recent)):
        recent[n] = powers[count + n]
    return levels


class Squelch:
    def __init__(self, threshold_db: float | None) -> None:
        self.set_threshold(threshold_db)
        self._recent, self.is_open = np.zeros(_SMOOTHING - 1), False
        self.levels(np.empty((1, 0), np.complex64))  # compile before streaming starts

    def set_threshold(self, threshold_db: float | None) -> None:
        """None keeps the squelch open."""
        if threshold_db is None:
            self._threshold = -1.0
        else:
            self._threshold = 10 ** (checks.number("squelch_db", threshold_db, -300, 300) / 10)

    def levels(self, streams: np.ndarray) -> np.ndarray:
        """Return the mean power of the channels at each sample, smoothed."""
        return _smoothed_powers(np.ascontiguousarray(streams), self._recent)

    def open_spans(self, levels: np.ndarray) -> Iterator[tuple[int, int, bool]]:
        """Yield each span of samples to pass, and whether the squelch closes at its end."""
        threshold, at = self._threshold, 0
        loud = np.flatnonzero(levels > threshold)
        quiet = np.flatnonzero(levels < _HYSTERESIS * threshold)
        while at < len(levels):
            if not self.is_open:
                if (index := np.searchsorted(loud, at)) == len(loud):
                    return
                at = int(loud[index])
            index = np.searchsorted(quiet, at)
            self.is_open = bool(index == len(quiet))
            end = len(levels) if self.is_open else int(quiet[index]) + 1
            yield at, end, not self.is_open
            at = end


class Level(NamedTuple):
    mean_db: float
    peak_db: float
    is_open: bool


class Meter:
    """Sums up the squelch's levels, ten times a second."""

    def __init__(self, rate: float) -> None:
        self._period = self.room = math.ceil(rate / _LEVELS_A_SECOND)
        self._total = self._peak = 0.0

    def add(self, levels: np.ndarray, is_open: bool) -> list[Level]:
        """Take at most `room` levels. Return the reading that they complete, if any."""
        self.room -= len(levels)
        self._total += float(levels.sum())
        self._peak = max(self._peak, float(levels.max()))
        if self.room:
            return []
        reading = Level(_decibels(self._total / self._period), _decibels(self._peak), is_open)
        self.room, self._total, self._peak = self._period, 0.0, 0.0
        return [reading]
