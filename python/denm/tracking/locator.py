"""Bearings in, the places of transmitters out."""

import itertools
import math
import threading
from time import monotonic

from ..model import checks, places
from ..model.bearing import DEFAULT_STD_DEG, FINEST_STD_DEG, bearings_of
from ..model.fix import BearingLine, Fix, Situation
from ..model.result import Result
from .channels import Channel, Channels
from .reporting import situation_of
from .stations import Stations

DEFAULT_BIAS_DEG = 0.1
DEFAULT_TOLERANCE_HZ = 2500.0
_FRESH_S = 3.0
_LONGEST_S = 1e12


class Locator:
    """Finds transmitters from the bearings of one moving station, or of several fixed ones.

    One thread may add bearings while another asks for fixes.

    Parameters
    ----------
    forget_after : float, optional
        Seconds for which a bearing counts. By default none is too old.
    bias_deg : float
        The RMS error that all bearings of a station share, such as that of its alignment with
        north. More is allowed for where the bearings show it.
    frequency_tolerance_hz : float
        Bearings whose frequencies differ by more are kept apart, unless their bandwidth is
        more than twice the difference.
    """

    def __init__(
        self,
        forget_after: float | None = None,
        *,
        bias_deg: float = DEFAULT_BIAS_DEG,
        frequency_tolerance_hz: float = DEFAULT_TOLERANCE_HZ,
    ) -> None:
        self._bias_deg = checks.number("bias_deg", bias_deg, 0, 45)
        self._tolerance = checks.number("frequency_tolerance_hz", frequency_tolerance_hz, 0, 1e12)
        self._adding, self._solving = threading.Lock(), threading.Lock()
        self._ids = itertools.count(1)
        self.clear()
        self.set_forget_after(forget_after)

    def clear(self) -> None:
        """Forget every bearing."""
        with self._adding:
            self._channels, self._stations = Channels(self._tolerance), Stations()
            self._now, self._is_timed = 0.0, False

    def set_forget_after(self, seconds: float | None) -> None:
        self._span = math.inf if seconds is None else checks.positive("forget_after", seconds)

    def add(
        self,
        latitude_deg: float,
        longitude_deg: float,
        bearing_deg: float,
        std_deg: float = DEFAULT_STD_DEG,
        time: float | None = None,
        *,
        frequency_hz: float | None = None,
        bandwidth_hz: float | None = None,
        station: str | None = None,
        track_id: int | None = None,
        ambiguous: bool = False,
    ) -> None:
        """Take in one bearing, clockwise from true north.

        `time` is in seconds, on a clock that all stations share. Without it, a bearing counts
        as one second later than the last. A `track_id` holds a hopper's frequencies together.
        """
        place = places.checked(latitude_deg, longitude_deg)
        bearing = checks.number("bearing_deg", bearing_deg) % 360
        std = math.radians(min(max(checks.positive("std_deg", std_deg), FINEST_STD_DEG), 180))
        if time is not None:
            time = checks.number("time", time, -_LONGEST_S, _LONGEST_S)
        if frequency_hz is not None:
            frequency_hz = checks.number("frequency_hz", frequency_hz, 0, 1e15)
        bandwidth = checks.number("bandwidth_hz", bandwidth_hz or 0, 0, 1e15)
        if not isinstance(station, str | None):
            raise ValueError(f"station must be a name, not {station!r}")
        with self._adding:
            now = self._now = self._now + 1 if time is None else time
            self._is_timed |= time is not None
            number = self._stations.number(station or None, *place, now)
            track = None if track_id is None else (number, track_id)
            frequency = math.nan if frequency_hz is None else frequency_hz
            row = (now, number, *place, bearing, std**-2, 1, 0, frequency, bool(ambiguous))
            channel = self._channels.of(frequency_hz, bandwidth, track, now)
            channel.memory.add(row, now - self._span)

    def add_result(self, result: Result) -> int:
        """Take in a result's true bearings, and return how many it had.

        It has none without the station's place and heading. Its time counts in any case.
        """
        if result.time is not None:
            self._now = checks.number("time", result.time, -_LONGEST_S, _LONGEST_S)
        bearings = bearings_of(result)
        for bearing in bearings:
            self.add(**bearing._asdict())
        return len(bearings)

    def fixes(self) -> list[Fix]:
        """Return the transmitters that have a range, the one with most bearings first."""
        return list(self.situation().fixes)

    def lines(self) -> list[BearingLine]:
        """Return each station's latest bearing on each transmitter, and why any has no fix."""
        return list(self.situation().lines)

    def situation(self, budget_s: float = math.inf) -> Situation:
        """Return the fixes and the lines.

        Frequencies with news are solved again, those that have waited longest first. Once
        `budget_s` seconds have passed, the others keep their last answer. With a budget, so
        do those that were solved moments ago from nearly the same bearings.
        """
        with self._solving:
            deadline, channels = monotonic() + budget_s, self._channels
            for channel in self._waiting():
                is_fresh = monotonic() - channel.solved_at < _FRESH_S and channel.has_little_news()
                if is_fresh and budget_s < math.inf:
                    continue
                self._solve(channel)
                if monotonic() > deadline:
                    break
            with self._adding:
                situation = channels.situation()
        if self._is_timed:
            return situation
        return Situation(
            tuple(fix._replace(time=None) for fix in situation.fixes),
            tuple(line._replace(time=None) for line in situation.lines),
        )

    def _waiting(self) -> list[Channel]:
        with self._adding:
            oldest = self._now - self._span
            waiting = [one for one in self._channels if not one.is_solved_from(oldest)]
        return sorted(waiting, key=lambda one: one.solved_at)

    def _solve(self, channel: Channel) -> None:
        with self._adding:
            rows, names = channel.take_rows(self._now - self._span), self._stations.names()
        channel.solved_at = monotonic()
        channel.situation = situation_of(rows, self._bias_deg, names, channel.situation, self._ids)
