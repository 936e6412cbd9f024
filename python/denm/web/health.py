"""The state of the radio, its calibration, clipping and the GPS, in words."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..model import checks
from ..model.positions import OK, Position
from . import wording
from .emitters import STALE_AFTER

GOOD, UNKNOWN, DOUBTFUL, BAD = "good", "unknown", "doubtful", "bad"
TOPICS = ("Radio", "Calibration", "Clipping", "GPS")
_SILENT_AFTER = 3.0  # seconds: several of KrakenSDR's frames
_CLIPPING_HOLD = 3.0  # seconds, so that one clipped burst can be read
_MOST_NOTICES, _LONGEST_TEXT = 3, 200


class State(NamedTuple):
    level: str
    text: str


def _text(status: Any) -> str:
    if not isinstance(status, str):
        raise ValueError(f"a status must be text, not {status!r}")
    return status[:_LONGEST_TEXT]


class Health:
    def __init__(self) -> None:
        self.notes = dict.fromkeys(TOPICS, "")
        """What to say of a topic while there is no news of it."""
        self.gain_db: float | None = None
        self._receiver = ""
        self._is_locked: bool | None = None
        self._measured: State | None = None
        self._clipped: int | None = None
        self._position: Position | None = None
        self._rate: float | None = None
        self._sampled_at = self._result_at = self._clipped_at = self._placed_at = -math.inf
        self._reported_at = -math.inf
        self._notices: dict[str, float] = {}  # and until when

    def add_samples(self, rate: float, now: float) -> None:
        self._rate, self._sampled_at = rate, now

    def add_result(self, status: str, now: float) -> None:
        self._result_at = now
        if status != OK:
            self._notice(_text(status), now + STALE_AFTER)

    def add_receiver(self, fields: Any, now: float) -> None:
        if not isinstance(fields, Mapping):
            raise ValueError("expected the dict from a receiver port")
        self._receiver, self._reported_at = _text(fields.get("status", OK)), now
        self._is_locked = fields.get("calibrated")
        rate = fields.get("sample_rate")
        if rate and self._rate and not math.isclose(rate, self._rate, rel_tol=1e-3):
            words = f"the radio sends {wording.rate(rate)}, but the flowgraph is set for"
            self._notice(f"{words} {wording.rate(self._rate)}", now + STALE_AFTER)
        if (gains := fields.get("gain_db")) is not None and len(gains):
            self.gain_db = checks.number("gain_db", gains[0])
        if (clipped := fields.get("clipped")) is not None:
            self.add_clipping(checks.whole("clipped", clipped, 0, 2**64), now)

    def add_clipping(self, channels: int, now: float) -> None:
        if channels or now - self._clipped_at > _CLIPPING_HOLD:
            self._clipped, self._clipped_at = channels, now if channels else -math.inf

    def add_calibration(self, report: Any) -> None:
        status = _text(report["status"])
        if status == OK:
            frequency = wording.megahertz(checks.number("frequency_hz", report["frequency_hz"]))
            self._measured = State(GOOD, f"Measured at {frequency} MHz")
        else:
            self._measured = State(BAD, wording.sentence(status))

    def add_position(self, position: Position, now: float) -> None:
        self._position, self._placed_at = position, now

    def add_status(self, content: Any, now: float) -> None:
        """A dict's status is repeated while it holds. A pair's holds until the next pair."""
        if isinstance(content, Mapping):
            status, until = _text(content.get("status")), now + STALE_AFTER
        else:
            status, until = _text(content[1] if isinstance(content, tuple) else content), math.inf
            self._notices = {text: end for text, end in self._notices.items() if end < math.inf}
        if status != OK:
            self._notice(status, until)

    def _notice(self, text: str, until: float) -> None:
        self._notices.pop(text, None)
        self._notices[text] = until
        if len(self._notices) > _MOST_NOTICES:
            del self._notices[min(self._notices, key=self._notices.__getitem__)]

    def is_silent(self, now: float) -> bool:
        return now - self._sampled_at > _SILENT_AFTER

    def _radio(self, now: float) -> State | None:
        if self._receiver not in ("", OK) and not self._receiver.startswith("clipping"):
            return State(BAD if self.is_silent(now) else DOUBTFUL, wording.sentence(self._receiver))
        if self._rate is not None and not self.is_silent(now):
            return State(GOOD, f"Streaming {wording.rate(self._rate)}")
        if now - self._result_at < STALE_AFTER and self._rate is None:
            return State(GOOD, "Giving results")
        if self.notes["Radio"]:
            return None
        if self._rate is not None:
            return State(BAD, f"No samples for {wording.duration(now - self._sampled_at)}")
        if self._result_at > -math.inf:
            return State(DOUBTFUL, f"No results for {wording.duration(now - self._result_at)}")
        return State(DOUBTFUL, "Waiting")

    def _has_report(self, now: float) -> bool:
        return now - self._reported_at < STALE_AFTER

    def _calibration(self, now: float) -> State | None:
        if self._is_locked is None or not self._has_report(now):
            return self._measured
        if self._is_locked:
            return self._measured or State(GOOD, "Locked")
        return State(DOUBTFUL, "Not locked")

    def _clipping(self, now: float) -> State | None:
        if self._clipped is None:
            return None
        if now - self._clipped_at > _CLIPPING_HOLD:
            return State(GOOD, "None") if self._has_report(now) else None
        channels = [str(m) for m in range(self._clipped.bit_length()) if self._clipped >> m & 1]
        return State(BAD, f"Channel {', '.join(channels)}: lower the gain")

    def _gps(self, now: float) -> State | None:
        if (position := self._position) is None:
            return None
        if position.status != OK:
            level = BAD if position.latitude_deg is None else DOUBTFUL
            return State(level, wording.sentence(position.status))
        if position.fixed:
            return State(GOOD, "Fixed place")
        if now - self._placed_at > STALE_AFTER:
            return State(BAD, f"No position for {wording.duration(now - self._placed_at)}")
        heading, speed = f"{round(position.heading_deg or 0) % 360}°", position.speed_m_s
        if speed is None:
            return State(GOOD, f"Heading {heading}")
        return State(GOOD, f"{heading} at {3.6 * speed:.0f} km/h")

    def shown(self, now: float) -> dict[str, Any]:
        states = (self._radio(now), self._calibration(now), self._clipping(now), self._gps(now))
        return {
            "health": [
                [topic, *(state or State(UNKNOWN, self.notes[topic] or "Not reported"))]
                for topic, state in zip(TOPICS, states)
            ],
            "notices": [wording.sentence(text) for text, end in self._notices.items() if now < end],
            "silent": self.is_silent(now),
        }
