"""What GPS receivers and compasses say, turned into positions of the array."""

import functools
import math
from collections import deque
from typing import NamedTuple

from . import checks, places
from .positions import LONGEST_GAP, OK, STALE, Position, on_compass

NO_FIX = "the GPS has no fix"
TOO_SLOW = "no heading: the course counts only while moving"
NO_COMPASS = "no heading: the compass is silent"
HEADING_SOURCES = ("auto", "compass", "course")

_COMPASS_LIFE = 2.0  # seconds: one missed report is forgiven
_COMPASS_STEP = 0.1  # seconds between positions: enough to follow a corner
_COURSE_LIFE = 1.5  # seconds: some receivers give ten places for each course
_STANDSTILL = 0.5  # m/s that a receiver at rest may claim
_MOST_CREEP = 4.0  # metres below the least speed: enough to brake in, too few to park in
_LAG_MEMORY = 60.0  # seconds: outlasts a backlog, yet two clocks drift only milliseconds
_YEAR = 365.25 * 86400


class Reading(NamedTuple):
    """One sentence or report. None is no news."""

    time: float | None = None
    """UTC, as the receiver believes it."""
    place: tuple[float, float] | None = None
    is_lost: bool = False
    """The receiver says that it has no fix."""
    speed_m_s: float | None = None
    course_deg: float | None = None
    heading_deg: float | None = None
    is_magnetic: bool = False
    declination_deg: float | None = None


class Mounting(NamedTuple):
    """How the array's heading follows from the vehicle's."""

    heading_from: str = "auto"
    mounting_deg: float = 0.0
    declination_deg: float | None = None
    least_speed_m_s: float = 2.0

    def checked(self) -> "Mounting":
        declination = self.declination_deg
        return Mounting(
            checks.one_of("heading_from", self.heading_from, HEADING_SOURCES),
            checks.number("mounting_deg", self.mounting_deg, -360, 360),
            None
            if declination is None
            else checks.number("declination_deg", declination, -180, 180),
            checks.number("least_speed_m_s", self.least_speed_m_s, _STANDSTILL, 1000),
        )


class Lag:
    """How far another clock is behind ours, judged by the promptest of its recent messages."""

    def __init__(self) -> None:
        self._rising: deque[tuple[float, float]] = deque()  # (arrival, lag)
        self._latest = -math.inf

    def add(self, time: float, arrival: float) -> None:
        rising, lag = self._rising, arrival - time
        if time < self._latest - LONGEST_GAP:  # that clock was set back
            rising.clear()
        self._latest = time
        while rising and rising[-1][1] >= lag:
            rising.pop()
        rising.append((arrival, lag))
        while rising[0][0] < arrival - _LAG_MEMORY:
            rising.popleft()

    @property
    def seconds(self) -> float | None:
        return self._rising[0][1] if self._rising else None


@functools.lru_cache(maxsize=8)
def _declination_deg(latitude_deg: float, longitude_deg: float, year: float) -> float:
    """Ask the World Magnetic Model. East is positive."""
    from pygeomag import GeoMag

    try:
        model = GeoMag(base_year=int(year))
    except ValueError:  # a false date, or one after the newest model
        model = GeoMag()
        year = model.life_span[1]
    return model.calculate(latitude_deg, longitude_deg, 0, year, True).d


