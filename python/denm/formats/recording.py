"""Stored samples of any format, behind one interface."""

from __future__ import annotations

import bisect
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from ..model import checks
from ..model.array import Array
from ..model.calibration import Calibration, of_channels
from ..model.positions import OK, Position, PositionTrack, on_compass, stamped
from ..model.result import Result
from ..streams.clock import Clock, Mark
from .response_file import Response


class Aperture(NamedTuple):
    """The antennas from sample `offset` on."""

    offset: int
    array: Array | None = None
    """In the array's own frame."""
    tilt_deg: float = 0.0
    """Of +x, above the horizon."""
    roll_deg: float = 0.0
    """Right-handed, about +x."""

    def levelled(self, array: Array) -> Array:
        """Return the positions with z truly up, and +x above or below where it was."""
        if not (self.tilt_deg or self.roll_deg):
            return array
        x, y, z = array.positions.T
        rolled = (y + 1j * z) * np.exp(1j * np.radians(self.roll_deg))
        tilted = (x + 1j * rolled.imag) * np.exp(1j * np.radians(self.tilt_deg))
        return Array(np.round(np.c_[tilted.real, rolled.real, tilted.imag], 12))


def _holding(entries: Sequence[Any], sample: int) -> Any:
    """Return the last entry that begins by this sample, or else the first."""
    return entries[max(bisect.bisect(entries, sample, key=itemgetter(0)) - 1, 0)]


def _without_timing(mark: Mark) -> Mark:
    return mark._replace(time=None, rate=None, frequency=None, gap=False)


