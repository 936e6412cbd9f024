"""Stamps a stream of results with positions that come on a clock and at a pace of their own.

Every method is told the time, in seconds on one monotonic clock, and none reads it.
"""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ..formats.nmea import NmeaLog
from ..model.dates import is_date
from ..model.directions import wrapped_deg
from ..model.navigation import Lag, Mounting, Navigator, Reading
from ..model.positions import (
    LONGEST_GAP,
    NO_POSITION,
    OK,
    STALE,
    Position,
    PositionTrack,
    on_compass,
    stamped,
)
from ..model.result import Result

CLOCKS = ("auto", "utc", "arrival")
OUTSIDE_LOG = "the GPS log does not cover the stream's time"

_MOST_POSITIONS = 20_000  # half an hour of a compass
_MOST_WAITING = 20_000  # results: beyond that they go on with the position known so far
_BEACON_INTERVAL = 1.0  # seconds between the messages of a station that stands still
# A stream whose clock is right looks this much later than the GPS: each has its own delay.
_LEAST_DELAY, _MOST_DELAY = -1.0, 2.0
# Matching by arrival is wrong by the difference of two delays that nothing shows. A radio's
# buffers, and a second's sentences on a slow serial line, each take up to about this long.
_ARRIVAL_STD = 0.5  # seconds


class Outlets(NamedTuple):
    result: Callable[[Result], None]
    position: Callable[[Position], None]
    status: Callable[[str], None]
    warning: Callable[[str], None]


class Timing(NamedTuple):
    clock: str = "auto"
    time_offset: float = 0.0
    wait: float = 2.5


class Stamper:
    """Takes whole positions: on the stream's clock, or without a time, as they happen."""

    def __init__(self, name: str | None, timing: Timing, outlets: Outlets, now: float) -> None:
        self.heading_deg: float | None = None
        """Overrides every other heading."""
        self._name, self._timing, self._outlets = name, timing, outlets
        self._track = PositionTrack(most=_MOST_POSITIONS)
        self._waiting: deque[tuple[Result, float]] = deque()
        self._stream_lag = Lag()
        self._latest, self._heard_at = Position(None, status=NO_POSITION), now
        self._is_live, self._is_stale, self._has_results = False, False, False
        self._status, self._trouble = "", ""

    def add_result(self, result: Result, now: float) -> None:
        self._has_results = True
        if result.time is not None:
            self._stream_lag.add(result.time, now)
        self._waiting.append((result, now))
        self._release(now)

    def add_position(self, position: Position, now: float) -> None:
        if self._is_live != (position.time is None):
            self._is_live, self._track = position.time is None, PositionTrack(most=_MOST_POSITIONS)
        self._enter(position._replace(time=now) if self._is_live else position, now)

    def tick(self, now: float) -> None:
        """Call this some times a second."""
        is_silent = now - self._heard_at > LONGEST_GAP and not self._latest.fixed
        if self._is_live and is_silent and not self._is_stale:
            self._is_stale = True
            lost = self._latest.status if self._latest.latitude_deg is None else STALE
            self._publish(Position(None, status=self._trouble or lost))
        self._release(now)

    @property
    def is_idle(self) -> bool:
        return not self._waiting

    def flush(self) -> None:
        self._release(math.inf)

    def _enter(self, position: Position, now: float) -> None:
        self._track.add(position)
        self._latest, self._heard_at, self._is_stale, self._trouble = position, now, False, ""
        self._publish(position._replace(time=self._stream_time(position.time or 0.0)))
        self._release(now)

    def _publish(self, position: Position) -> None:
        position = self._dressed(position)
        self._outlets.position(position)
        if self._is_live or not self._has_results:
            self._say(position.status)

    def _say(self, status: str) -> None:
        if status != self._status:
            self._status = status
            self._outlets.status(status)

    def _dressed(self, position: Position) -> Position:
        if self.heading_deg is not None:
            status = position.status if position.latitude_deg is None else OK
            position = position._replace(heading_deg=on_compass(self.heading_deg), status=status)
        return position._replace(station=self._name) if self._name else position

    def _shift(self) -> float | None:
        """Return what turns the stream's time into the track's, once that is known."""
        lag = self._stream_lag.seconds if self._is_live else 0.0
        return None if lag is None else lag + self._timing.time_offset

    def _stream_time(self, track_time: float) -> float | None:
        return None if (shift := self._shift()) is None else track_time - shift

    def _track_time(self, result: Result, arrival: float) -> float | None:
        if result.time is not None and (shift := self._shift()) is not None:
            return result.time + shift
        return self._time_at(arrival) + self._timing.time_offset if self._is_live else None

    def _time_at(self, arrival: float) -> float:
        return arrival

    def _expects_news(self, now: float) -> bool:
        has_fix = self._latest.latitude_deg is not None or not self._track
        return has_fix and not self._trouble and now - self._heard_at <= LONGEST_GAP

    def _position_at(self, time: float | None) -> Position:
        position = self._track.at(time)
        is_explained = position.latitude_deg is None and self._trouble
        return position._replace(status=self._trouble) if is_explained else position

    def _release(self, now: float) -> None:
        while self._waiting:
            result, arrival = self._waiting[0]
            time = self._track_time(result, arrival)
            is_early = not self._track if time is None else not self._track.reaches(time)
            may_wait = now - arrival < self._timing.wait and len(self._waiting) <= _MOST_WAITING
            if is_early and may_wait and self._expects_news(now):
                return
            self._waiting.popleft()
            position = self._dressed(self._position_at(time))
            if not self._is_live:
                self._say(position.status)
            if time is not None and self.heading_deg is None and self._goes_by_arrival(result):
                # Looking two deviations away also finds a corner that has just ended.
                result = _widened(result, self._turn_deg(time, 2 * _ARRIVAL_STD) / 2)
            self._outlets.result(stamped(result, position))

    def _goes_by_arrival(self, result: Result) -> bool:
        return self._is_live

    def _turn_deg(self, time: float, seconds: float) -> float:
        """Return the larger of the heading's turns in so many seconds before, and after."""
        own, *others = (self._track.at(time + step).heading_deg for step in (0, -seconds, seconds))
        if own is None:
            return 0.0
        turns = (abs(float(wrapped_deg(other - own))) for other in others if other is not None)
        return max(turns, default=0.0)


