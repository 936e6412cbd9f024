"""Channels that are measured whether or not anything is detected in them."""

from collections.abc import Sequence

import numpy as np

from .band_sums import BIN_SPREAD, FRAMES

Channel = tuple[float, float]
"""A centre and a bandwidth, in hertz."""


class Watching:
    """Sums each watched channel of the band over an interval of tiles."""

    def __init__(self, bins: int, rate: float, interval: int) -> None:
        self._bins, self._rate, self._interval = bins, rate, interval
        self.plan((), 0.0)

    def plan(self, channels: Sequence[Channel], tuner: float) -> None:
        """Begin anew. A channel outside the band waits for a retune."""
        self.channels = tuple(channels)
        self._in_band = [each for each in channels if abs(each[0] - tuner) < self._rate / 2]
        self._spans = []
        for centre, width in self._in_band:
            middle = ((centre - tuner) / self._rate + 0.5) * self._bins
            reach = max(width / self._rate * self._bins - 1, 0) / 2
            low, high = (min(max(round(middle + x), 0), self._bins - 1) for x in (-reach, reach))
            self._spans.append(slice(low, high + 1))
        self._first: int | None = None
        self._sums = np.zeros(0)
        self._has_spoken: set[int] = set()

    def add(self, rows: np.ndarray, tile: int) -> None:
        if not self._spans:
            return
        if self._first is None:
            self._first, self._sums = tile, np.zeros((len(self._spans), rows.shape[1]))
        for total, span in zip(self._sums, self._spans):
            total += rows[span].sum(axis=0)

    def note(self, frequency: float) -> bool:
        """Take note of an emission. Return whether it lies in a watched channel."""
        near = self._rate / self._bins
        owners = {
            index
            for index, (centre, width) in enumerate(self._in_band)
            if abs(frequency - centre) <= max(width, near) / 2
        }
        self._has_spoken |= owners
        return bool(owners)

    def is_due(self, tile: int) -> bool:
        return self._first is not None and tile - self._first >= self._interval

    def take(self) -> list[tuple[Channel, int, np.ndarray, float]]:
        """End the interval. Return the channels in which no emission was noted.

        Each comes with its first tile, its row, and the independent snapshots in that.
        """
        first, has_spoken, self._first, self._has_spoken = (
            self._first,
            self._has_spoken,
            None,
            set(),
        )
        if first is None:
            return []
        return [
            (channel, first, row, row[FRAMES] / min(BIN_SPREAD, span.stop - span.start))
            for index, (channel, span, row) in enumerate(
                zip(self._in_band, self._spans, self._sums)
            )
            if index not in has_spoken
        ]
