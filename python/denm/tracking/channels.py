"""Keeps frequencies apart, and the hops of one emitter together."""

import bisect
import math
from collections import OrderedDict
from collections.abc import Hashable, Iterator

import numpy as np

from ..model import places
from ..model.directions import wrapped_deg
from ..model.fix import BearingLine, Situation
from .memory import Memory

MOST_CHANNELS = 512
_LITTLE_NEWS = 0.04  # of the bearings; it shrinks an ellipse by 2%
_MOST_TRACKS = 4096
_CENTRE_MEMORY = 20  # bearings; a drifting carrier is followed
# On two frequencies, a track's number may only have been used again by a restarted station.
_HOPS = 3
_TRACK_LIFE_S = 60.0


class Channel:
    """The bearings that are solved together, and what was last made of them."""

    def __init__(self, frequency: float = math.nan, bandwidth: float = 0.0) -> None:
        self.frequency, self.bandwidth = frequency, bandwidth
        self.memory, self.situation = Memory(), Situation()
        self.heard = self.last_heard = 0
        self.solved_at = -math.inf
        self._solved = (0, -math.inf, math.inf)

    def take_rows(self, oldest: float) -> np.ndarray:
        """Return the rows to solve, and note for which ages of bearing the answer holds."""
        rows = self.memory.rows()
        time, counts = rows["time"], rows["time"] >= oldest
        self._solved = (
            self.heard,
            time[~counts].max(initial=-np.inf),
            time[counts].min(initial=np.inf),
        )
        return rows[counts]

    def has_little_news(self) -> bool:
        return self.heard - self._solved[0] < _LITTLE_NEWS * self.heard

    def is_solved_from(self, oldest: float) -> bool:
        heard, forgotten, kept = self._solved
        return heard == self.heard and forgotten <= oldest <= kept


class Channels:
    def __init__(self, tolerance_hz: float) -> None:
        self._tolerance, self._heard = tolerance_hz, 0
        self._unknown, self._hopping = Channel(), Channel()
        self._tuned: list[Channel] = []
        self._tracks: OrderedDict[Hashable, tuple[float, set[Channel]]] = OrderedDict()

    def __iter__(self) -> Iterator[Channel]:
        return iter([self._unknown, self._hopping, *self._tuned])

    def of(
        self, frequency: float | None, bandwidth: float, track: Hashable | None, time: float
    ) -> Channel:
        """Return the channel for a bearing, which is counted as heard there."""
        self._heard += 1
        visited = set() if track is None else self._visited(track, time)
        if frequency is None:
            channel = self._unknown
        elif len(visited) >= _HOPS:
            channel = self._hopping
        else:
            channel = self._tuned_to(frequency, bandwidth)
            visited.add(channel)
        channel.heard, channel.last_heard = channel.heard + 1, self._heard
        return channel

    def _visited(self, track: Hashable, time: float) -> set[Channel]:
        then, visited = self._tracks.pop(track, (time, set()))
        self._tracks[track] = time, visited if abs(time - then) < _TRACK_LIFE_S else set()
        if len(self._tracks) > _MOST_TRACKS:
            self._tracks.popitem(last=False)
        return self._tracks[track][1]

    def _tuned_to(self, frequency: float, bandwidth: float) -> Channel:
        above = bisect.bisect(self._tuned, frequency, key=lambda one: one.frequency)
        near = [
            one
            for one in self._tuned[max(above - 2, 0) : above + 2]
            if abs(one.frequency - frequency)
            <= max(self._tolerance, math.sqrt(one.bandwidth * bandwidth) / 2)
        ]
        if not near:
            channel = Channel(frequency, bandwidth)
            self._tuned.insert(above, channel)
            if len(self._tuned) > MOST_CHANNELS:
                others = (one for one in self._tuned if one is not channel)
                self._tuned.remove(max(others, key=self._idleness))
            return channel
        channel = min(near, key=lambda one: abs(one.frequency - frequency))
        say = 1 / min(channel.heard + 1, _CENTRE_MEMORY)
        channel.frequency += say * (frequency - channel.frequency)
        channel.bandwidth += say * (bandwidth - channel.bandwidth)
        return channel

    def _idleness(self, channel: Channel) -> float:
        """Stray detections make room long before a transmitter that has gone quiet."""
        return (self._heard - channel.last_heard) / channel.heard

    def situation(self) -> Situation:
        """Return what was last made of all channels together."""
        hoppers = self._hopping.situation
        fixes, lines = [fix._replace(hopping=True) for fix in hoppers.fixes], [*hoppers.lines]
        hops = self._hopping.memory.rows()["frequency"]
        for channel in (self._unknown, *self._tuned):
            own = channel.situation
            reach = max(self._tolerance, channel.bandwidth / 2)
            # Its first hops were filed by frequency, before the hopper was known for one.
            is_hop = channel.heard < self._hopping.heard and np.any(
                abs(hops - channel.frequency) <= reach
            )
            if not (is_hop and all(_agrees(line, hoppers) for line in own.lines)):
                fixes += own.fixes
                lines += own.lines
        fixes.sort(key=lambda fix: (fix.ambiguous, -fix.bearing_count, fix.semi_major_m))
        return Situation(tuple(fixes), tuple(lines))


def _agrees(line: BearingLine, others: Situation) -> bool:
    """Say whether a line points at one of the fixes, or along its station's other lines."""
    bearings = [one.bearing_deg for one in others.lines if one.station == line.station]
    for fix in others.fixes:
        east, north = places.east_north(*line[:2], *fix[:2])
        bearings.append(math.degrees(math.atan2(east, north)))
    return bool(
        np.any(abs(wrapped_deg(np.subtract(bearings, line.bearing_deg))) < 3 * line.std_deg + 3)
    )
