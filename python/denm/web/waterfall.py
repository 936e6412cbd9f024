"""The waterfall's rows, and where on them each result belongs."""

import base64
from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..model import checks
from ..model.result import Result
from .history import History

ROWS_A_SECOND, COLUMNS = 10, 1024
_ROWS, _MOST_PATCHES, _MOST_BINS = 300, 4000, 2**20
_FLOOR_PERCENTILE = 25  # still noise in a band that is more than half full
_DARKEST_DB, _BRIGHTEST_DB = -0.5, 30.0  # over the floor
_GAMMA = 0.6  # lifts faint signals


class Band(NamedTuple):
    centre_hz: float
    width_hz: float

    def share(self, frequency: float) -> float:
        """Return 0 at the low edge, and 1 at the high one."""
        return round(0.5 + (frequency - self.centre_hz) / self.width_hz, 5)


class Power(NamedTuple):
    """The spectrum of a stretch of the stream, as `band_scanner` sends it."""

    frequency_hz: float
    sample_rate: float
    sample_offset: int
    sample_count: int
    time: float | None
    """Of the stretch's middle."""
    power_db: np.ndarray
    """From the lowest frequency up."""

    @classmethod
    def from_dict(cls, fields: Any) -> "Power":
        if not (isinstance(fields, Mapping) and fields.keys() >= set(cls._fields)):
            raise ValueError(f"a spectrum must be a dict of {', '.join(cls._fields)}")
        power_db, time = np.asarray(fields["power_db"], np.float32).ravel(), fields["time"]
        checks.whole("the length of power_db", len(power_db), 2, _MOST_BINS)
        return cls(
            checks.number("frequency_hz", fields["frequency_hz"], 0, 1e12),
            checks.number("sample_rate", fields["sample_rate"], 1e-3, 1e12),
            checks.whole("sample_offset", fields["sample_offset"], 0, 2**63),
            checks.whole("sample_count", fields["sample_count"], 1, 2**63),
            None if time is None else checks.number("time", time),
            power_db,
        )


class _Row(NamedTuple):
    number: int
    offset: int
    length: int
    start: float | None


def _brightness(power_db: np.ndarray) -> np.ndarray:
    """Return one byte for each column. The strongest bin in a column shows."""
    known = np.nan_to_num(power_db, nan=-300, posinf=300, neginf=-300)
    rank = len(known) * _FLOOR_PERCENTILE // 100
    floor = np.partition(known, rank)[rank]
    columns = np.maximum.reduceat(known, np.arange(COLUMNS) * len(known) // COLUMNS)
    shares = np.clip((columns - floor - _DARKEST_DB) / (_BRIGHTEST_DB - _DARKEST_DB), 0, 1)
    return (255 * shares**_GAMMA).astype(np.uint8)


class Waterfall:
    """Begins afresh when the radio is retuned."""

    def __init__(self) -> None:
        self.rows, self.patches = History(_ROWS), History(_MOST_PATCHES)
        self.band: Band | None = None
        self._shown: deque[_Row] = deque(maxlen=_ROWS)
        self._first_row, self._last_patch = 0, (0.0, 0.0)

    def add_power(self, power: Power) -> None:
        band = Band(power.frequency_hz, power.sample_rate)
        if band != self.band:
            self.band, self._first_row = band, self.rows.count
            for past in (self.rows, self.patches, self._shown):
                past.clear()
        half = power.sample_count / power.sample_rate / 2
        start = None if power.time is None else power.time - half
        self._shown.append(_Row(self.rows.count, power.sample_offset, power.sample_count, start))
        self.rows.add(base64.b64encode(_brightness(power.power_db).tobytes()).decode())

    def _row_of(self, result: Result, rate: float) -> float | None:
        """Return the row of the result's middle, which may be yet to come, or None if gone."""
        newest = self._shown[-1]
        for row in reversed(self._shown):
            if result.time is not None and row.start is not None:
                rows_on = (result.time - row.start) * rate / row.length
            elif result.sample_count is not None:
                rows_on = (result.sample_offset + result.sample_count / 2 - row.offset) / row.length
            else:  # its offset may count the samples of a decimated stream
                rows_on = 0.5
            if rows_on >= 0:
                return row.number + min(rows_on, ROWS_A_SECOND if row is newest else 1)
        return None

    def add_result(self, result: Result, channel_hz: float | None) -> None:
        """Colour its patch. One that states no bandwidth fills the channel, or else the band."""
        if self.band is None or (middle := self._row_of(result, self.band.width_hz)) is None:
            return
        rate = self.band.width_hz
        half_width = (result.bandwidth_hz or channel_hz or rate) / 2
        left, right = (self.band.share(result.frequency_hz + s * half_width) for s in (-1, 1))
        decimation = rate / (2 * channel_hz) if channel_hz else 1
        samples = result.sample_count or (result.snapshots or 0) * decimation
        half_rows = min(samples / self._shown[-1].length, _ROWS) / 2
        first, last = int(max(middle - half_rows, self._first_row)), int(middle + half_rows)
        if right > 0 and left < 1 and (last, left) != self._last_patch:
            self._last_patch = (last, left)
            self.patches.add([first, last, left, right, round(result.sources[0].bearing_deg) % 360])

    def shown(self) -> dict[str, Any] | None:
        if self.band is None:
            return None
        seconds = _ROWS * self._shown[-1].length / self.band.width_hz
        size = {"columns": COLUMNS, "rows": _ROWS, "seconds": round(seconds)}
        return self.band._asdict() | size | {"first": self._first_row, "end": self.rows.count}
