"""What a map of a hunt shows beside the fixes: routes, and a sample of the bearings."""

from typing import Generic, TypeVar

import numpy as np

from ..model import places
from ..model.bearing import Bearing
from .stations import Stations

_MOST_POINTS, _MOST_BEARINGS, _MOST_ROUTES = 2000, 1200, 64
_LEAST_TRAVEL_M = 30.0
_Item = TypeVar("_Item")


class _Sample(Generic[_Item]):
    """A bounded number of items, spread evenly but in no step with stations that take turns."""

    def __init__(self, most: int) -> None:
        self._most, self._seen, self._share = most, 0, 1.0
        self._kept: list[tuple[float, _Item]] = []

    def add(self, item: _Item) -> None:
        lot, self._seen = self._seen * 0.6180339887498949 % 1, self._seen + 1
        if lot < self._share:
            self._kept.append((lot, item))
        if len(self._kept) > self._most:
            self._share /= 2
            self._kept = [entry for entry in self._kept if entry[0] < self._share]

    def items(self) -> list[_Item]:
        return [item for _, item in self._kept]


class Survey:
    def __init__(self) -> None:
        self.count, self._now, self._stations = 0, 0.0, Stations()
        self._bearings = _Sample[Bearing](_MOST_BEARINGS)
        self._routes: dict[int, tuple[str | None, _Sample[tuple[float, float]]]] = {}

    def add(self, bearing: Bearing) -> None:
        self.count += 1
        self._bearings.add(bearing)
        self._now = self._now + 1 if bearing.time is None else bearing.time
        place = bearing.latitude_deg, bearing.longitude_deg
        number = self._stations.number(bearing.station, *place, self._now)
        if number not in self._routes and len(self._routes) < _MOST_ROUTES:
            self._routes[number] = bearing.station, _Sample(_MOST_POINTS)
        if number in self._routes:
            self._routes[number][1].add(place)

    def bearings(self) -> list[Bearing]:
        return self._bearings.items()

    def routes(self) -> dict[str, np.ndarray]:
        """Return the (latitude, longitude) of each station that moved, by a name of its own."""
        routes: dict[str, np.ndarray] = {}
        for name, sample in self._routes.values():
            route = np.array(sample.items())
            if np.hypot(*places.east_north(*route[0], *route.T)).max() > _LEAST_TRAVEL_M:
                name = name or "route"
                routes[f"{name} ({len(routes) + 1})" if name in routes else name] = route
        return routes
