"""From sample streams to one covariance a window, however the streams are cut."""

import copy
import itertools
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..model import checks
from ..model.array import MAX_ELEMENTS
from .clock import Clock, Mark
from .offsets import stands_out
from .oversampling import Oversampling
from .products import add_products, addresses_of, new_buffer, new_workspace, take_means

DEFAULT_WINDOW, LONGEST_WINDOW = 8192, 2**40
MOST_BUFFERED = 2**25  # samples of all channels together, when windows overlap
_CHUNK = 8192
_SHORTEST_BURST = 16
_MEASURE_FIRST, _MEASURE_EVERY = 4, 64  # windows: a look costs as much as summing several


class Window(NamedTuple):
    covariance: np.ndarray
    offset: int
    snapshots: int | None
    independent: float | None
    """The snapshots that count: fewer when oversampled, more when averaged."""
    time: float | None = None
    frequency: float | None = None
    mean: np.ndarray | None = None
    """Of each channel's samples, where that is more than chance. The covariance includes it."""
    clipped: int | None = None


def bare_window(
    covariance: np.ndarray, index: int, snapshots: int | None, frequency: float | None = None
) -> Window:
    """Describe a matrix that came without a tag, by its place in a series."""
    return Window(covariance, index * (snapshots or 1), snapshots, snapshots, None, frequency)


