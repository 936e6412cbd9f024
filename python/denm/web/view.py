"""All that the page shows. The flowgraph's thread adds to it, and the server's reads it."""

import json
import math
import threading
import time
from collections.abc import Callable
from typing import Any

from ..formats.maps import geojson
from ..model.fix import Situation
from ..model.positions import Position
from ..model.result import Result, TrackedSource
from ..tracking.tracker import Tracker
from .controls import Command, Controls
from .emitters import STALE_AFTER, Emitters
from .ground import Ground
from .health import Health
from .waterfall import Power, Waterfall

Seen = dict[str, int]
"""How much of each history one page has been sent."""

_SHARED_FOR = 0.1  # seconds for which all pages are sent the same present
_LONGEST_NAME = 200  # characters, as a station allows
_PLACE_FIELDS = ("time", "latitude_deg", "longitude_deg", "heading_deg", "station")


def _members(fields: dict[str, Any]) -> str:
    """Return the JSON without its braces, so that two can be joined."""
    return json.dumps(fields, separators=(",", ":"), allow_nan=False)[1:-1]


class View:
    """Its memory is bounded, and is the same however many pages read it, or fail to."""

    def __init__(self, controls: Controls, clock: Callable[[], float] = time.monotonic) -> None:
        self._controls, self._clock, self._lock = controls, clock, threading.Lock()
        self._waterfall, self._emitters, self._ground = Waterfall(), Emitters(), Ground()
        self._health, self._tracker = Health(), Tracker()
        self._histories = {
            "rows": self._waterfall.rows,
            "patches": self._waterfall.patches,
            "route": self._ground.route,
            "lines": self._ground.lines,
        }
        self._own_position: tuple[str | None, float] = (None, -math.inf)
        self._present = ("", -math.inf)

    def add_power(self, power: Power) -> None:
        with self._lock:
            self._waterfall.add_power(power)
            self._health.add_samples(power.sample_rate, self._clock())

    def add_result(self, result: Result) -> None:
        if result.station and len(result.station) > _LONGEST_NAME:
            result = result._replace(station=result.station[:_LONGEST_NAME])
        if not all(isinstance(source, TrackedSource) for source in result.sources):
            result = self._tracker.update(result)
        with self._lock:
            now = self._clock()
            self._health.add_result(result.status, now)
            if result.clipped:
                self._health.add_clipping(result.clipped, now)
            self._follow_station_of(result, now)
            if result.sources:
                self._waterfall.add_result(result, self._controls.channel_hz)
            for source in result.sources:
                if source.track_id is not None:
                    self._ground.add_bearing(self._emitters.hear(result, source, now), now)

    def _follow_station_of(self, result: Result, now: float) -> None:
        """A result's place is a little old, so it serves only where no positions come."""
        name, heard = self._own_position
        has_own = now - heard < STALE_AFTER
        has_news = result.position_status is not None or result.latitude_deg is not None
        if has_news and not (has_own and name == result.station):
            fields = {name: getattr(result, name) for name in _PLACE_FIELDS}
            position = Position.from_dict(fields | {"status": result.position_status})
            self._ground.add_position(position, now)
            if not has_own:
                self._health.add_position(position, now)

    def add_position(self, position: Position) -> None:
        with self._lock:
            now = self._clock()
            self._own_position = (position.station, now)
            self._ground.add_position(position, now)
            self._health.add_position(position, now)

    def set_situation(self, situation: Situation) -> None:
        with self._lock:
            self._ground.set_situation(situation, self._emitters)

    def add_receiver(self, fields: Any) -> None:
        with self._lock:
            self._health.add_receiver(fields, self._clock())

    def add_calibration(self, report: Any) -> None:
        with self._lock:
            self._health.add_calibration(report)

    def add_status(self, content: Any) -> None:
        with self._lock:
            self._health.add_status(content, self._clock())

    def set_note(self, topic: str, text: str) -> None:
        self._health.notes[topic] = text

    def command(self, name: str, value: Any) -> Command:
        with self._lock:
            self._present = ("", -math.inf)
            return self._controls.command(name, value, self._waterfall.band, self._emitters)

    def fixes_document(self) -> str:
        """Return the GeoJSON."""
        with self._lock:
            situation, routes = self._ground.situation, self._ground.routes()
        return json.dumps(geojson(situation, routes))

    def _describe_present(self, now: float) -> dict[str, Any]:
        emitters = self._emitters.current(now)
        places = self._ground.about(emitters)
        return {
            "emitters": [emitter.shown(now) | place for emitter, place in zip(emitters, places)],
            "limits": {name: history.most for name, history in self._histories.items()},
            **self._controls.shown(self._waterfall.band, self._health.gain_db),
            **self._ground.shown(now),
            **self._health.shown(now),
        }

    def update(self, seen: Seen, **more: Any) -> str:
        """Return the present as JSON, with what is new of each history, and mark that as seen."""
        with self._lock:
            now = self._clock()
            if now - self._present[1] >= _SHARED_FOR:
                self._present = (_members(self._describe_present(now)), now)
            present, news = self._present[0], more | {"band": self._waterfall.shown()}
            for name, history in self._histories.items():
                news[name], seen[name] = history.after(seen.get(name, 0)), history.count
        return f"{{{present},{_members(news)}}}"
