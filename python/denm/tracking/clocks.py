"""One clock for stations whose radios count from whenever they were switched on."""

from collections import OrderedDict

_EARLIEST_UTC = 1e9  # 2001
_MOST_STEP_BACK_S = 5.0  # a scanner's results come in the order of their ends
_MOST_NAMES, _MOST_CLOCKS = 1024, 4


class CommonClock:
    """UTC is believed. Any other clock is set by its first result's arrival, and after a restart.

    The first clock stays as it is, so a recording keeps its own times.
    """

    def __init__(self) -> None:
        self._latest: tuple[float, float] | None = None
        self._clocks: OrderedDict[str | None, dict[float, float]] = OrderedDict()
        """For each station's name, the offset of each clock and its last reading."""

    def time_of(self, station: str | None, time: float | None, arrival: float) -> float:
        """`arrival` is in Unix seconds."""
        if self._latest is None:
            now = arrival if time is None else time
        else:
            now = self._latest[0] + max(arrival - self._latest[1], 0)
        if time is not None and time >= _EARLIEST_UTC:
            if now < _EARLIEST_UTC:
                self._clocks.clear()
            now = time
        elif time is not None:
            now = time + self._offset(station, time, now)
        self._latest = now, arrival
        return now

    def _offset(self, station: str | None, time: float, now: float) -> float:
        clocks = self._clocks[station] = self._clocks.pop(station, {})
        running = [offset for offset, last in clocks.items() if time > last - _MOST_STEP_BACK_S]
        offset = min(running, key=lambda offset: abs(time + offset - now), default=now - time)
        clocks.pop(offset, None)
        clocks[offset] = time
        if len(clocks) > _MOST_CLOCKS:
            del clocks[next(iter(clocks))]
        if len(self._clocks) > _MOST_NAMES:
            self._clocks.popitem(last=False)
        return offset