class Navigator:
    """Joins readings into whole positions, on the GPS receiver's clock.

    A receiver spreads one moment over several sentences. Its position is given once the
    course has come too, or results would be stamped with the course of a second before.
    """

    def __init__(self, mounting: Mounting) -> None:
        self.mounting = mounting.checked()
        self._lag = Lag()
        self._compasses: dict[bool, Reading] = {}  # by is_magnetic
        self._fix: Reading | None = None
        self._is_given, self._expects_course, self._is_lost = True, True, False
        self._motion: Reading | None = None
        self._course: float | None = None
        self._creep, self._last_time = 0.0, -math.inf

    def time_at(self, arrival: float) -> float:
        """Return the receiver's time at one of ours. Until its first fix they are the same."""
        return arrival - (self._lag.seconds or 0.0)

    def take(self, reading: Reading, arrival: float | None = None) -> list[Position]:
        """Return the positions that a reading completes. In a log there is no `arrival`."""
        if reading.place is not None and reading.time is not None and arrival is not None:
            self._lag.add(reading.time, arrival)
        now = None if arrival is None else self.time_at(arrival)
        if reading.heading_deg is not None:
            return self._take_heading(reading._replace(time=now))
        if reading.is_lost:
            return self._take_loss(reading.time, now)
        given = []
        time = now if reading.time is None else reading.time
        if reading.place is not None and time is not None:
            if self._fix is None or time != self._fix.time:
                given = self.flush()
                self._expects_course = self._fix is None or self._fix.speed_m_s is not None
                self._fix, self._is_given = Reading(time), False
            elif self._fix.speed_m_s is not None:
                return []
            self._fix, self._is_lost = self._fix._replace(place=reading.place), False
        if self._fix is None or self._is_lost:
            return given
        if reading.speed_m_s is not None and self._fix.speed_m_s is None:
            motion = {"speed_m_s": reading.speed_m_s, "course_deg": reading.course_deg}
            self._fix, self._is_given = self._fix._replace(**motion), False  # type: ignore[arg-type]
        is_whole = self._fix.speed_m_s is not None or not self._expects_course
        return given + self.flush() if is_whole else given

    def flush(self) -> list[Position]:
        """Return the fix that still waits for its course, if any."""
        fix = self._fix
        if fix is None or fix.time is None or self._is_given:
            return []
        self._is_given = True
        self._follow_course(fix, fix.time)
        return [self._position(fix.time, fix.place)]

    def _take_loss(self, time: float | None, now: float | None) -> list[Position]:
        given = self.flush()
        self._is_lost, self._course, self._motion = True, None, None
        last = None if self._fix is None else self._fix.time
        # Without a fix a receiver's clock may say anything, such as 1980.
        if time is None or last is None or not 0 < time - last < 86400:
            time = now
        is_new = time is not None and (last is None or time > last)
        return given + ([self._position(time, None)] if time is not None and is_new else [])

    def _take_heading(self, reading: Reading) -> list[Position]:
        self._compasses[reading.is_magnetic] = reading
        time, fix, motion = reading.time, self._fix, self._motion
        if time is None or self.mounting.heading_from == "course":
            return []
        if abs(time - self._last_time) < _COMPASS_STEP:
            return []
        place = None
        if (
            fix
            and fix.place
            and not self._is_lost
            and (age := time - (fix.time or 0)) < LONGEST_GAP
        ):
            place = fix.place
            if motion and motion.speed_m_s and motion.course_deg is not None:
                ahead = places.destination(*place, motion.course_deg, motion.speed_m_s * age)
                place = float(ahead[0]), float(ahead[1])
        return [self._position(time, place)]

    def _follow_course(self, fix: Reading, time: float) -> None:
        """Keep the course through a stop, but not through a crawl, which may turn unseen."""
        before = self._motion
        elapsed = time - before.time if before and before.time is not None else math.inf
        if not 0 <= elapsed <= LONGEST_GAP:
            before, elapsed, self._course = None, 0.0, None
        if fix.speed_m_s is None and before and before.place and fix.place:
            if elapsed < _COURSE_LIFE:
                return
            distance, course = places.between(*before.place, *fix.place)
            fix = fix._replace(speed_m_s=float(distance) / elapsed, course_deg=float(course))
        self._motion, speed = fix, fix.speed_m_s or 0.0
        if speed >= self.mounting.least_speed_m_s and fix.course_deg is not None:
            self._course, self._creep = fix.course_deg, 0.0
        elif speed > _STANDSTILL:
            self._creep += speed * elapsed
            self._course = self._course if self._creep <= _MOST_CREEP else None

    def _compass_deg(self, time: float, place: tuple[float, float] | None) -> float | None:
        for is_magnetic, reading in sorted(self._compasses.items()):
            if reading.time is None:  # in a log, it belongs to the next fix
                self._compasses[is_magnetic] = reading = reading._replace(time=time)
            if reading.heading_deg is None or abs(time - (reading.time or 0)) > _COMPASS_LIFE:
                continue
            declination = self.mounting.declination_deg if is_magnetic else 0.0
            declination = reading.declination_deg if declination is None else declination
            if declination is None and place is not None:
                year = round(1970 + time / _YEAR, 1)
                declination = _declination_deg(round(place[0], 1), round(place[1], 1), year)
            if declination is not None:
                return reading.heading_deg + declination
        return None

    def _position(self, time: float, place: tuple[float, float] | None) -> Position:
        self._last_time, source = time, self.mounting.heading_from
        heading = None if source == "course" else self._compass_deg(time, place)
        if heading is None and source != "compass" and place is not None:
            heading = self._course
        if heading is not None:
            heading = on_compass(heading + self.mounting.mounting_deg)
        if place is None:
            status = NO_FIX if self._is_lost or self._fix is None else STALE
            return Position(time, heading_deg=heading, status=status)
        status = OK if heading is not None else NO_COMPASS if source == "compass" else TOO_SLOW
        speed = self._motion.speed_m_s if self._motion else None
        return Position(time, *place, heading, speed, status)
