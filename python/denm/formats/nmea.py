"""NMEA 0183: sentences to readings, a log to a track, and positions to sentences."""

import datetime
import re
from pathlib import Path
from typing import Any

import pynmea2

from ..model import checks
from ..model.dates import EARLIEST_DATE, is_date
from ..model.navigation import Mounting, Navigator, Reading
from ..model.positions import Position, PositionTrack
from .files import FilePath, as_path, read_text

_DAY = 86400
_ROLLOVER = 1024 * 7 * _DAY  # an old receiver's date is short by a multiple of this
_KNOT = 1852 / 3600
_MOST_LOG_BYTES = 128 * 2**20
_MOST_SPEED = 1e4  # knots
_COMPASSES = ("HDT", "THS", "HDG", "HDM")
# Loggers put their own time before or after a sentence.
_SENTENCE = re.compile(
    r"\$[A-OQ-Z]\w(?:RMC|GGA|GNS|GLL|VTG|ZDA|HDT|THS|HDG|HDM),[\w.,+\- ]{0,160}(\*[0-9A-F]{2}|$)",
    re.ASCII | re.IGNORECASE,
)
_COORDINATE = re.compile(r"(\d{0,3})([0-5]\d(?:\.\d*)?)")


class THS(pynmea2.TalkerSentence):
    """True heading and status. Defining it teaches it to pynmea2."""

    fields = (("Heading", "heading"), ("Mode", "mode"))


def _number(name: str, value: Any, low: float, high: float) -> float | None:
    return None if value in (None, "") else checks.number(name, float(value), low, high)


def _signed(value: float, letter: str, letters: str) -> float:
    return value * {letters[0]: 1, letters[1]: -1}[letter.upper()]


def _coordinate(text: str, letter: str, letters: str, most: float) -> float:
    if not (match := _COORDINATE.fullmatch(text.strip())):
        raise ValueError(f"{text!r} is not degrees and minutes")
    degrees = int(match[1] or 0) + float(match[2]) / 60
    return _signed(checks.number("a coordinate", degrees, 0, most), letter, letters)


def _place(sentence: Any) -> tuple[float, float] | None:
    if not (sentence.lat and sentence.lon):
        return None
    latitude = _coordinate(sentence.lat, sentence.lat_dir, "NS", 90)
    longitude = _coordinate(sentence.lon, sentence.lon_dir, "EW", 180)
    return (latitude, longitude) if latitude or longitude else None  # some send zeros for unknown


def _has_fix(sentence: Any) -> bool:
    kind = sentence.sentence_type
    if kind == "GGA":
        return isinstance(sentence.gps_qual, int) and sentence.gps_qual > 0
    if kind == "GNS":
        return bool(sentence.mode_indicator.strip("N"))
    mode = sentence.mode_indicator if kind == "RMC" else sentence.faa_mode
    return sentence.status in ("A", "D") and mode != "N"


def _motion(knots: Any, course: Any) -> dict[str, Any]:
    speed = _number("speed", knots, 0, _MOST_SPEED)
    return {
        "speed_m_s": speed and speed * _KNOT,
        "course_deg": _number("course", course, -360, 360),
    }


def _course(sentence: Any) -> Reading:
    fields = sentence.data
    if sentence.faa_mode == "N":
        return Reading()
    is_old_form = len(fields) == 4  # it has no letters between the numbers
    return Reading(**_motion(fields[2 if is_old_form else 4], fields[0]))


def _heading(sentence: Any) -> Reading:
    kind, heading = sentence.sentence_type, _number("heading", sentence.heading, -360, 360)
    if heading is None or (kind == "THS" and sentence.mode == "V"):
        return Reading()
    declination = None
    if kind == "HDG":
        if deviation := _number("deviation", sentence.deviation, 0, 180):
            heading += _signed(deviation, sentence.dev_dir, "EW")
        if variation := _number("variation", sentence.variation, 0, 180):  # 0 is mostly "not set"
            declination = _signed(variation, sentence.var_dir, "EW")
    is_magnetic = kind in ("HDG", "HDM")
    return Reading(heading_deg=heading, is_magnetic=is_magnetic, declination_deg=declination)


