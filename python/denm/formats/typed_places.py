"""Latitudes, longitudes, bearings and times, as people type them."""

import re
from datetime import datetime, timezone

from dateutil import parser

from .quantities import tidy

_NUMBER = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])? ?(?P<sign>[+-])? ?(?P<degrees>{_NUMBER}(?:E[+-]\d\d?)?)"
    r" ?(?:°|DEG(?:REES)?|D)?"
    rf"(?:(?<![\d.,])[ :]?(?P<minutes>{_NUMBER}) ?'?|[ :](?P<bare_minutes>{_NUMBER}) ?'?)?"
    rf"(?:(?:(?<=')|[ :]) ?(?P<seconds>{_NUMBER}) ?(?:\"|'')?)?"
    r" ?(?P<after>[NSEW]|NORTH|SOUTH|EAST|WEST)?",
    re.ASCII,
)
_MARKS = str.maketrans(
    "\u2032\u2018\u2019\u201c\u201d\ufffd", "'''\"\"°"
)  # last: a lost degree sign
_BEARING = re.compile(
    rf"([+-]?{_NUMBER}(?:E[+-]\d\d?)?) ?(?:°|DEG(?:REES)?)? ?(T|TRUE|M|MAG|MAGNETIC)?", re.ASCII
)
_SECONDS = re.compile(rf"[+-]?{_NUMBER}(e[+-]?\d\d?)?", re.ASCII | re.IGNORECASE)
_LONGEST_CELL = 80
_LEAST_MILLISECONDS = 1e11  # as Unix seconds, this would be the year 5138
_NO_DAY = datetime(1970, 1, 1)


def _plain(text: str) -> str:
    return " ".join(tidy(text[: _LONGEST_CELL + 1]).translate(_MARKS).upper().split())


def _value(digits: str | None) -> float:
    return float((digits or "0").replace(",", "."))


def coordinate(text: str, axis: str) -> float:
    """Read a "latitude" or a "longitude": -33.86, 33,86 S, S 33 51.6 or 33°51'36"S."""
    found, (sides, most) = _ANGLE.fullmatch(_plain(text)), ("NS", 90)
    if axis == "longitude":
        sides, most = "EW", 360
    if found and len(text) <= _LONGEST_CELL:
        parts = [found["degrees"], found["minutes"] or found["bare_minutes"], found["seconds"]]
        degrees, minutes, seconds = map(_value, parts)
        marks = [mark[0] for mark in (found["before"], found["sign"], found["after"]) if mark]
        is_whole = all(part.isdecimal() for part in [*filter(None, parts)][:-1])
        size = degrees + minutes / 60 + seconds / 3600
        if is_whole and max(minutes, seconds) < 60 and size <= most:
            if marks in ([], ["+"], [sides[0]]):
                return size
            if marks in (["-"], [sides[1]]) and size <= 180:
                return -size
    raise ValueError(f"{text!r} is no {axis}; write it as 48.1372, -48.1372 or 48°8.23'{sides[1]}")


def place(text: str) -> tuple[float, float]:
    """Read a latitude and then a longitude, as a map copies them."""
    plain, readings = _plain(text).strip("()[]"), set()
    for gap in re.finditer(r" ?[,;/] ?| |(?<=[NS])(?=\d)", plain):
        try:
            before, after = plain[: gap.start()], plain[gap.end() :]
            readings.add((coordinate(before, "latitude"), coordinate(after, "longitude")))
        except ValueError:
            continue
        if gap[0].strip() and gap[0] != ",":  # a comma and a space are no decimal mark
            return coordinate(before, "latitude"), coordinate(after, "longitude")
    if len(readings) != 1:
        raise ValueError(f"{text!r} is not clearly one place; write it as 48.1372, 11.5756")
    return readings.pop()


def bearing(text: str) -> tuple[float, bool | None]:
    """Return degrees, and whether they are marked as magnetic, as true, or not at all."""
    found = _BEARING.fullmatch(_plain(text))
    if not found or not -180 <= _value(found[1]) <= 360:
        raise ValueError(f"{text!r} is no bearing; give degrees from 0 to 360")
    return _value(found[1]), found[2].startswith("M") if found[2] else None


def moment(text: str, day_first: bool) -> float:
    """Return seconds: a plain number of them, Unix milliseconds, or a date and time, as UTC."""
    if _SECONDS.fullmatch(text):
        seconds = _value(text)
        return seconds / 1000 if seconds > _LEAST_MILLISECONDS else seconds
    try:
        day_first = day_first and not re.match(r"\d{4}", text)
        when = parser.parse(text[:_LONGEST_CELL], default=_NO_DAY, dayfirst=day_first)
        return when.replace(tzinfo=when.tzinfo or timezone.utc).timestamp()
    except (ValueError, ArithmeticError):
        raise ValueError(f"{text!r} is no time; write 14:05 or 2024-03-09 14:05:30") from None