@dataclass
class Recording:
    channels: int
    length: int
    read: Callable[[int, int], np.ndarray]
    """read(start, count) returns shape (channels, count), or (count, M, M) of covariances."""
    holds_covariances: bool = False
    marks: list[Mark] = field(default_factory=list)
    apertures: list[Aperture] = field(default_factory=lambda: [Aperture(0)])
    heading_deg: float | None = None
    calibration: Calibration | None = None
    response: Response | None = None
    beacon: tuple[float, float] | None = None
    """The azimuth and elevation of the reference, in a recording of calibration captures."""
    track: PositionTrack = field(default_factory=PositionTrack)
    """The station's place and heading, on the clock of the marks."""
    steps: list[tuple[int, Position]] = field(default_factory=list)
    """The same, where the file gives it by the sample from which it holds."""
    origins: list[tuple[int, int]] = field(default_factory=lambda: [(0, 0)])
    """The first sample of each stretch that is kept, and its number in the file."""
    name: str = "the recording"

    @property
    def array(self) -> Array | None:
        first = self.apertures[0]
        return first.array and first.levelled(first.array)

    @property
    def frequency(self) -> float | None:
        return next((mark.frequency for mark in self.marks if mark.frequency), None)

    @property
    def sample_rate(self) -> float | None:
        return next((mark.rate for mark in self.marks if mark.rate), None)

    def settings(self) -> dict[str, Any]:
        """Return what it holds of an estimator's settings."""
        held = {name: getattr(self, name) for name in ("heading_deg", "calibration", "response")}
        return {name: value for name, value in held.items() if value is not None}

    def aperture_at(self, sample: int) -> Aperture:
        return _holding(self.apertures, sample)

    def stamp(self, result: Result) -> Result:
        """Return the result with its moment's place and heading, and the file's sample number."""
        offset = result.sample_offset
        if self.steps:
            middle = offset + (result.sample_count or result.snapshots or 0) // 2
            result = stamped(result, _holding(self.steps, middle)[1])
        elif self.track:
            result = self.track.stamp(result)
        first, in_file = _holding(self.origins, offset)
        return result._replace(sample_offset=offset - first + in_file)

    def _breaks(self, clock: Clock) -> list[Mark]:
        """Return all that is known at each gap or retune."""
        return [clock.state(mark.offset) for mark in self.marks if clock.apply(mark)]

    def longest_stretch(self) -> int:
        """Return the most samples in a row without a gap or a retune."""
        breaks = [mark.offset for mark in self._breaks(Clock())]
        return int(np.diff([0, *breaks, self.length]).max())

    def at_rate(self, rate: float) -> Recording:
        """Return it with this sample rate, whatever it says itself."""
        # Its own rate tells where it is broken, since its times were counted by that.
        clock, marks = Clock(None if self.sample_rate else rate), [Mark(0, rate=rate)]
        for mark in self.marks:
            if clock.apply(mark):
                marks.append(mark._replace(rate=None, gap=True))
            else:
                marks.append(_without_timing(mark))
        return replace(self, marks=marks).with_steps(self.steps)

    def timed(self) -> Recording:
        """Return it with times, counted from its start if it has a rate but no clock."""
        if any(mark.time is not None for mark in self.marks):
            return self
        marks, time, before = [], Fraction(0), Mark(0, rate=self.sample_rate)
        for state in self._breaks(Clock()):
            if before.rate is None:
                return self
            time += (state.offset - before.offset) / Fraction(before.rate)
            before = state._replace(time=time, rate=state.rate or before.rate, gap=True)
            marks.append(before)
        others = [_without_timing(m) for m in self.marks if m.ends_burst or m.clipped is not None]
        return replace(self, marks=sorted(others + marks, key=itemgetter(0)))

    def with_steps(self, steps: list[tuple[int, Position]]) -> Recording:
        """Return it with these positions, which also make its track where times can be had."""
        if not steps:
            return self
        recording = self.timed() if len(steps) > 1 else self
        clock, marks, track = Clock(), recording.marks[::-1], PositionTrack()
        for sample, position in steps:
            while marks and marks[-1].offset <= sample:
                clock.apply(marks.pop())
            if (time := clock.time(sample)) is not None or len(steps) == 1:
                track.add(position._replace(time=time or 0.0))
        return replace(recording, steps=steps, track=track)

    def headed(self, heading_deg: float) -> Recording:
        """Return it with this heading throughout."""
        heading_deg = checks.number("heading_deg", heading_deg)

        def turned(position: Position) -> Position:
            status = position.status if position.latitude_deg is None else OK
            return position._replace(heading_deg=on_compass(heading_deg), status=status)

        steps = [(sample, turned(position)) for sample, position in self.steps]
        track = PositionTrack(map(turned, self.track))
        return replace(self, heading_deg=heading_deg, steps=steps, track=track)

    def picked(self, channels: Sequence[int]) -> Recording:
        """Return these channels, in this order, each with its own position and correction."""
        rows = [checks.whole("a channel", m, 0, self.channels - 1) for m in channels]
        if len(set(rows)) != len(rows) or len(rows) < 2:
            raise ValueError(f"pick two channels or more, each of them once, not {rows}")
        if rows == list(range(self.channels)):
            return self
        if self.response:
            warnings.warn(f"the response in {self.name} is for all its channels", stacklevel=2)

        def read(start: int, count: int) -> np.ndarray:
            values = self.read(start, count)
            return values[:, rows][:, :, rows] if self.holds_covariances else values[rows]

        def renumbered(bits: int | None) -> int | None:
            return bits and sum((bits >> row & 1) << m for m, row in enumerate(rows))

        return replace(
            self,
            marks=[mark._replace(clipped=renumbered(mark.clipped)) for mark in self.marks],
            channels=len(rows),
            read=read,
            apertures=[
                aperture._replace(array=aperture.array and Array(aperture.array.positions[rows]))
                for aperture in self.apertures
            ],
            calibration=self.calibration and of_channels(self.calibration, rows),
            response=None,
        )

    def cut_to(self, spans: Sequence[tuple[int, int]]) -> Recording:
        """Return only these spans of samples, one after another, with a gap before each."""
        firsts = np.cumsum([0] + [end - start for start, end in spans]).tolist()
        clock, news, marks = Clock(), self.marks[::-1], []
        for (start, end), first in zip(spans, firsts):
            while news and news[-1].offset <= start:
                clock.apply(news.pop())
            marks.append(clock.state(start)._replace(offset=first, gap=True, clipped=clock.clipped))
            while news and news[-1].offset < end + news[-1].ends_burst:
                clock.apply(mark := news.pop())
                marks.append(mark._replace(offset=mark.offset - start + first))

        def moved(entries: Sequence[Any]) -> list[tuple[int, Any]]:
            kept = []
            for (start, end), first in zip(spans, firsts):
                low, high = (
                    bisect.bisect(entries, at, key=itemgetter(0)) for at in (start, end - 1)
                )
                within = entries[max(low - 1, 0) : high]
                kept += [(max(entry[0] - start, 0) + first, entry) for entry in within]
            return kept

        def read(start: int, count: int) -> np.ndarray:
            pieces, end = [], start + count
            while start < end:
                index = bisect.bisect(firsts, start) - 1
                stop = min(end, firsts[index + 1])
                pieces.append(self.read(spans[index][0] + start - firsts[index], stop - start))
                start = stop
            return np.concatenate(pieces, axis=1)

        return replace(
            self,
            length=firsts[-1],
            read=read,
            marks=marks,
            apertures=changes_in([m._replace(offset=at) for at, m in moved(self.apertures)]),
            steps=[(at, position) for at, (_, position) in moved(self.steps)],
            origins=[(first, start) for (start, _), first in zip(spans, firsts)],
        )


