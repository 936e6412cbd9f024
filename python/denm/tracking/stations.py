"""Numbers for stations. Those without a name are told apart by where they can have got to."""

import itertools
import math
from collections import OrderedDict

from .sightings import FASTEST_M_S

_MOST_NAMED, _MOST_UNNAMED = 1024, 16
_METRES_IN_A_DEGREE = 111e3  # only roughly needed


class Stations:
    def __init__(self) -> None:
        self._numbers = itertools.count()
        self._named: OrderedDict[str, int] = OrderedDict()
        self._unnamed: OrderedDict[int, tuple[float, float, float]] = OrderedDict()

    def number(self, name: str | None, latitude: float, longitude: float, time: float) -> int:
        if name is None:
            return self._nearest(latitude, longitude, time)
        if name not in self._named:
            self._named[name] = next(self._numbers)
            if len(self._named) > _MOST_NAMED:
                self._named.popitem(last=False)
        self._named.move_to_end(name)
        return self._named[name]

    def _nearest(self, latitude: float, longitude: float, time: float) -> int:
        shrink, reachable = math.cos(math.radians(latitude)), []
        for number, (was_latitude, was_longitude, then) in self._unnamed.items():
            across = ((longitude - was_longitude + 180) % 360 - 180) * shrink
            distance = _METRES_IN_A_DEGREE * math.hypot(latitude - was_latitude, across)
            if distance < FASTEST_M_S * (abs(time - then) + 0.1):
                reachable.append((distance, number))
        number = min(reachable)[1] if reachable else next(self._numbers)
        self._unnamed[number] = latitude, longitude, time
        self._unnamed.move_to_end(number)
        if len(self._unnamed) > _MOST_UNNAMED:
            self._unnamed.popitem(last=False)
        return number

    def names(self) -> dict[int, str]:
        return {number: name for name, number in self._named.items()}
