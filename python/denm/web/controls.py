"""What a page may ask of the flowgraph, checked and turned into commands."""

import reprlib
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..formats.quantities import DECIBELS, HERTZ, Units, parse_quantity
from ..model import checks
from . import wording
from .emitters import Emitters
from .waterfall import Band

TUNE, WATCH = "tune", "watch"
_MEGAHERTZ: Units = {**HERTZ, "": "1e6"}  # as the field is labelled
_ANY_GAIN_DB = (-100.0, 150.0)
_LONGEST_NUMBER = 40  # characters


class Command(NamedTuple):
    port: str
    content: dict[str, Any]


def _typed(name: str, text: Any, units: Units, example: str) -> float:
    try:
        if isinstance(text, str) and len(text) <= _LONGEST_NUMBER:
            # Under this label 433,920 has a decimal comma, as some phones' keypads type it.
            return parse_quantity(text, units, "." if "." in text else ",")
    except ValueError:
        pass
    raise ValueError(f"the {name} must be a number such as {example}, not {reprlib.repr(text)}")


class Controls:
    """With an `offset_hz` there is always one channel, which moves with the tuner."""

    def __init__(
        self,
        tuning_range: Sequence[float],
        gains_db: Sequence[float] | None,
        bandwidth_hz: float,
        offset_hz: float | None,
    ) -> None:
        self._range = checks.pair("tuning_range", tuning_range, 1, 1e12)
        if self._range[0] > self._range[1]:
            raise ValueError(f"tuning_range must be (lowest, highest), not {tuning_range!r}")
        steps = () if gains_db is None else gains_db
        self._gains = [checks.number("gains_db", gain, *_ANY_GAIN_DB) for gain in steps]
        self._bandwidth = checks.positive("bandwidth_hz", bandwidth_hz)
        self._offset = None if offset_hz is None else checks.number("offset_hz", offset_hz)
        self._watched: tuple[float, float] | None = None
        self._asked_gain: float | None = None
        self.ports: set[str] = set()
        """Those that lead somewhere."""

    @property
    def channel_hz(self) -> float | None:
        return None if self._offset is None else self._bandwidth

    def command(self, name: str, value: Any, band: Band | None, emitters: Emitters) -> Command:
        """Raise a ValueError that the page can show."""
        checks.one_of("a request", name, ("frequency", "gain", WATCH))
        if (WATCH if name == WATCH else TUNE) not in self.ports:
            raise ValueError(f"this flowgraph does not let the page set the {name}")
        if name == WATCH:
            return Command(WATCH, self._watch(value, band, emitters))
        return Command(TUNE, self._tune(value) if name == "frequency" else self._gain(value))

    def _tune(self, text: Any) -> dict[str, Any]:
        frequency, (low, high) = _typed("frequency", text, _MEGAHERTZ, "433.92"), self._range
        if not low <= frequency <= high:
            raise ValueError(f"the frequency must be from {low / 1e6:g} to {high / 1e6:g} MHz")
        # UHD's words, which our blocks know too. Without `tag`, UHD would retune in silence.
        return {"freq": frequency, "tag": True}

    def _gain(self, text: Any) -> dict[str, Any]:
        limits = (min(self._gains), max(self._gains)) if self._gains else _ANY_GAIN_DB
        asked = checks.number("the gain", _typed("gain", text, DECIBELS, "20"), *limits)
        self._asked_gain = min(self._gains, key=lambda step: abs(step - asked), default=asked)
        return {"gain_db": self._asked_gain, "gain": self._asked_gain}

    def _watch(self, frequency: Any, band: Band | None, emitters: Emitters) -> dict[str, Any]:
        if frequency is None and self._offset is None:
            self._watched = None
            return {"watch": []}
        if band is None:
            raise ValueError("there is no band to watch a channel of yet")
        edges = (band.centre_hz - band.width_hz / 2, band.centre_hz + band.width_hz / 2)
        frequency, width = checks.number("the channel", frequency, *edges), self._bandwidth
        if self._offset is None and (emitter := emitters.latest_on(frequency)):
            width = max(width, emitter.result.bandwidth_hz or 0)
        reach = max(band.width_hz - width, 0) // 2
        offset = float(max(-reach, min(round(frequency - band.centre_hz), reach)))
        if self._offset is not None:
            self._offset = offset
            return {"offset_hz": offset}
        self._watched = (band.centre_hz + offset, width)
        return {"watch": [list(self._watched)]}

    def shown(self, band: Band | None, gain_db: float | None) -> dict[str, Any]:
        """`gain_db` is what the radio reports, if it does."""
        watched, channel = self._watched, None
        if band and self._offset is not None:
            watched = (band.centre_hz + self._offset, self._bandwidth)
        if band and watched:
            channel = {
                "frequency": wording.megahertz(watched[0]),
                "edges": [band.share(watched[0] + side * watched[1] / 2) for side in (-1, 1)],
                "optional": self._offset is None,
            }
        return {
            "can_tune": TUNE in self.ports,
            "can_watch": WATCH in self.ports,
            "gain_db": self._asked_gain if gain_db is None else gain_db,
            "channel": channel,
        }
