"""Picks one channel out of M streams: for the block and the command alike."""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..model import checks
from ..model.array import MAX_ELEMENTS
from .clock import Clock, Mark
from .filtering import LONGEST_PIECE, ChannelFilter
from .squelch import Level, Meter, Squelch

_NARROWEST, _WIDEST = 1 / 20_000, 0.8  # of the sample rate; the narrowest has a million taps
_SLOWEST = 1.25  # the output's rate, in bandwidths, that still holds the filter's skirts


class Selection(NamedTuple):
    samples: np.ndarray
    """complex64, with a row for each channel."""
    marks: list[Mark]
    """Their offsets count the samples that have come out."""
    levels: list[Level]


class Selector:
    """Tunes, filters, decimates and squelches, with the same result however the streams are cut.

    The settings are those of `channel_selector`. No output mixes samples from before and after a
    gap or a retune.
    """

    def __init__(
        self,
        channels: int,
        sample_rate: float,
        frequency: float,
        offset_hz: float = 0.0,
        bandwidth_hz: float = 12_500.0,
        decimation: int | None = None,
        squelch_db: float | None = None,
    ) -> None:
        self.channels = channels = checks.whole("channels", channels, 1, MAX_ELEMENTS)
        self.input_rate = rate = checks.positive("sample_rate", sample_rate)
        width = checks.number("bandwidth_hz", bandwidth_hz, _NARROWEST * rate, _WIDEST * rate)
        if decimation is None:
            decimation = max(int(rate / (2 * width)), 1)
        most = max(int(rate / (_SLOWEST * width)), 1)
        self._decimation = checks.whole("decimation", decimation, 1, most)
        self.rate = rate / self._decimation
        self._reach = (rate - width) / 2
        self.set_offset_hz(offset_hz)
        self._offset_hz = self._asked_offset_hz
        self._clock = Clock(rate, checks.positive("frequency", frequency))
        self.squelch, self._meter = Squelch(squelch_db), Meter(self.rate)
        self._filter = ChannelFilter(
            channels, self._offset_hz / rate, width / rate, self._decimation
        )
        self.rewind()

    def set_offset_hz(self, offset_hz: float) -> None:
        """Safe from any thread. It holds from the next `feed` on."""
        self._asked_offset_hz = checks.number("offset_hz", offset_hz, -self._reach, self._reach)

    def rewind(self, position: int = 0, written: int = 0) -> None:
        """Forget the stream: the next samples in and out have these numbers in a new one."""
        self.position, self.written = position, written
        self._clock = Clock(self.input_rate, self._clock.frequency)
        self._marks: deque[Mark] = deque()
        self._restart()

    def _restart(self) -> None:
        self._filter.restart()
        self._next_instant = self.position + self._filter.delay
        self._is_broken = True

    def expect(self, marks: Iterable[Mark]) -> None:
        """Queue marks, in order, before the samples that they concern."""
        self._marks.extend(marks)

    def feed(self, streams: Sequence[np.ndarray] | np.ndarray) -> Selection:
        """Take all of these samples, and return what they complete."""
        if (offset_hz := self._asked_offset_hz) != self._offset_hz:
            self._offset_hz = offset_hz
            self._filter.tune(offset_hz / self.input_rate)
            self._restart()
        passed = [np.empty((self.channels, 0), np.complex64)]
        marks: list[Mark] = []
        levels: list[Level] = []
        taken, length, news = 0, len(streams[0]), self._marks
        while taken < length:
            while news and news[0].offset <= self.position:
                if self._clock.apply(news.popleft()):
                    self._restart()
            step = min(length - taken, LONGEST_PIECE)
            step = min(step, news[0].offset - self.position) if news else step
            filtered = self._filter.feed([stream[taken : taken + step] for stream in streams])
            taken, self.position = taken + step, self.position + step
            while filtered.size:
                piece, filtered = filtered[:, : self._meter.room], filtered[:, self._meter.room :]
                powers = self.squelch.levels(piece)
                passed += self._gate(piece, powers, marks)
                levels += self._meter.add(powers, self.squelch.is_open)
        return Selection(np.concatenate(passed, axis=1), marks, levels)

    def _gate(self, samples: np.ndarray, powers: np.ndarray, marks: list[Mark]) -> list[np.ndarray]:
        """Return the spans that the squelch passes, and add their marks."""
        spans = []
        for begin, end, ends_burst in self.squelch.open_spans(powers):
            if self._is_broken or begin > 0:
                time = self._clock.exact_time(self._next_instant + begin * self._decimation)
                frequency = (self._clock.frequency or 0.0) + self._offset_hz
                marks.append(Mark(self.written, time, self.rate, frequency, gap=True))
            spans.append(samples[:, begin:end])
            self.written += end - begin
            if ends_burst:
                marks.append(Mark(self.written, ends_burst=True))
            self._is_broken = ends_burst
        self._is_broken |= not self.squelch.is_open
        self._next_instant += len(powers) * self._decimation
        return spans
