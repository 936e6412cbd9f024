"""Stored samples of any format, behind one interface."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..model import checks
from ..model.array import Array
from ..model.positions import PositionTrack
from ..model.result import Result
from ..streams.clock import Clock, Mark
from .calibration_file import Calibration


@dataclass
class Recording:
    channels: int
    length: int
    read: Callable[[int, int], np.ndarray]
    """read(start, count) returns shape (channels, count), or (count, M, M) of covariances."""
    holds_covariances: bool = False
    marks: list[Mark] = field(default_factory=list)
    array: Array | None = None
    heading_deg: float | None = None
    calibration: Calibration | None = None
    track: PositionTrack = field(default_factory=PositionTrack)
    """The station's place and heading, on the clock of the marks."""
    name: str = "the recording"

    @property
    def frequency(self) -> float | None:
        return next((mark.frequency for mark in self.marks if mark.frequency), None)

    @property
    def sample_rate(self) -> float | None:
        return next((mark.rate for mark in self.marks if mark.rate), None)

    def settings(self) -> dict[str, Any]:
        """Return what it holds of an estimator's settings."""
        held = {"heading_deg": self.heading_deg, "calibration": self.calibration}
        return {name: value for name, value in held.items() if value is not None}

    def stamp(self, result: Result) -> Result:
        """Return the result with the place and heading of its own moment, if they were kept."""
        return self.track.stamp(result) if self.track else result

    def longest_stretch(self) -> int:
        """Return the most samples in a row without a gap or a retune."""
        clock = Clock()
        breaks = [mark.offset for mark in self.marks if clock.apply(mark)]
        return int(np.diff([0, *breaks, self.length]).max())

    def at_rate(self, rate: float) -> Recording:
        """Return it with this sample rate, whatever it says itself."""
        clock, marks = Clock(rate), []
        for mark in [Mark(0, rate=rate), *self.marks]:
            is_break = clock.apply(mark)
            marks.append(mark._replace(rate=None if marks else rate, gap=is_break))
        return replace(self, marks=marks)

    def picked(self, channels: Sequence[int]) -> Recording:
        """Return these channels, in this order, each with its own position and correction."""
        rows = [checks.whole("a channel", m, 0, self.channels - 1) for m in channels]
        if len(set(rows)) != len(rows) or len(rows) < 2:
            raise ValueError(f"pick two channels or more, each of them once, not {rows}")

        def read(start: int, count: int) -> np.ndarray:
            values = self.read(start, count)
            return values[:, rows][:, :, rows] if self.holds_covariances else values[rows]

        return replace(
            self,
            channels=len(rows),
            read=read,
            array=self.array and Array(self.array.positions[rows]),
            calibration=self.calibration and _of_channels(self.calibration, rows),
        )


def _of_channels(calibration: Calibration, rows: list[int]) -> Calibration:
    document = calibration._to_dict()
    entries = [
        entry | {key: [entry[key][m] for m in rows] for key in ("gain_db", "phase_deg")}
        for entry in document["corrections"]
    ]
    return Calibration._from_dict(document | {"corrections": entries})


def open_recording(paths: Any) -> Recording:
    """Its callers are moving to `opening`."""
    from . import opening

    return opening.open_recording(paths)
