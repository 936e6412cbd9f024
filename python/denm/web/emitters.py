"""The emitters that the page lists, and draws on its sky."""

import statistics
from collections import deque
from collections.abc import Iterator
from typing import Any

from ..gui import sky
from ..model.fix import BearingLine
from ..model.result import Result, Source
from . import wording

STALE_AFTER = 5.0  # seconds: longer than a wildlife tag's pause
_GONE_AFTER, _FORGOTTEN_AFTER = 30.0, 600.0  # seconds: off the plots, and off the list
_MOST_EMITTERS = 64
_TRAIL_POINTS, _TRAIL_STEP = 24, 0.5  # seconds between points
_FREQUENCIES = 9  # whose median steadies the one that is shown
_NARROWEST_CHANNEL = 5e3  # hertz
_OUTLINE_STRIDE = 4  # 18 corners look round at this size


class Emitter:
    """One track, as last heard."""

    def __init__(self, key: str, result: Result, source: Source, now: float) -> None:
        self.key = key
        self._frequencies: deque[float] = deque(maxlen=_FREQUENCIES)
        self._trail: deque[list[float]] = deque(maxlen=_TRAIL_POINTS)
        self._trailed = now - _TRAIL_STEP
        self.hear(result, source, now)

    def hear(self, result: Result, source: Source, now: float) -> None:
        self.result, self.source, self.heard = result, source, now
        self._frequencies.append(result.frequency_hz)
        self._description: dict[str, Any] | None = None
        if now - self._trailed >= _TRAIL_STEP:
            self._trailed = now
            self._trail.append(self._on_disc())

    def _on_disc(self) -> list[float]:
        return sky.on_disc(self.source.bearing_deg, self.source.elevation_deg).round(3).tolist()

    @property
    def frequency(self) -> float:
        return statistics.median_low(self._frequencies)

    @property
    def _width(self) -> float:
        return max(self.result.bandwidth_hz or 0, _NARROWEST_CHANNEL)

    def covers(self, frequency: float) -> bool:
        low, high = min(self._frequencies), max(self._frequencies)
        return low - self._width <= frequency <= high + self._width

    def _remarks(self) -> Iterator[str]:
        if max(self._frequencies) - min(self._frequencies) > 2 * self._width:
            yield "hops"
        if self.source.ambiguous:
            yield "ambiguous"
        if self.source.fit < sky.POOR_FIT:
            yield "poor fit"
        if self.result.position_status not in (None, "ok") and self.result.heading_deg is None:
            yield "not from true north"

    def _describe(self) -> dict[str, Any]:
        source = self.source
        return {
            "key": self.key,
            "number": source.track_id,
            "station": self.result.station,
            "frequency_hz": self.frequency,
            "bearing_deg": round(source.bearing_deg, 1) % 360,
            "frequency": wording.megahertz(self.frequency),
            "bearing": wording.with_error(
                round(source.bearing_deg, 1) % 360, source.azimuth_std_deg, 1
            ),
            "elevation": wording.with_error(source.elevation_deg, source.elevation_std_deg, 0),
            "level": f"{round(source.snr_db)} dB",
            "remarks": list(self._remarks()),
            "at": self._on_disc(),
            "outline": sky.error_outline(source)[::_OUTLINE_STRIDE].round(3).tolist(),
            "trail": list(self._trail),
        }

    def shown(self, now: float) -> dict[str, Any]:
        self._description = self._description or self._describe()
        age = now - self.heard
        heard = "now" if age < 1.5 else f"{wording.duration(age)} ago"
        return self._description | {
            "heard": heard,
            "stale": age > STALE_AFTER,
            "gone": age > _GONE_AFTER,
        }


class Emitters:
    """When there are too many, the one that has been silent longest makes way."""

    def __init__(self) -> None:
        self._by_key: dict[str, Emitter] = {}  # in the order last heard

    def hear(self, result: Result, source: Source, now: float) -> Emitter:
        key = f"{source.track_id}/{result.station or ''}"
        if emitter := self._by_key.pop(key, None):
            emitter.hear(result, source, now)
        emitter = self._by_key[key] = emitter or Emitter(key, result, source, now)
        if len(self._by_key) > _MOST_EMITTERS:
            del self._by_key[next(iter(self._by_key))]
        return emitter

    def latest_on(self, frequency: float) -> Emitter | None:
        return next((one for one in reversed(self._by_key.values()) if one.covers(frequency)), None)

    def behind(self, line: BearingLine) -> Emitter | None:
        """Return the emitter that gave a locator this bearing: the two number theirs apart."""

        def mismatch(emitter: Emitter) -> float:
            degrees = abs((emitter.source.bearing_deg - line.bearing_deg + 180) % 360 - 180)
            # In a moving car a bearing drifts by some degrees a second.
            return degrees + abs((emitter.result.time or 0) - (line.time or 0))

        candidates = [
            emitter
            for emitter in self._by_key.values()
            if emitter.result.station == line.station
            and (line.frequency_hz is None or emitter.covers(line.frequency_hz))
        ]
        return min(candidates, key=mismatch, default=None)

    def current(self, now: float) -> list[Emitter]:
        """Return them by number, so that rows stay put under a finger, and the gone ones last."""
        kept = [one for one in self._by_key.values() if now - one.heard < _FORGOTTEN_AFTER]
        return sorted(
            kept, key=lambda one: (now - one.heard > _GONE_AFTER, one.source.track_id, one.key)
        )
