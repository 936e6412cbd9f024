"""One emitter: where it is heading, and how it uses the band."""

import math
from collections import deque
from typing import NamedTuple

from ..model.result import Source
from .angle_filter import AngleFilter

_LONGEST_DWELL = 0.45  # seconds: radio rules give a hopper 0.4 on one channel
_PROVEN_HOPS = 4
_HOPPERS_CHANNELS, _HOPS_TO_SHOW_THEM = 3, 6  # two channels are two emitters
_LONGEST_RUN = 10  # sightings on one channel that a proven hopper may draw by chance
_HOP_WIDTHS = 3.0  # the most by which a hopper's measured bandwidths differ
_HOP_DEVIATIONS, _HOP_ERROR_DEG = 3.0, 1.0  # an array's own error changes with frequency
_OVERHEAD_DEG = 83  # above this, a straight flight reverses both angles, so rates mislead
_REMEMBERED = 12  # emissions; results come a little out of order


class Emission(NamedTuple):
    """When and where in the band a result was taken."""

    time: float
    frequency: float
    width: float
    samples: tuple[int, int] | None
    """The first, and the one after the last. None for a window of an unending channel."""

    def shares_channel(self, other: "Emission") -> bool:
        return 2 * abs(self.frequency - other.frequency) <= max(self.width, other.width)

    def _shared_part(self, other: "Emission") -> float:
        """Return the overlap as a share of the shorter. It is negative across a gap."""
        if not (self.samples and other.samples):
            return -math.inf
        (start, end), (other_start, other_end) = self.samples, other.samples
        if self.samples == other.samples and self.time != other.time:
            return -math.inf  # counted from different beginnings
        shorter = max(min(end - start, other_end - other_start), 1)
        return (min(end, other_end) - max(start, other_start)) / shorter

    def rules_out(self, other: "Emission") -> bool:
        """Whether both were on the air at once on two channels. Successive hops touch."""
        return self._shared_part(other) > 0.5 and not self.shares_channel(other)

    def continues(self, other: "Emission") -> bool:
        return self.shares_channel(other) and self._shared_part(other) > -0.1


def _stretch(source: Source) -> float:
    return 1 / max(math.cos(math.radians(source.elevation_deg)), 0.01)


class Track:
    def __init__(self, source: Source, emission: Emission) -> None:
        time = emission.time
        self._start_at(source, time)
        self._recent = deque([emission], _REMEMBERED)
        self._arrived, self._stay, self._hops, self._is_settled = time, 1, 0, False
        self._first_channels = [emission]
        self.number: int | None = None
        self.seen, self.sightings, self.support = time, 1, 0.0
        self.companions: deque[int] = deque(maxlen=_REMEMBERED)
        """The numbers of the tracks that it has shared a result with."""
        self.confusions = 0

    def _start_at(self, source: Source, time: float) -> None:
        self._deviations = across, up = source.azimuth_std_deg, source.elevation_std_deg
        self._bearing = AngleFilter(source.bearing_deg, across, time, 360, _stretch(source))
        self._elevation = AngleFilter(source.elevation_deg, up, time, 90)

    @property
    def is_in_doubt(self) -> bool:
        """Whether it may as well be two emitters on one bearing as a hopper."""
        return not self._is_settled and 1 < len(self._first_channels) < _HOPPERS_CHANNELS

    def turn(self, degrees: float) -> None:
        self._bearing.angle += degrees

    def forget_samples(self) -> None:
        self._recent = deque([self._recent[-1]._replace(samples=None)], _REMEMBERED)

    def is_on(self, emission: Emission) -> bool:
        """Whether this is its channel, also if a stranger was just taken for a hop."""
        if emission.shares_channel(self._recent[-1]):
            return True
        return not self._is_settled and any(map(emission.continues, self._recent))

    def could_hop_to(self, emission: Emission) -> bool:
        last = self._recent[-1]
        return (
            not self._is_settled
            and bool(emission.samples and last.samples)
            and last.width / _HOP_WIDTHS <= emission.width <= last.width * _HOP_WIDTHS
            and not any(map(emission.rules_out, self._recent))
        )

    def is_close_enough_to_hop(self, source: Source, time: float) -> bool:
        """Only the direction ties two frequencies together, so at first it must be the same."""
        return self._hops >= _PROVEN_HOPS or all(
            abs(axis.miss(angle, time))
            <= _HOP_DEVIATIONS * math.hypot(deviation, before, _HOP_ERROR_DEG * axis.stretch)
            for axis, angle, deviation, before in zip(
                (self._bearing, self._elevation),
                (source.bearing_deg, source.elevation_deg),
                (source.azimuth_std_deg, source.elevation_std_deg),
                self._deviations,
            )
        )

    def evidence(self, source: Source, time: float) -> float:
        """Return the log of how much likelier a source is to be this one than a new one."""
        across = self._bearing.evidence(source.bearing_deg, source.azimuth_std_deg, time)
        up = self._elevation.evidence(source.elevation_deg, source.elevation_std_deg, time)
        return across + up

    def is_crossing(self, other: "Track") -> bool:
        return self._bearing.rate_differs(other._bearing) or self._elevation.rate_differs(
            other._elevation
        )

    def has_overlapped(self, other: "Track") -> bool:
        """Whether the two have been on the air at once, and so cannot be one emitter."""
        return other.number in self.companions or any(
            own.rules_out(theirs) for own in self._recent for theirs in other._recent
        )

    def steer(self, source: Source, time: float) -> None:
        if abs(source.elevation_deg) > _OVERHEAD_DEG:
            return self._start_at(source, time)
        self._bearing.update(source.bearing_deg, source.azimuth_std_deg, time)
        self._elevation.update(source.elevation_deg, source.elevation_std_deg, time)
        self._deviations = source.azimuth_std_deg, source.elevation_std_deg
        self._bearing.stretch = _stretch(source)

    def hear(self, emission: Emission) -> None:
        self.seen, self.sightings = max(self.seen, emission.time), self.sightings + 1
        if emission.shares_channel(self._recent[-1]):
            self._stay += 1
            has_stayed = abs(emission.time - self._arrived) > _LONGEST_DWELL
            longest_run = _LONGEST_RUN if self._hops >= _PROVEN_HOPS else self._hops + 1
            self._is_settled |= has_stayed and self._stay > longest_run
        elif any(map(emission.rules_out, self._recent)):
            self._is_settled = True  # it never left: the hop was another emitter
        else:
            self._arrived, self._stay, self._hops = emission.time, 1, self._hops + 1
        self._recent.append(emission)
        if len(known := self._first_channels) < _HOPPERS_CHANNELS:
            known += [emission] * (not any(map(emission.shares_channel, known)))
            is_home = emission.shares_channel(known[0])
            self._is_settled |= self.is_in_doubt and is_home and self._hops >= _HOPS_TO_SHOW_THEM
