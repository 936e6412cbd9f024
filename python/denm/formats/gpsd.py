"""gpsd's reports as readings."""

import datetime
import json
from typing import Any

from ..model import checks
from ..model.navigation import Reading
from .nmea import NmeaReader

PORT = 2947
# The sentences too, because gpsd 3.22 reports nothing of a magnetic compass.
WATCH = b'?WATCH={"enable":true,"json":true,"nmea":true};\n'


def _number(report: dict[str, Any], key: str, low: float, high: float) -> float | None:
    return None if report.get(key) is None else checks.number(key, report[key], low, high)


def _time(text: Any) -> float | None:
    if not isinstance(text, str):
        return None
    form = "%Y-%m-%dT%H:%M:%S.%f%z" if "." in text else "%Y-%m-%dT%H:%M:%S%z"
    return datetime.datetime.strptime(text, form).timestamp()


class GpsdReader:
    def __init__(self, near: float) -> None:
        self._sentences = NmeaReader(near)
        self._receiver: Any = None
        self._hears_compass = False

    def read(self, line: str) -> Reading | None:
        """Return None for a line that is damaged, or of no use to us."""
        if not line.startswith("{"):
            reading = self._sentences.read(line)
            if not (reading and reading.heading_deg is not None):
                return None
            self._hears_compass = True
            return reading
        try:
            report = json.loads(line)
            if report.get("class") == "TPV":
                return self._fix(report)
            # A compass's own sentence says more, and leaves no doubt of which north it means.
            is_news = report.get("class") == "ATT" and not self._hears_compass
            return self._attitude(report) if is_news else None
        except (ValueError, OverflowError, RecursionError):
            return None

    def _fix(self, report: dict[str, Any]) -> Reading | None:
        time, device = _time(report.get("time")), report.get("device")
        latitude, longitude = _number(report, "lat", -90, 90), _number(report, "lon", -180, 180)
        if report.get("mode") not in (2, 3):
            # A compass on the same gpsd never has a fix.
            return Reading(time, is_lost=True) if self._receiver in (None, device) else None
        if time is None or latitude is None or longitude is None or not (latitude or longitude):
            return None
        self._receiver = device
        speed, course = _number(report, "speed", 0, 1e4), _number(report, "track", -360, 360)
        # Before the course has come, gpsd gives a speed that it has worked out by itself.
        speed = None if course is None else speed
        return Reading(time, (latitude, longitude), speed_m_s=speed, course_deg=course)

    def _attitude(self, report: dict[str, Any]) -> Reading | None:
        for key in ("heading", "mheading"):
            if (heading := _number(report, key, -360, 360)) is not None:
                return Reading(heading_deg=heading, is_magnetic=key == "mheading")
        return None