class NmeaReader:
    """Reads one device's lines. A time without a date is put on the day that suits `near`."""

    def __init__(self, near: float) -> None:
        self._near = near
        self.is_dated = False
        self._has_checksums = False

    def read(self, line: str) -> Reading | None:
        """Return None for a line that is damaged, or of no use to us."""
        if not (match := _SENTENCE.search(line.rstrip())):
            return None
        try:
            # From a device that sends checksums, a sentence without one was cut short.
            sentence = pynmea2.parse(match[0], check=self._has_checksums)
            self._has_checksums = self._has_checksums or bool(match[1])
            return self._reading(sentence)
        except (ValueError, LookupError, OverflowError):
            return None

    def _reading(self, sentence: Any) -> Reading:
        kind = sentence.sentence_type
        if kind in _COMPASSES:
            return _heading(sentence)
        if kind == "VTG":
            return _course(sentence)
        if kind == "ZDA":
            if all(isinstance(part, int) for part in (sentence.year, sentence.month, sentence.day)):
                self._time(sentence, sentence.datestamp)
            return Reading()
        place = _place(sentence) if _has_fix(sentence) else None
        if place is None:
            return Reading(self._time(sentence, is_trusted=False), is_lost=True)
        if kind != "RMC":
            return Reading(self._time(sentence), place)
        motion = _motion(sentence.spd_over_grnd, sentence.true_course)
        return Reading(self._time(sentence, sentence.datestamp), place, **motion)

    def _time(self, sentence: Any, date: Any = None, is_trusted: bool = True) -> float | None:
        clock = sentence.timestamp
        if not isinstance(clock, datetime.time):
            return None
        time = 3600 * clock.hour + 60 * clock.minute + clock.second + clock.microsecond / 1e6
        if isinstance(date, datetime.date):
            days, self.is_dated = (date - datetime.date(1970, 1, 1)).days, True
        else:
            days = round((self._near - time) / _DAY)
        time = round(days * _DAY + time, 3)
        self._near = time if is_trusted else self._near
        return time


class NmeaLog:
    """A file's positions, in UTC as far as the receiver knew it."""

    def __init__(self, path: FilePath, mounting: Mounting | None = None) -> None:
        file = as_path("path", path)
        lines = _lines(file)
        # Sentences before the first date belong to its day.
        scout, near = NmeaReader(EARLIEST_DATE), EARLIEST_DATE
        for reading in map(scout.read, lines):
            if scout.is_dated and reading and reading.place and reading.time is not None:
                near = reading.time
                break
        self._period = _ROLLOVER if scout.is_dated else _DAY
        reader, navigator = NmeaReader(near), Navigator(mounting or Mounting())
        readings = filter(None, map(reader.read, lines))
        positions = [position for reading in readings for position in navigator.take(reading)]
        positions += navigator.flush()
        times = [p.time for p in positions if p.latitude_deg is not None and p.time is not None]
        if not times:
            raise ValueError(f"{file} holds no NMEA sentence with a fix (RMC, GGA, GNS or GLL)")
        self.start, self.end = times[0], times[-1]
        self._middle = times[len(times) // 2]  # a receiver that has just started may be years off
        self.positions = sorted(positions, key=lambda position: position.time or 0.0)

    def track(self, near: float | None = None) -> PositionTrack:
        """Return the track on the clock of a stream whose time is `near` at its start.

        A missing or rolled-over date is mended. A stream without a date starts with the log.
        """
        if near is None:
            shift = 0.0
        elif not is_date(near):
            shift = near - self.start
        else:
            shift = round((near - self._middle) / self._period) * self._period
        return PositionTrack(p._replace(time=(p.time or 0.0) + shift) for p in self.positions)


def _lines(file: Path) -> list[str]:
    try:
        return read_text(file, _MOST_LOG_BYTES).splitlines()
    except ValueError:
        if file.stat().st_size > _MOST_LOG_BYTES:
            raise
        # A raw capture of a serial port has binary messages between the sentences.
        return file.read_bytes().decode("latin-1").splitlines()


def read_track(path: FilePath, near: float | None = None) -> PositionTrack:
    return NmeaLog(path).track(near)


def checked_date(name: str, time: Any) -> float:
    """Return a time that sentences can hold: to a millisecond, in a year of two digits."""
    return round(checks.number(f"{name}, in seconds since 1970,", time, EARLIEST_DATE, 3.1e9), 3)


def _minutes(degrees: float, width: int, letters: str) -> tuple[str, str]:
    whole, millionths = divmod(round(abs(degrees) * 60e6), 60_000_000)
    return f"{whole:0{width}d}{millionths / 1e6:09.6f}", letters[degrees < 0]


def sentences(position: Position) -> str:
    """Return what a receiver sends for a vehicle that points the way it goes."""
    time, latitude, longitude, heading, speed = (value or 0.0 for value in position[:5])
    moment = datetime.datetime.fromtimestamp(round(time, 3), datetime.timezone.utc)
    clock = f"{moment:%H%M%S.%f}"[:-3]
    place = (*_minutes(latitude, 2, "NS"), *_minutes(longitude, 3, "EW"))
    motion = f"{speed / _KNOT:.2f}", f"{round(heading, 2) % 360:.2f}"
    both = (
        pynmea2.GGA("GP", "GGA", (clock, *place, "1", "09", "1.0", "0.0", "M", "0.0", "M", "", "")),
        pynmea2.RMC("GP", "RMC", (clock, "A", *place, *motion, f"{moment:%d%m%y}", "", "", "A")),
    )
    return "".join(sentence.render(newline=True) for sentence in both)
