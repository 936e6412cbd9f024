"""A result for every emission in a band. The block and the command share this."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..model import checks
from ..model.result import Result, Source
from ..streams.band import Band, Emission
from .estimator import Estimator
from .streaming import StreamEstimator

DEFAULT_MAX_RATE = 2000.0  # emissions a second
MOST_LISTED = 256
_RESERVE = 0.5  # seconds' worth of estimates that can be spent at once
_RANKED = 256  # recent emissions, among which a new one's strength is ranked
_SPILL_DB = 6.0  # an emission's own source is 20 dB weaker outside it, a sidelobe about as strong
_SAME_WAY_DEG = 3.0

Pairs = Sequence[tuple[float, float]]


def _pairs(name: str, form: str, value: Any) -> Pairs:
    is_list = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)
    if not (value is None or is_list):
        raise ValueError(f"{name} must be a list of {form} in hertz, not {value!r}")
    entries = [] if value is None else value
    if len(entries) > MOST_LISTED:
        raise ValueError(f"{name} can hold {MOST_LISTED} entries, not {len(entries)}")
    if len(entries) == 2 and all(map(np.isscalar, entries)):
        entries = [entries]  # one pair, without the list around it
    return tuple(checks.pair(f"each {form} of {name}", each, 0, 1e12) for each in entries)


def checked_watch(value: Any) -> Pairs:
    channels = _pairs("watch", "(centre, bandwidth)", value)
    for centre, bandwidth in channels:
        if not 0 < bandwidth < centre:
            raise ValueError(
                f"a watched bandwidth must be above 0 and below its centre of {centre:g} Hz, "
                f"not {bandwidth:g}"
            )
    return channels


def checked_ignore(value: Any) -> Pairs:
    ranges = _pairs("ignore", "(low, high)", value)
    for low, high in ranges:
        if low > high:
            raise ValueError(f"an ignored range must run from low to high, not {(low, high)}")
    return ranges


class _Allowance:
    """Admits so many emissions a second of the stream. As that runs out, the weakest go first."""

    def __init__(self, rate: float, sample_rate: float) -> None:
        self._a_sample, self._full = rate / sample_rate, max(_RESERVE * rate, 2.0)
        self._left, self._position = self._full, 0
        self._strengths: deque[float] = deque(maxlen=_RANKED)

    def admits(self, emission: Emission) -> bool:
        position = max(emission.window.offset + (emission.window.snapshots or 0), self._position)
        self._left = min(self._left + (position - self._position) * self._a_sample, self._full)
        self._position = position
        self._strengths.append(emission.strength)
        if self._left < self._full / 2:
            stronger = sum(other > emission.strength for other in self._strengths)
            if self._left < 1 or stronger / len(self._strengths) > 2 * self._left / self._full:
                return False
        self._left -= 1
        return True


class Scanner:
    """Estimates what a `Band` finds, each emission at its own frequency."""

    def __init__(
        self,
        band: Band,
        estimator: Estimator,
        complain: Callable[[str], None],
        *,
        watch: Any = (),
        ignore: Any = (),
        max_rate: float = DEFAULT_MAX_RATE,
    ) -> None:
        self.band, self.estimator = band, StreamEstimator(estimator, True, complain)
        self.ignore = checked_ignore(ignore)
        band.watch(checked_watch(watch))
        self._max_rate = checks.number("max_rate", max_rate, 1, 1e6)
        self.found = self.skipped = 0
        """The emissions so far, and those of them that `max_rate` left without an estimate."""
        self.rewind()

    def rewind(self, position: int = 0) -> None:
        """Forget the stream: the next sample has this number in a new one."""
        self.band.rewind(position)
        self._allowance = _Allowance(self._max_rate, self.band.rate)

    def feed(self, streams: Sequence[np.ndarray]) -> list[Result]:
        self.band.feed(streams)
        return self._results()

    def flush(self) -> list[Result]:
        """End every emission here, as at the end of the stream."""
        self.band.flush()
        return self._results()

    def _is_wanted(self, emission: Emission) -> bool:
        centre = emission.window.frequency or 0.0
        if not emission.is_watched and any(low <= centre <= high for low, high in self.ignore):
            return False
        is_admitted = emission.is_watched or self._allowance.admits(emission)
        self.found, self.skipped = self.found + 1, self.skipped + (not is_admitted)
        return is_admitted

    def _results(self) -> list[Result]:
        emissions = list(filter(self._is_wanted, self.band.emissions))
        self.band.emissions.clear()
        results = self.estimator.estimate_many(emission.window for emission in emissions)
        # A rise in power with no wavefront in it is the receiver's own doing.
        return [
            _described(self._without_spill(result, emission), emission)
            for result, emission in zip(results, emissions)
            if result.sources or result.status != "ok" or emission.is_watched
        ]

    def _without_spill(self, result: Result, emission: Emission) -> Result:
        """Leave out the sources that are as strong just outside the emission: its neighbours."""
        if len(result.sources) < 2:
            return result
        outside = [
            (source, source.snr_db + 10 * math.log10(longer))
            for window, longer in emission.beside()
            for source in self.estimator.estimate(window).sources
        ]
        own = tuple(
            source
            for source in result.sources
            if not any(
                snr_db > source.snr_db - _SPILL_DB and _is_same_way(source, other)
                for other, snr_db in outside
            )
        )
        return result._replace(sources=own or result.sources[:1])


def _is_same_way(one: Source, other: Source) -> bool:
    turn = abs((one.azimuth_deg - other.azimuth_deg + 180) % 360 - 180)
    return turn < _SAME_WAY_DEG + 3 * (one.azimuth_std_deg + min(other.azimuth_std_deg, 2))


def _described(result: Result, emission: Emission) -> Result:
    lift = 10 * math.log10(emission.dilution)
    return result._replace(
        sources=tuple(source._replace(snr_db=source.snr_db + lift) for source in result.sources),
        snapshots=round(emission.window.independent or 1),
        bandwidth_hz=emission.bandwidth_hz,
        sample_count=emission.window.snapshots,
    )
