"""A car's way through a list of places."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from .. import checks, places
from ..positions import Position, on_compass

_FARTHEST = 100e3  # metres from the start: there the plane still keeps angles to 0.01 degrees
_LONGEST = 1000e3  # metres of road
_SPACING = 2.0  # metres between the points of the road
_CORNER = 25.0  # metres over which a corner is rounded: a right angle gets a radius of 22
_LEAST_POINTS = 200


class Plane:
    """Metres east and north on the plane that touches the Earth at one place."""

    def __init__(self, latitude_deg: float, longitude_deg: float) -> None:
        self._origin = places.to_centred(latitude_deg, longitude_deg)
        self._axes = places.axes(latitude_deg, longitude_deg)

    def metres(self, name: str, located: ArrayLike) -> np.ndarray:
        """Take rows of latitude and longitude to rows of east and north."""
        points, up = places.to_centred(*np.reshape(located, (-1, 2)).T), self._axes[2]
        if (farthest := np.linalg.norm(points - self._origin, axis=1).max(initial=0)) > _FARTHEST:
            raise ValueError(
                f"{name} must lie within {_FARTHEST / 1e3:g} km of the route's start, not "
                f"{farthest / 1e3:.0f} km away; latitude comes first"
            )
        lifted = points * (self._origin @ up / (points @ up))[:, None]
        return (lifted - self._origin) @ self._axes[:2].T

    def degrees(self, metres: ArrayLike) -> np.ndarray:
        return np.stack(places.from_centred(self._origin + metres @ self._axes[:2]), -1)


def checked_places(route: Any) -> list[tuple[float, float]]:
    if not isinstance(route, list | tuple | np.ndarray) or len(route) < 2:
        raise ValueError(f"route must be two or more (latitude_deg, longitude_deg), not {route!r}")
    return [places.checked(*checks.pair("a place of the route", p, -180, 360)) for p in route]


def _lengths(points: np.ndarray) -> np.ndarray:
    return np.r_[0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))]


class Route:
    """Driven at one speed. If it ends where it began the car goes round again, else it stops."""

    def __init__(self, route: Any, speed_m_s: float) -> None:
        located = checked_places(route)
        self.plane = Plane(*located[0])
        self._speed = checks.number("speed_m_s", speed_m_s, 0.01, 1000)
        self._is_loop = located[0] == located[-1]
        corners = self.plane.metres("the route", located)
        reached = _lengths(corners)
        length = checks.number("the route's length in metres", float(reached[-1]), 1, _LONGEST)
        count = max(round(length / _SPACING), _LEAST_POINTS)
        blur = min(_CORNER * count / length, count / 20)
        # The road is continued past both ends, so that rounding it does not shorten it.
        margin = int(5 * blur) + 2
        along = np.linspace(0, length, count + 1)
        road = np.stack([np.interp(along, reached, column) for column in corners.T], -1)
        if self._is_loop:
            road = np.pad(road[:-1], ((margin, margin + 1), (0, 0)), "wrap")
        else:
            road = np.pad(road, ((margin, margin), (0, 0)), "reflect", reflect_type="odd")
        road = gaussian_filter1d(road, blur, axis=0)
        east, north = np.gradient(road, axis=0)[margin:-margin].T
        self._headings = np.unwrap(np.arctan2(east, north))
        self._east, self._north = np.ascontiguousarray(road[margin:-margin].T)
        self._times = _lengths(road[margin:-margin]) / self._speed
        self.duration = float(self._times[-1])

    def pose(self, time: float) -> tuple[np.ndarray, float]:
        """Return the place on the plane, and the heading there in radians."""
        time = time % self.duration if self._is_loop else time
        east, north, heading = (
            np.interp(time, self._times, values)
            for values in (self._east, self._north, self._headings)
        )
        return np.array([east, north]), float(heading)

    def position(self, time: float) -> Position:
        place, heading = self.pose(time)
        ahead = place + np.array([np.sin(heading), np.cos(heading)])
        here, there = self.plane.degrees(np.array([place, ahead])).tolist()
        # North on the plane is true only at its origin.
        course = float(np.degrees(np.arctan2(*places.east_north(*here, *there))))
        speed = self._speed if self._is_loop or time < self.duration else 0.0
        return Position(time, here[0], here[1], on_compass(course), speed)