def changes_in(entries: Sequence[Any]) -> list[Any]:
    """Drop each entry that differs from the one before only in its first sample."""
    return [*entries[:1], *(b for a, b in pairwise(entries) if a[1:] != b[1:])]


def _are_in_step(one: Recording, other: Recording) -> bool:
    """Return whether each is tuned and timed as the other wherever it breaks."""
    clocks, length = (Clock(), Clock()), min(one.length, other.length)
    news = [(mark, clock) for r, clock in zip((one, other), clocks) for mark in r.marks]
    news = sorted((item for item in news if item[0].offset < length), key=lambda i: i[0].offset)
    for index, (mark, clock) in enumerate(news):
        clock.apply(mark)
        if index + 1 < len(news) and news[index + 1][0].offset == mark.offset:
            continue
        a, b = (clock.state(mark.offset) for clock in clocks)
        if a.frequency and b.frequency and a.frequency != b.frequency:
            return False
        if (
            a.rate
            and a.time is not None
            and b.time is not None
            and abs(a.time - b.time) * a.rate > 0.5
        ):
            return False
    return True


def joined(parts: Sequence[Recording]) -> Recording:
    """Return the channels of all the parts. The first says what is known of them."""
    first, shortest = parts[0], min(parts, key=lambda part: part.length)
    if len(parts) == 1:
        return first
    if any(part.holds_covariances for part in parts):
        raise ValueError("give one file of covariances at a time")
    for part in parts:
        if part.sample_rate != first.sample_rate:
            raise ValueError(f"{first.name} and {part.name} have different sample rates")
    if stray := next((part for part in parts[1:] if not _are_in_step(first, part)), None):
        warnings.warn(
            f"{first.name} and {stray.name} differ in their times or frequencies; bearings are "
            "wrong unless their samples were taken together",
            stacklevel=2,
        )
    if any(part.length != shortest.length for part in parts):
        warnings.warn(
            f"{shortest.name} is truncated: using {shortest.length} samples of each file",
            stacklevel=2,
        )
    return replace(
        first,
        channels=sum(part.channels for part in parts),
        length=shortest.length,
        read=lambda start, count: np.concatenate([part.read(start, count) for part in parts]),
        marks=[mark for mark in first.marks if mark.offset < shortest.length + mark.ends_burst],
    )
