"""Follows each source from frame to frame, so that it keeps its colour and leaves a trail."""

from collections import deque
from dataclasses import dataclass, field
from itertools import count

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..model.result import Source
from .sky import on_disc

_REACH = 0.3  # of the disc's radius
_MOST_TRACKS, _MOST_POINTS = 64, 600


@dataclass
class Track:
    number: int
    points: deque[tuple[float, np.ndarray]] = field(
        default_factory=lambda: deque(maxlen=_MOST_POINTS)
    )
    """When it was seen, and where on the disc."""


class Tracks:
    def __init__(self, trail_seconds: float) -> None:
        self.trail_seconds = trail_seconds
        self.all: list[Track] = []

    def forget(self, now: float) -> None:
        alive = [t for t in self.all if now - t.points[-1][0] < max(self.trail_seconds, 1.0)]
        self.all = sorted(alive, key=lambda track: -track.points[-1][0])[:_MOST_TRACKS]

    def follow(self, sources: tuple[Source, ...], now: float) -> list[int]:
        """Return the number of each source's track."""
        points = [on_disc(source.bearing_deg, source.elevation_deg) for source in sources]
        matched: dict[int, Track] = {}
        if points and self.all:
            lasts = np.array([track.points[-1][1] for track in self.all])
            gaps = np.minimum(np.linalg.norm(np.array(points)[:, None] - lasts, axis=2), _REACH)
            pairs = zip(*linear_sum_assignment(gaps))
            matched = {i: self.all[j] for i, j in pairs if gaps[i, j] < _REACH}
        for i, point in enumerate(points):
            if i not in matched:
                taken = {track.number for track in self.all}
                matched[i] = Track(next(n for n in count() if n not in taken))
                self.all.append(matched[i])
            matched[i].points.append((now, point))
        return [matched[i].number for i in range(len(points))]
