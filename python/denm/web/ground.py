"""What the map shows: stations, their routes, bearing lines and fixes."""

import math
from typing import Any

import numpy as np

from ..model import places
from ..model.fix import Fix, Situation
from ..model.positions import OK, Position
from . import wording
from .emitters import STALE_AFTER, Emitter, Emitters
from .history import Allowance, History

Place = tuple[float, float]

_MOST_STATIONS, _MOST_FIXES, _MOST_LINES = 16, 64, 160
_MOST_ROUTE_POINTS, _ROUTE_STEP_M = 5000, 20.0  # the last 100 km, or more
_LINE_STEP_M = 40.0  # a line from the same spot would add nothing
_LINES_A_SECOND = 10
_REACH_M, _PAST_FIX = 10_000.0, 1.15  # a line's length without a fix, and with one


def _distance(one: Place, other: Place) -> float:
    return math.hypot(*places.east_north(*one, *other))


class Ground:
    def __init__(self) -> None:
        self.route, self.lines = History(_MOST_ROUTE_POINTS), History(_MOST_LINES)
        self.situation = Situation()
        self._stations: dict[str, tuple[Position, float]] = {}  # in the order last heard
        self._route_ends: dict[str, Place] = {}
        self._line_starts: dict[str, Place] = {}
        self._fixes: list[dict[str, Any]] = []
        self._fix_of: dict[str, Fix] = {}
        self._no_fix_because: dict[str, str] = {}
        self._rays: dict[str, tuple[float, list[Any]]] = {}
        self._line_allowance = Allowance(_LINES_A_SECOND)
        self._home_longitude: float | None = None

    def _on_map(self, points: Any) -> list[Any]:
        """Keep longitudes near the first one, so that nothing jumps at the antimeridian."""
        points = np.array(points, float)
        if self._home_longitude is None:
            self._home_longitude = float(points.flat[1])
        points[..., 1] += 360 * np.round((self._home_longitude - points[..., 1]) / 360)
        return points.round(6).tolist()

    def add_position(self, position: Position, now: float) -> None:
        if position.latitude_deg is None or position.longitude_deg is None:
            return
        name, place = position.station or "", (position.latitude_deg, position.longitude_deg)
        self._stations.pop(name, None)
        self._stations[name] = position, now
        if len(self._stations) > _MOST_STATIONS:
            oldest = next(iter(self._stations))
            del self._stations[oldest], self._route_ends[oldest]
        end = self._route_ends.get(name)
        if end is None or (end != place and _distance(end, place) >= _ROUTE_STEP_M):
            self._route_ends[name] = place
            self.route.add([name, self._on_map(place)])

    def routes(self) -> dict[str, list[Place]]:
        routes: dict[str, list[Place]] = {}
        for name, (latitude, longitude) in self.route.after(0):
            routes.setdefault(name, []).append((latitude, (longitude + 180) % 360 - 180))
        return routes

    def set_situation(self, situation: Situation, emitters: Emitters) -> None:
        self.situation, self._fix_of, self._no_fix_because = situation, {}, {}
        fixes = {fix.fix_id: fix for fix in situation.fixes[:_MOST_FIXES]}
        # Of several transmitters that could be one emitter's, the one heard last is.
        for line in sorted(situation.lines, key=lambda line: line.time or 0)[-4 * _MOST_FIXES :]:
            if emitter := emitters.behind(line):
                self._fix_of.pop(emitter.key, None)
                if line.fix_id in fixes:
                    self._fix_of[emitter.key] = fixes[line.fix_id]
                elif line.status != OK:
                    self._no_fix_because[emitter.key] = str(line.status)
        self._fixes = [
            {
                "id": fix.fix_id,
                "emitters": [key for key, own in self._fix_of.items() if own is fix],
                "frequency": fix.frequency_hz and wording.megahertz(fix.frequency_hz),
                "at": self._on_map(fix[:2]),
                "outline": self._on_map(np.transpose(fix.outline())),
            }
            for fix in fixes.values()
        ]

    def _ray(self, emitter: Emitter, place: Place) -> list[Any]:
        fix, turn = self._fix_of.get(emitter.key), math.radians(emitter.source.bearing_deg)
        reach = _PAST_FIX * _distance(place, fix[:2]) + fix.semi_major_m if fix else _REACH_M
        end = places.displaced(*place, reach * math.sin(turn), reach * math.cos(turn))
        return self._on_map([place, end])

    def add_bearing(self, emitter: Emitter, now: float) -> None:
        place, start = _place_of(emitter), self._line_starts.get(emitter.key)
        if place is None or place == start or (start and _distance(start, place) < _LINE_STEP_M):
            return
        if self._line_allowance.take(now):
            self._line_starts.pop(emitter.key, None)
            self._line_starts[emitter.key] = place
            if len(self._line_starts) > _MOST_LINES:
                del self._line_starts[next(iter(self._line_starts))]
            bearing = round(emitter.source.bearing_deg) % 360
            self.lines.add([emitter.key, bearing, self._ray(emitter, place)])

    def about(self, emitters: list[Emitter]) -> list[dict[str, Any]]:
        """Return each emitter's latest line, and its fix in words."""
        known, self._rays = self._rays, {}
        for emitter in emitters:
            if place := _place_of(emitter):
                heard, ray = known.get(emitter.key, (None, []))
                ray = ray if heard == emitter.heard else self._ray(emitter, place)
                self._rays[emitter.key] = emitter.heard, ray
        return [
            {"line": self._rays.get(one.key, (0, None))[1], "fix": self._fix_in_words(one.key)}
            for one in emitters
        ]

    def _fix_in_words(self, key: str) -> str:
        if (fix := self._fix_of.get(key)) is None:
            return wording.sentence(self._no_fix_because.get(key, ""))
        place = f"{fix.latitude_deg:.5f}, {fix.longitude_deg:.5f}"
        doubt = ", or elsewhere" * fix.ambiguous
        return f"Fix {place} ± {wording.length(fix.semi_major_m)}{doubt}"

    def shown(self, now: float) -> dict[str, Any]:
        stations = [
            {
                "name": name,
                "at": self._on_map([position.latitude_deg, position.longitude_deg]),
                "heading_deg": position.heading_deg,
                "stale": now - heard > STALE_AFTER and not position.fixed,
            }
            for name, (position, heard) in sorted(self._stations.items())
        ]
        return {"stations": stations, "fixes": self._fixes}


def _place_of(emitter: Emitter) -> Place | None:
    """Return where its last bearing was taken, if that bearing is from true north."""
    result = emitter.result
    if result.latitude_deg is None or result.longitude_deg is None or result.heading_deg is None:
        return None
    return result.latitude_deg, result.longitude_deg
