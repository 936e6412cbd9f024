"""Stream tags: those that radios send, and the one that describes each covariance."""

from collections import deque
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
import pmt

from ...model import checks
from ...streams.clock import Mark
from ...streams.windows import Window
from .internals import to_pmt

TIME, RATE, FREQUENCY = "rx_time", "rx_rate", "rx_freq"
GAP, CLIPPED, WINDOW = "denm_gap", "denm_clipped", "denm_window"
BURST_START, BURST_END = "squelch_sob", "squelch_eob"
_LATEST_TIME = 2.5e11  # the year 9892: a date can still be written


def _time(value: Any) -> Fraction:
    parts = value if isinstance(value, tuple | list) else (value,)
    if len(parts) not in (1, 2):
        raise ValueError(f"{TIME} must be (seconds, fraction), not {value!r}")
    time = sum((Fraction(checks.number(TIME, part)) for part in parts), Fraction(0))
    checks.number(TIME, float(time), 0, _LATEST_TIME)
    return time


_READERS: dict[str, Callable[[Any], dict[str, Any]]] = {
    TIME: lambda value: {"time": _time(value)},
    RATE: lambda value: {"rate": checks.number(RATE, value, 1e-3, 1e12)},
    FREQUENCY: lambda value: {"frequency": checks.number(FREQUENCY, value)},
    GAP: lambda value: {"gap": True},
    CLIPPED: lambda value: {"clipped": checks.whole(CLIPPED, value, 0, 2**62)},
    BURST_START: lambda value: {"gap": True},
}


def read_marks(block: Any, start: int, end: int, complain: Callable[[str], None]) -> list[Mark]:
    """Return what the first input's tags say of these samples, in order."""
    news: dict[int, dict[str, Any]] = {}
    burst_ends = []
    for tag in block.get_tags_in_range(0, start, end):
        key = str(tag.key)
        if key == BURST_END:
            burst_ends.append(Mark(tag.offset + 1, ends_burst=True))
        elif key in _READERS:
            try:
                fields = _READERS[key](pmt.to_python(tag.value))
            except Exception as error:  # the value can be any PMT at all
                complain(f"took a malformed tag for a gap: {error}")
                fields = {"gap": True}
            news.setdefault(tag.offset, {}).update(fields)
    marks = burst_ends + [Mark(offset, **fields) for offset, fields in news.items()]
    return sorted(marks, key=lambda mark: mark.offset)


class UntaggedRetunes:
    """Frequencies that a setter announces from any thread, for a radio that sends no tag."""

    def __init__(self) -> None:
        self._waiting: deque[float] = deque()

    def add(self, frequency: float) -> None:
        self._waiting.append(checks.positive("frequency", frequency))

    def take(self, offset: int) -> list[Mark]:
        return [Mark(offset, frequency=self._waiting.popleft()) for _ in range(len(self._waiting))]


def add_tag(block: Any, channels: int, offset: int, key: str, value: Any) -> None:
    for channel in range(channels):
        block.add_item_tag(channel, offset, pmt.intern(key), value)


def write_mark(block: Any, channels: int, mark: Mark) -> None:
    """Tag every output as UHD would."""
    if mark.ends_burst:
        add_tag(block, channels, mark.offset - 1, BURST_END, pmt.PMT_T)
    if mark.time is not None and mark.time >= 0:
        seconds, fraction = divmod(mark.time, 1)
        value = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(float(fraction)))
        add_tag(block, channels, mark.offset, TIME, value)
    for key, number in ((RATE, mark.rate), (FREQUENCY, mark.frequency)):
        if number is not None:
            add_tag(block, channels, mark.offset, key, pmt.from_double(number))
    if mark.clipped is not None:
        add_tag(block, channels, mark.offset, CLIPPED, to_pmt(mark.clipped))
    if mark.gap:
        add_tag(block, channels, mark.offset, GAP, pmt.PMT_T)


def window_tag(window: Window) -> Any:
    fields: dict[str, Any] = {
        "sample_offset": window.offset,
        "snapshots": window.snapshots,
        "independent_snapshots": window.independent,
        "time": window.time,
        "frequency_hz": window.frequency,
    }
    if window.mean is not None:
        fields["mean"] = window.mean.view(float).tolist()
    if window.clipped:
        fields["clipped"] = window.clipped
    return to_pmt(fields)


def tagged_window(covariance: np.ndarray, value: Any) -> Window:
    """The reverse of `window_tag`. The tag may have crossed a network, so it is checked."""
    fields = pmt.to_python(value)
    time, frequency = (
        None if fields[name] is None else checks.number(name, fields[name])
        for name in ("time", "frequency_hz")
    )
    mean = fields.get("mean")
    return Window(
        covariance,
        checks.whole("sample_offset", fields["sample_offset"], 0, 2**62),
        checks.whole("snapshots", fields["snapshots"], 1, 2**62),
        checks.number("independent_snapshots", fields["independent_snapshots"], 1, 2**61),
        time,
        frequency,
        None if mean is None else np.array(mean, float).view(complex).reshape(len(covariance)),
        checks.whole("clipped", fields.get("clipped", 0), 0, 2**62) or None,
    )
