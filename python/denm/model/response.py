"""What each channel of a real array delivers, by direction and frequency."""

from __future__ import annotations

import bisect
import warnings
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .array import Array
from .calibration import NEAR
from .directions import SPEED_OF_LIGHT, steering
from .response_pattern import Pattern, aligned, mismatch, normalised

MAX_FREQUENCIES = 256
MOST_CHANGE = 0.6  # between two patterns that can be blended: 10% in frequency
ERROR_PER_DETUNING = 6.0  # coupled dipoles beside a mast change by about 6% for 1% in frequency
SAME_PLACE = 0.01  # wavelengths


class Response:
    """Patterns at some frequencies, and what lies between them. It never changes."""

    def __init__(self, array: Array, patterns: Iterable[Pattern]) -> None:
        self._array = array
        self._patterns = tuple(sorted(patterns, key=lambda pattern: pattern.frequency))
        checks.whole("the number of frequencies", len(self._patterns), 1, MAX_FREQUENCIES)

    @property
    def array(self) -> Array:
        return self._array

    @property
    def frequencies(self) -> tuple[float, ...]:
        """Those at which it was measured, rising."""
        return tuple(pattern.frequency for pattern in self._patterns)

    @property
    def elevation_range(self) -> tuple[float, float]:
        """The lowest and highest elevation that it has seen, in degrees."""
        lowest, highest = zip(*(pattern.elevation_range for pattern in self._patterns))
        return min(lowest), max(highest)

    def vectors(self, frequency: float, directions: ArrayLike) -> np.ndarray:
        """Return each channel's value, shape (N, M), for unit vectors of shape (N, 3).

        Each row has a mean power of 1, and the rows' common phase is smooth in direction.
        """
        towards, positions = _as_directions(directions), self._array.positions
        below, above, share = self._around(frequency)
        gains, shape = below.gains, below.shape_at(positions, towards)
        if share:
            # Unequal cables turn the gains steadily, which a straight blend would cut short.
            ratios = above.gains / gains
            gains = gains * aligned(ratios, np.ones(len(ratios))) ** share
            shape += share * (aligned(above.shape_at(positions, towards), shape) - shape)
        return normalised(gains * shape * steering(positions, frequency, towards).T)

    def errors(self, frequency: float, directions: ArrayLike) -> np.ndarray:
        """Return the RMS error to expect of `vectors`, relative to their size; shape (N,).

        It grows to 1 far from the directions and frequencies that were seen.
        """
        towards = _as_directions(directions)
        below, above, share = self._around(frequency)
        own = below.errors.at(towards)
        detuned = ERROR_PER_DETUNING * self._detuning(frequency)
        if share:
            own += share * (above.errors.at(towards) - own)
            # The error of a chord grows faster than its length, as measured on the same dipoles.
            detuned = 1.5 * share * (1 - share) * _change(below, above) ** 1.5
        return np.minimum(np.hypot(own, detuned), 1.0)

    def check(self, array: Array, frequency: float) -> None:
        """Raise ValueError for another array, and warn of a frequency far from those measured."""
        below, above, share = self._around(frequency)
        if len(array) != len(self._array):
            raise ValueError(
                f"the response must have the array's {len(array)} channels, not {len(self._array)}"
            )
        moves = array.positions - self._array.positions
        distances = np.linalg.norm(moves - np.median(moves, axis=0), axis=1)
        if distances.max() > SAME_PLACE * SPEED_OF_LIGHT / frequency:
            worst = distances.argmax()
            ours, theirs = (a.positions[worst].round(4).tolist() for a in (self._array, array))
            raise ValueError(
                f"the response is for another array: its element {worst} is at {ours}, not {theirs}"
            )
        is_bridged = share and _change(below, above) <= MOST_CHANGE
        if self._detuning(frequency) > NEAR and not is_bridged:
            nearest = above if share > 0.5 else below
            warnings.warn(
                f"the nearest response is for {nearest.frequency / 1e6:g} MHz, far from "
                f"{frequency / 1e6:g} MHz: bearings may be wrong until you learn one there",
                stacklevel=2,
            )

    def _detuning(self, frequency: float) -> float:
        return min(abs(own - frequency) for own in self.frequencies) / frequency

    def _around(self, frequency: float) -> tuple[Pattern, Pattern, float]:
        """Return the patterns on either side of a frequency, and the upper one's share."""
        index = bisect.bisect(self.frequencies, checks.positive("frequency", frequency))
        below = self._patterns[max(index - 1, 0)]
        above = self._patterns[min(index, len(self._patterns) - 1)]
        span = above.frequency - below.frequency
        return below, above, (frequency - below.frequency) / span if span else 0.0

    def __repr__(self) -> str:
        megahertz = ", ".join(f"{frequency / 1e6:g}" for frequency in self.frequencies)
        return f"<Response of {len(self._array)} channels at {megahertz} MHz>"


def patterns_of(response: Response) -> tuple[Pattern, ...]:
    return response._patterns


def _change(below: Pattern, above: Pattern) -> float:
    """Return the relative change from one pattern to the next, by frequency or by their gains."""
    step = 2 * (above.frequency - below.frequency) / (above.frequency + below.frequency)
    return max(ERROR_PER_DETUNING * step, float(mismatch(below.gains, above.gains)))


def _as_directions(directions: ArrayLike) -> np.ndarray:
    vectors = np.asarray(directions, dtype=float)
    if vectors.ndim != 2 or vectors.shape[1] != 3:
        raise ValueError(f"directions must be unit vectors of shape (N, 3), not {vectors.shape}")
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    if not np.all(np.isfinite(lengths) & (lengths > 0)):
        raise ValueError("directions must be finite, and not zero")
    return vectors / lengths
