"""A station's place and heading over time, and results stamped with them."""

from __future__ import annotations

import bisect
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from . import checks
from .result import Result

OK, NO_POSITION, NO_HEADING = "ok", "no position yet", "no heading"
STALE = "the position is stale"
UNTIMED = "the result has no time to look its position up by"

LONGEST_GAP = 5.5  # seconds: slow receivers report every 5, and a longer gap can hide a corner
LONGEST_HOLD = 1.0  # seconds that a lone report counts for, to either side: the usual interval
_MOST_STATUS = 400  # characters


class Position(NamedTuple):
    """All that is known of a station at one moment. None is unknown, never "as before"."""

    time: float | None
    """Seconds on the stream's clock, as `Result.time`. In a message, None means now."""
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    heading_deg: float | None = None
    """Where the array's +x points, clockwise from true north."""
    speed_m_s: float | None = None
    status: str = OK
    """``"ok"``, or why the place or the heading is missing."""
    fixed: bool = False
    """The station stands still, so this holds until the next position, however late."""
    station: str | None = None

    @classmethod
    def from_dict(cls, fields: Any) -> Position:
        """The reverse of ``_asdict()``, checked. Keys may be left out; others are passed over."""
        if not (isinstance(fields, Mapping) and fields.keys() & set(cls._fields[1:])):
            raise ValueError(f"a position must be a dict of {', '.join(cls._fields)}")

        def number(name: str, *limits: float) -> float | None:
            value = fields.get(name)
            return None if value is None else checks.number(name, value, *limits)

        def text(name: str) -> str | None:
            value = fields.get(name)
            if not (value is None or isinstance(value, str)):
                raise ValueError(f"{name} must be text, not {value!r}")
            return value[:_MOST_STATUS] if value else None

        latitude, longitude = number("latitude_deg", -90, 90), number("longitude_deg", -180, 180)
        if (latitude is None) != (longitude is None):
            raise ValueError("latitude_deg and longitude_deg must come together")
        heading, fixed = number("heading_deg"), fields.get("fixed") is True
        status = text("status") or OK
        if status == OK and latitude is None:
            status = NO_POSITION
        elif status == OK and heading is None and not fixed:
            status = NO_HEADING
        heading = None if heading is None else on_compass(heading)
        speed = number("speed_m_s", 0, 1e5)
        return cls(
            number("time"), latitude, longitude, heading, speed, status, fixed, text("station")
        )


def on_compass(angle_deg: float) -> float:
    """Return the same angle within [0, 360)."""
    return angle_deg % 360 % 360  # the first gives 360 for a tiny negative angle


def _turned(start_deg: float, end_deg: float, share: float) -> float:
    """Go the short way round, through north or across the date line."""
    return start_deg + share * ((end_deg - start_deg + 180) % 360 - 180)


def _between(before: Position, after: Position, share: float) -> Position:
    """Interpolate what both know. The nearer one says the rest."""
    known = before if share <= 0.5 else after
    if before.latitude_deg is not None and after.latitude_deg is not None:
        longitude = _turned(before.longitude_deg or 0.0, after.longitude_deg or 0.0, share)
        known = known._replace(
            latitude_deg=before.latitude_deg + share * (after.latitude_deg - before.latitude_deg),
            longitude_deg=longitude if abs(longitude) <= 180 else (longitude + 180) % 360 - 180,
        )
    if before.heading_deg is not None and after.heading_deg is not None:
        heading = _turned(before.heading_deg, after.heading_deg, share)
        known = known._replace(heading_deg=on_compass(heading))
    return known


class PositionTrack:
    """Positions in order of time. With `most`, those that were added first are forgotten."""

    def __init__(self, positions: Iterable[Position] = (), most: int | None = None) -> None:
        self._times: list[float] = []
        self._positions: dict[float, Position] = {}
        self._added: deque[float] = deque()
        self._most = most
        for position in positions:
            self.add(position)

    def add(self, position: Position) -> None:
        """Take a position, in any order. It replaces one of the same time."""
        time = checks.number("a position's time", position.time)
        if time not in self._positions:
            bisect.insort(self._times, time)
            self._added.append(time)
        self._positions[time] = position
        if self._most is not None and len(self._added) > self._most:
            forgotten = self._added.popleft()
            del self._positions[forgotten], self._times[bisect.bisect_left(self._times, forgotten)]

    def __len__(self) -> int:
        return len(self._times)

    def __iter__(self) -> Iterator[Position]:
        return (self._positions[time] for time in self._times)

    def reaches(self, time: float) -> bool:
        """Return whether `at` has its final answer, and need not wait for the next position."""
        return bool(self._times) and (
            self._times[-1] >= time or self._positions[self._times[-1]].fixed
        )

    def at(self, time: float | None) -> Position:
        """Return the position at any time. Where it is unknown, the status says why."""
        times = self._times
        if not times:
            return Position(time, status=NO_POSITION)
        first = self._positions[times[0]]
        if time is None:
            is_constant = first.fixed and len(times) == 1
            return first._replace(time=None) if is_constant else Position(None, status=UNTIMED)
        index = bisect.bisect_right(times, time)
        start, end = times[max(index - 1, 0)], times[min(index, len(times) - 1)]
        before, after = self._positions[start], self._positions[end]
        if before.fixed:
            return before._replace(time=time)
        if 0 < end - start <= LONGEST_GAP:
            return _between(before, after, (time - start) / (end - start))._replace(time=time)
        nearest = start if abs(time - start) <= abs(time - end) else end
        if abs(time - nearest) <= LONGEST_HOLD:
            return self._positions[nearest]._replace(time=time)
        lost = before.status if before.latitude_deg is None else STALE
        return Position(time, status=lost if index else NO_POSITION, station=before.station)

    def stamp(self, result: Result, station: str | None = None) -> Result:
        """Return the result with the place, heading and true bearings of its own time."""
        return stamped(result, self.at(result.time), station)


def stamped(result: Result, position: Position, station: str | None = None) -> Result:
    """Return the result as taken at this position. Without a heading, the bearings stay."""
    heading, sources = position.heading_deg, result.sources
    if heading is not None:
        sources = tuple(
            source._replace(bearing_deg=on_compass(heading - source.azimuth_deg))
            for source in sources
        )
    elif position.fixed and sources:  # the direction finder's own heading stands
        heading = on_compass(round(sources[0].bearing_deg + sources[0].azimuth_deg, 9))
    return result._replace(
        sources=sources,
        station=station or position.station or result.station,
        latitude_deg=position.latitude_deg,
        longitude_deg=position.longitude_deg,
        heading_deg=heading,
        position_status=position.status,
    )