class _Average:
    """An exponential average of covariances and means, which a bad window restarts."""

    def __init__(self, keep: float) -> None:
        self._keep, self._total = keep, np.zeros(())
        self._weight = self._squared_weight = 0.0

    def add(self, covariance: np.ndarray, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """Return the two averages, and how many equal windows they are worth."""
        if not (np.isfinite(covariance).all() and covariance.any()):
            self._total, self._weight, self._squared_weight = np.zeros(()), 0.0, 0.0
            return covariance, mean, 1.0
        self._total = self._keep * self._total + np.vstack([covariance, mean])
        self._weight = self._keep * self._weight + 1
        self._squared_weight = self._keep**2 * self._squared_weight + 1
        average, worth = self._total / self._weight, self._weight**2 / self._squared_weight
        return average[:-1].astype(np.complex64), average[-1], worth


class Windows:
    """Cuts M streams into windows, none of which spans a gap or a retune.

    Sums run over chunks that are counted from the window's start, so that even the rounding
    is the same however the samples arrive.
    """

    def __init__(
        self,
        channels: int,
        window: int = DEFAULT_WINDOW,
        overlap: int = 0,
        averaging: float = 0.0,
        sample_rate: float | None = None,
    ) -> None:
        self.channels = channels = checks.whole("the number of channels", channels, 2, MAX_ELEMENTS)
        self._window = window = checks.whole("window", window, 1, LONGEST_WINDOW)
        self._overlap = checks.whole("overlap, in samples,", overlap, 0, window - 1)
        if self._overlap:
            checks.whole("a window that overlaps", window, 1, MOST_BUFFERED // channels)
        self._hop = window - self._overlap
        self._averaging = checks.number("averaging", averaging, 0, 0.9999)
        self._rate = None if sample_rate is None else checks.positive("sample_rate", sample_rate)
        self._chunk = window if self._overlap else min(window, _CHUNK)
        self._buffer = new_buffer(channels, self._chunk)
        self._rows, self._workspace = list(self._buffer), new_workspace(channels)
        self._in_buffer = addresses_of(self._rows, self._chunk)
        self._total = np.zeros((channels + 1, channels), complex)
        self._add(self._in_buffer, 0, 0)  # compile before streaming starts
        covariance, mean = take_means(self._total, 1)
        stands_out(mean, covariance, 1.0)
        self.keeps_rest = False
        """Whether the samples before a break make a short window, rather than none."""
        self.rewind()

    def rewind(self, position: int = 0) -> None:
        """Forget the stream: the next sample has this number in a new one."""
        self.position, self.clock = position, Clock(self._rate)
        self._marks: deque[Mark] = deque()
        self.restart()

    def restart(self) -> None:
        """Drop the unfinished window, and begin one at the next sample."""
        self._total[:] = self._clipped = 0
        self._filled = self._summed = self._reused = self._finished = 0
        self._average, self._oversampling = _Average(self._averaging), Oversampling()

    def expect(self, marks: Iterable[Mark]) -> None:
        """Queue marks, in order, before the samples that they concern."""
        self._marks.extend(marks)

    def feed(self, streams: Sequence[np.ndarray], most: int = 64) -> tuple[list[Window], int]:
        """Take samples until `most` windows are done. Return those, and how many were taken."""
        windows: list[Window] = []
        taken, length, marks = 0, len(streams[0]), self._marks
        is_whole = length >= self._chunk and not self._overlap and len(streams) == self.channels
        in_place = addresses_of(streams, length) if is_whole else None
        while taken < length and len(windows) < most:
            while marks and marks[0].offset <= self.position:
                before = copy.copy(self.clock)
                if self.clock.apply(marks.popleft()):
                    windows += self.flush(1, before) if self.keeps_rest else []
                    self.restart()
            if self._filled == self._chunk:
                self._add(self._in_buffer, 0, self._filled)
                self._summed, self._filled = self._summed + self._filled, 0
            filled, missing = self._filled, self._window - self._summed - self._filled
            reach = min(length - taken, marks[0].offset - self.position if marks else length)
            count = min((reach - 1) // self._chunk, most - len(windows))
            if count > 0 and in_place is not None and missing == self._window == self._chunk:
                windows += self._sum_in_place(streams, in_place, taken, count)
                taken += count * self._window
                continue
            step = min(reach, self._chunk - filled, missing)
            if step == self._chunk and in_place is not None and not self._is_measured():
                self._add(in_place, taken, step)  # copying it first would cost as much again
                self._summed += step
            else:
                for row, stream in zip(self._rows, streams):
                    row[filled : filled + step] = stream[taken : taken + step]
                self._filled += step
            taken, self.position = taken + step, self.position + step
            self._clipped |= self.clock.clipped
            if step == missing:
                windows.append(self._finish(self.clock))
            if marks and marks[0].ends_burst and marks[0].offset == self.position:
                windows += self.flush(max(_SHORTEST_BURST, 2 * self.channels))
        return windows, taken

    def skip(self, count: int) -> None:
        """Pass over samples, but not over their marks."""
        self.position += count
        while self._marks and self._marks[0].offset <= self.position:
            self.clock.apply(self._marks.popleft())
        self.restart()

    def flush(self, shortest: int, clock: Clock | None = None) -> list[Window]:
        """End the unfinished window here, and return it if it has so many new samples."""
        fresh = self._summed + self._filled - self._reused
        windows = [self._finish(clock or self.clock)] if fresh >= shortest else []
        self.restart()
        return windows

    def _add(self, addresses: Any, first: int, length: int) -> None:
        add_products(addresses, first, length, *self._workspace, self._total[None])

    def _is_measured(self) -> bool:
        """Whether this window's samples will be wanted, to see how far they are oversampled."""
        return self._finished % _MEASURE_EVERY == 0 or self._finished < _MEASURE_FIRST

    def _sum_in_place(
        self, streams: Sequence[np.ndarray], addresses: np.ndarray, first: int, count: int
    ) -> list[Window]:
        """Sum whole windows in one call, since their samples push Python out of the cache."""
        window, totals, windows = self._window, np.zeros((count, *self._total.shape), complex), []
        add_products(addresses, first, window, *self._workspace, totals)
        for at, total in zip(itertools.count(first, window), totals):
            for row, stream in zip(self._rows, streams) if self._is_measured() else ():
                row[:window] = stream[at : at + window]
            self.position, self._clipped = self.position + window, self.clock.clipped
            windows.append(self._window_of(total, window, self.clock))
        return windows

    def _finish(self, clock: Clock) -> Window:
        if self._filled:
            self._add(self._in_buffer, 0, self._filled)
        return self._window_of(self._total, self._summed + self._filled, clock)

    def _window_of(self, total: np.ndarray, count: int, clock: Clock) -> Window:
        covariance, mean = take_means(total, count)
        clipped, self._clipped = self._clipped or None, 0
        if self._is_measured():
            self._oversampling.measure(self._buffer[:, : min(count, self._chunk)], covariance)
        independent = float(count)
        if self._averaging:
            covariance, mean, worth = self._average.add(covariance, mean)
            independent += (worth - 1) * self._hop
        if self._overlap:
            self._buffer[:, : self._overlap] = self._buffer[:, self._hop : self._window]
        self._filled = self._reused = self._overlap
        self._summed, self._finished = 0, self._finished + 1
        offset = self.position - count
        independent = max(independent / self._oversampling.factor, 1.0)
        time = clock.time(offset + count / 2)
        dc = mean if stands_out(mean, covariance, independent) else None
        return Window(covariance, offset, count, independent, time, clock.frequency, dc, clipped)
