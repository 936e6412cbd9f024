"""Where each emitter has lately been, on the disc."""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from ..model.result import Source
from .sky import on_disc

_MOST_POINTS = 2400


class Trails:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._points: deque[tuple[float, int | None, np.ndarray]] = deque(maxlen=_MOST_POINTS)

    def add(self, sources: Iterable[Source], now: float) -> None:
        for source in sources:
            point = on_disc(source.bearing_deg, source.elevation_deg)
            self._points.append((now, source.track_id, point))

    def at(self, now: float) -> Iterator[tuple[float, int | None, np.ndarray]]:
        """Yield each point's life, which falls from 1 to 0, its track and its place."""
        while self._points and now - self._points[0][0] >= self._seconds:
            self._points.popleft()
        for seen, number, point in self._points:
            yield min(1 - (now - seen) / self._seconds, 1.0), number, point
