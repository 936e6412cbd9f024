"""Picks one channel out of M streams: for the block and the command alike."""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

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


class _Channel(NamedTuple):
    offset_hz: float
    bandwidth_hz: float
    decimation: int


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
        self.channels = checks.whole("channels", channels, 1, MAX_ELEMENTS)
        self.input_rate = rate = checks.positive("sample_rate", sample_rate)
        self._given_decimation = decimation
        self._channel = self._asked = self._checked(offset_hz, bandwidth_hz)
        self._clock = Clock(rate, checks.positive("frequency", frequency))
        self.squelch = Squelch(squelch_db)
        self._build_filter()
        self.rewind()

    def _checked(self, offset_hz: float, bandwidth_hz: float) -> _Channel:
        rate, decimation = self.input_rate, self._given_decimation
        width = checks.number("bandwidth_hz", bandwidth_hz, _NARROWEST * rate, _WIDEST * rate)
        if decimation is None:
            decimation = max(int(rate / (2 * width)), 1)
        most, reach = max(int(rate / (_SLOWEST * width)), 1), (rate - width) / 2
        decimation = checks.whole("decimation", decimation, 1, most)
        return _Channel(checks.number("offset_hz", offset_hz, -reach, reach), width, decimation)

    def _build_filter(self) -> None:
        (offset_hz, width, decimation), rate = self._channel, self.input_rate
        self.rate = rate / decimation
        self._meter = Meter(self.rate)
        self._filter = ChannelFilter(self.channels, offset_hz / rate, width / rate, decimation)

    def tune(self, **changes: Any) -> None:
        """Set `offset_hz`, `bandwidth_hz` or both, from any thread, for the next `feed` on."""
        offset_hz, bandwidth_hz, _ = self._asked._replace(**changes)
        self._asked = self._checked(offset_hz, bandwidth_hz)

    def _retune(self, channel: _Channel) -> None:
        before, self._channel = self._channel, channel
        if channel.bandwidth_hz == before.bandwidth_hz:
            self._filter.tune(channel.offset_hz / self.input_rate)
        else:
            self._build_filter()
        self._restart()

    def rewind(self, position: int = 0, written: int = 0) -> None:
        """Forget the stream: the next samples in and out have these numbers in a new one."""
        self.position, self.written = position, written
        self._clock = Clock(self.input_rate, self._clock.frequency)
        self._marks: deque[Mark] = deque()
        self._marked_clipped = 0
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
        if (asked := self._asked) != self._channel:
            self._retune(asked)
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
        spans, (offset_hz, _, decimation) = [], self._channel
        for begin, end, ends_burst in self.squelch.open_spans(powers):
            if self._is_broken or begin > 0:
                time = self._clock.exact_time(self._next_instant + begin * decimation)
                frequency = (self._clock.frequency or 0.0) + offset_hz
                marks.append(Mark(self.written, time, self.rate, frequency, gap=True))
            if self._clock.clipped != self._marked_clipped:
                self._marked_clipped = self._clock.clipped
                marks.append(Mark(self.written, clipped=self._marked_clipped))
            spans.append(samples[:, begin:end])
            self.written += end - begin
            if ends_burst:
                marks.append(Mark(self.written, ends_burst=True))
            self._is_broken = ends_burst
        self._is_broken |= not self.squelch.is_open
        self._next_instant += len(powers) * decimation
        return spans
