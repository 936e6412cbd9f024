"""A scan's results, gathered by frequency and bearing into a table of emitters."""

import bisect
import cmath
import math
from dataclasses import dataclass

from ..model.result import Result, Source

MOST_EMITTERS = 2000
_SAME_BEARING_DEG = 5.0  # to which three deviations are added
_LEAST_STD_DEG = 0.5  # so that no one result outweighs all the others
_NEARBY = 16  # emitters either side in frequency, among which a result's own is sought
_HEADER = (
    f"{'MHz':>10} {'kHz wide':>8} {'bearing':>8} {'spread':>6} {'elevation':>9} {'SNR dB':>7} "
    f"{'results':>7} {'on air s':>9} {'first s':>9} {'last s':>9}\n"
)


@dataclass
class _Emitter:
    place: float
    """The frequency at which it was first heard, which keeps the list in order."""
    first: float
    last: float = 0.0
    results: int = 0
    on_air: float = 0.0
    # Sums over its time on the air
    frequency: float = 0.0
    bandwidth: float = 0.0
    snr_db: float = 0.0
    # Sums weighted by precision
    weight: float = 0.0
    pointer: complex = 0j
    elevation: float = 0.0
    latest_bearing: float = 0.0
    is_ambiguous: bool = False

    def add(self, result: Result, source: Source, start: float, duration: float) -> None:
        self.first, self.last = min(self.first, start), max(self.last, start + duration)
        self.results, self.on_air = self.results + 1, self.on_air + duration
        self.frequency += duration * result.frequency_hz
        self.bandwidth += duration * (result.bandwidth_hz or 0.0)
        self.snr_db += duration * source.snr_db
        weight = max(source.azimuth_std_deg, _LEAST_STD_DEG) ** -2
        self.weight += weight
        self.pointer += cmath.rect(weight, math.radians(source.bearing_deg))
        self.elevation += weight * source.elevation_deg
        self.latest_bearing, self.is_ambiguous = source.bearing_deg, source.ambiguous

    @property
    def bearing(self) -> float:
        return math.degrees(cmath.phase(self.pointer)) % 360

    def turn_to(self, result: Result, source: Source) -> float:
        """Return the degrees to a source from where this is or was, or inf on another channel."""
        widths = sorted((self.bandwidth / self.on_air, result.bandwidth_hz or 0.0))
        if abs(self.frequency / self.on_air - result.frequency_hz) > sum(widths) / 4:
            return math.inf
        turns = (source.bearing_deg - known for known in (self.bearing, self.latest_bearing))
        return min(abs((turn + 180) % 360 - 180) for turn in turns)

    def row(self) -> str:
        spread = math.sqrt(-2 * math.log(min(max(abs(self.pointer) / self.weight, 1e-3), 1)))
        return (
            f"{self.frequency / self.on_air / 1e6:10.4f} {self.bandwidth / self.on_air / 1e3:8.1f} "
            f"{self.bearing:8.1f} {abs(math.degrees(spread)):6.1f} "
            f"{self.elevation / self.weight:9.1f} {self.snr_db / self.on_air:7.1f} "
            f"{self.results:7} {self.on_air:9.3f} {self.first:9.3f} {self.last:9.3f}"
            f"{'  ambiguous' * self.is_ambiguous}\n"
        )


class Emitters:
    """Past `MOST_EMITTERS`, those heard least are dropped, to bound the memory."""

    def __init__(self, sample_rate: float) -> None:
        self._rate, self._dropped = sample_rate, 0
        self._emitters: list[_Emitter] = []

    def add(self, result: Result) -> None:
        start, duration = result.sample_offset / self._rate, (result.sample_count or 1) / self._rate
        at = bisect.bisect(self._emitters, result.frequency_hz, key=lambda emitter: emitter.place)
        nearby = self._emitters[max(at - _NEARBY, 0) : at + _NEARBY]
        for source in result.sources:
            turns = [emitter.turn_to(result, source) for emitter in nearby]
            if turns and min(turns) <= _SAME_BEARING_DEG + 3 * source.azimuth_std_deg:
                emitter = nearby.pop(turns.index(min(turns)))
            else:
                self._emitters.insert(at, emitter := _Emitter(result.frequency_hz, start))
            emitter.add(result, source, start, duration)
        if len(self._emitters) > MOST_EMITTERS:
            ranked = sorted(self._emitters, key=lambda emitter: (emitter.results, emitter.on_air))
            self._dropped += MOST_EMITTERS // 4
            self._emitters = sorted(ranked[MOST_EMITTERS // 4 :], key=lambda emitter: emitter.place)

    def table(self) -> str:
        count = len(self._emitters)
        if not count:
            return "No emitters\n"
        left_out = f", and {self._dropped} that were heard least" * bool(self._dropped)
        ordered = sorted(self._emitters, key=lambda emitter: emitter.frequency / emitter.on_air)
        rows = "".join(emitter.row() for emitter in ordered)
        return f"{count} emitter{'s' * (count > 1)}{left_out}\n{_HEADER}{rows}"
