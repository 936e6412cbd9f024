"""Numbers for stations.

Many have no name, or the one that their software came with. Those that share a name are told
apart by where each can have got to.
"""

import itertools
import math
from collections import OrderedDict

from .sightings import FASTEST_M_S

_MOST_NAMES, _MOST_NAMESAKES = 1024, 16
_METRES_IN_A_DEGREE = 111e3  # only roughly needed


class Stations:
    def __init__(self) -> None:
        self._numbers = itertools.count()
        self._seen: OrderedDict[str | None, dict[int, tuple[float, float, float]]] = OrderedDict()

    def number(self, name: str | None, latitude: float, longitude: float, time: float) -> int:
        namesakes = self._seen[name] = self._seen.pop(name, {})
        if len(self._seen) > _MOST_NAMES:
            self._seen.popitem(last=False)
        shrink, reachable = math.cos(math.radians(latitude)), []
        for number, (was_latitude, was_longitude, then) in namesakes.items():
            across = ((longitude - was_longitude + 180) % 360 - 180) * shrink
            distance = _METRES_IN_A_DEGREE * math.hypot(latitude - was_latitude, across)
            if distance < FASTEST_M_S * (abs(time - then) + 0.1):
                reachable.append((distance, number))
        number = min(reachable)[1] if reachable else next(self._numbers)
        namesakes.pop(number, None)  # so that the one heard longest ago comes first
        namesakes[number] = latitude, longitude, time
        if len(namesakes) > _MOST_NAMESAKES:
            del namesakes[next(iter(namesakes))]
        return number

    def names(self) -> dict[int, str | None]:
        return {number: name for name, namesakes in self._seen.items() for number in namesakes}