def _widened(result: Result, std_deg: float) -> Result:
    """No deviation passes 90 degrees, which means unknown."""
    sources = (
        source._replace(azimuth_std_deg=min(math.hypot(source.azimuth_std_deg, std_deg), 90.0))
        for source in result.sources
    )
    return result._replace(sources=tuple(sources))


class PlacelessStamper(Stamper):
    """For a station whose place was never given. That is no trouble, so it has no status."""

    def add_result(self, result: Result, now: float) -> None:
        position = self._dressed(Position(None, fixed=True))
        self._outlets.result(stamped(result, position)._replace(position_status=None))


class FixedStamper(Stamper):
    """For a place that was typed in."""

    def __init__(
        self,
        place: tuple[float, float],
        name: str | None,
        timing: Timing,
        outlets: Outlets,
        now: float,
    ) -> None:
        super().__init__(name, timing, outlets, now)
        self._latest = Position(None, *place, speed_m_s=0.0, fixed=True)
        self._track.add(self._latest._replace(time=0.0))
        self._heard_at = -math.inf

    def tick(self, now: float) -> None:
        if now - self._heard_at >= _BEACON_INTERVAL:
            self._heard_at = now
            self._publish(self._latest)


class LogStamper(Stamper):
    """For a log of the past. Its positions are published as the results reach them."""

    def __init__(
        self, log: NmeaLog, name: str | None, timing: Timing, outlets: Outlets, now: float
    ) -> None:
        super().__init__(name, timing._replace(wait=0.0), outlets, now)
        self._log, self._track = log, log.track()
        self._unpublished: deque[Position] | None = None
        self._span = log.start, log.end

    def add_result(self, result: Result, now: float) -> None:
        if result.time is not None:
            time = result.time + self._timing.time_offset
            if self._unpublished is None:
                self._track = self._log.track(result.time)
                times = [position.time or 0.0 for position in self._track]
                self._span, earliest = (times[0], times[-1]), time - LONGEST_GAP
                self._unpublished = deque(p for p in self._track if (p.time or 0) >= earliest)
            while self._unpublished and (self._latest.time or -math.inf) < time:
                if (self._unpublished[0].time or 0.0) > time + LONGEST_GAP:
                    break
                self._latest = position = self._unpublished.popleft()
                self._publish(position._replace(time=self._stream_time(position.time or 0.0)))
        super().add_result(result, now)

    def _position_at(self, time: float | None) -> Position:
        position = self._track.at(time)
        is_outside = time is not None and not self._span[0] <= time <= self._span[1]
        is_explained = is_outside and position.latitude_deg is None
        return position._replace(status=OUTSIDE_LOG) if is_explained else position


class GpsStamper(Stamper):
    """For a receiver that is heard as it speaks. The track is kept on the receiver's clock."""

    def __init__(
        self, mounting: Mounting, name: str | None, timing: Timing, outlets: Outlets, now: float
    ) -> None:
        super().__init__(name, timing, outlets, now)
        self._navigator, self._is_live, self._is_dated = Navigator(mounting), True, False

    def add_reading(self, reading: Reading, now: float) -> None:
        for position in self._navigator.take(reading, now):
            if (position.time or 0.0) < (self._latest.time or -math.inf) - LONGEST_GAP:
                self._track = PositionTrack(most=_MOST_POSITIONS)  # its clock was set back
            self._enter(position, now)

    def add_trouble(self, text: str, now: float) -> None:
        self._trouble = text
        self._say(text)
        self._release(now)

    def add_result(self, result: Result, now: float) -> None:
        self._is_dated = is_date(result.time)
        super().add_result(result, now)

    def _time_at(self, arrival: float) -> float:
        return self._navigator.time_at(arrival)

    def _expects_news(self, now: float) -> bool:
        return self._timing.clock == "utc" or super()._expects_news(now)

    def _goes_by_arrival(self, result: Result) -> bool:
        return result.time is None or not self._trusts_stream()

    def _trusts_stream(self) -> bool:
        """A computer in a car often has a date, and a wrong one."""
        clock, lag = self._timing.clock, self._stream_lag.seconds
        if clock == "auto" and self._is_dated and lag is not None:
            return _LEAST_DELAY <= self._navigator.time_at(lag) <= _MOST_DELAY
        return clock == "utc"

    def _shift(self) -> float | None:
        clock, offset, lag = self._timing.clock, self._timing.time_offset, self._stream_lag.seconds
        if self._trusts_stream():
            return offset
        if lag is None:
            return None
        delay = self._navigator.time_at(lag)
        if clock == "auto" and self._is_dated and self._latest.latitude_deg is not None:
            self._outlets.warning(
                f"the stream's clock is {delay:.1f} s behind the GPS, so results are matched by "
                "their arrival; if its clock is right and they are only late, set clock='utc'"
            )
        return offset + delay
