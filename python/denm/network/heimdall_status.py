"""One account of the receiver, from its frames and the troubles of both its connections."""

import math
import threading
import time
from collections.abc import Callable, Iterable
from typing import Any

from ..formats.heimdall import Header
from ..model.troubles import clipping

_REPEAT_EVERY = 1.0  # seconds, for a display that joins late


class ReceiverStatus:
    """Calls `announce` with the whole state when it changes, and now and then besides."""

    def __init__(self, announce: Callable[[dict[str, Any]], None]) -> None:
        self._announce, self._lock = announce, threading.Lock()
        self._header: Header | None = None
        self._unmet: list[str] = []
        self._data_trouble = self._control_trouble = ""
        self._said: dict[str, Any] = {}
        self._said_at = -math.inf

    def add_frame(self, header: Header, wanted: Iterable[bytes]) -> None:
        """Heimdall acknowledges what it will not do, so only a frame shows a request met."""
        with self._lock:
            self._unmet = [header.difference(r) for r in wanted if not header.confirms(r)]
            self._header, self._data_trouble = header, ""
            self._control_trouble *= bool(self._unmet)
        self.repeat()

    def add_data_trouble(self, trouble: str) -> None:
        self._data_trouble = trouble
        self.repeat()

    def add_control_trouble(self, trouble: str) -> None:
        self._control_trouble = trouble
        self.repeat()

    def _state(self) -> dict[str, Any]:
        header = self._header
        is_streaming = header is not None and not self._data_trouble
        clipped = header.clipped % 2**header.channels if header and is_streaming else 0
        troubles = [*self._unmet] if is_streaming else [self._data_trouble]
        troubles += [self._control_trouble, clipping(clipped) if clipped else ""]
        return {
            "status": "; ".join(filter(None, troubles)) or "ok",
            "calibrated": is_streaming,
            "frequency_hz": float(header.frequency) if header else None,
            "sample_rate": float(header.rate) if header else None,
            "gain_db": header.gains_db if header else None,
            "clipped": clipped,
        }

    def repeat(self) -> None:
        with self._lock:
            state, now = self._state(), time.monotonic()
            has_news = self._header or state["status"] != "ok"
            if has_news and (state != self._said or now - self._said_at >= _REPEAT_EVERY):
                self._said, self._said_at = state, now
                self._announce(state)
