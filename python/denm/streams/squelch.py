"""A power squelch that opens and closes all channels together, and its meter."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..model import checks

_SMOOTHING = 32  # samples
_HYSTERESIS = 10 ** (-2 / 10)
_LEVELS_A_SECOND = 10


def _decibels(power: float) -> float:
    return 10 * math.log10(max(power, 1e-30))


class Squelch:
    def __init__(self, threshold_db: float | None) -> None:
        self.set_threshold(threshold_db)
        self._recent, self.is_open = np.zeros(_SMOOTHING - 1), False

    def set_threshold(self, threshold_db: float | None) -> None:
        """None keeps the squelch open."""
        if threshold_db is None:
            self._threshold = -1.0
        else:
            self._threshold = 10 ** (checks.number("squelch_db", threshold_db, -300, 300) / 10)

    def levels(self, streams: np.ndarray) -> np.ndarray:
        """Return the mean power of the channels at each sample, smoothed."""
        with np.errstate(all="ignore"):
            power = np.mean(np.square(np.abs(streams)), axis=0, dtype=float)
        power = np.r_[self._recent, np.where(np.isfinite(power), power, 0.0)]
        self._recent = power[1 - _SMOOTHING :]
        return np.convolve(power, np.full(_SMOOTHING, 1 / _SMOOTHING), "valid")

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
