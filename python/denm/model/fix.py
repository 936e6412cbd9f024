"""What locating yields. The library, the message and the maps all share these shapes."""

from typing import Any, NamedTuple

import numpy as np

from . import places

HELD_SHARE = 0.95
_OUTLINE_POINTS, _LINE_POINTS = 64, 9
_RANGELESS_LINE_M = 20e3


def _label(fix_id: int, frequency_hz: float | None) -> str:
    return f"#{fix_id}" + (f" {frequency_hz / 1e6:.4f} MHz" if frequency_hz else "")


class Fix(NamedTuple):
    """One transmitter's place. Read the fields by name: a later release may add more."""

    latitude_deg: float
    longitude_deg: float
    semi_major_m: float
    semi_minor_m: float
    """The ellipse that holds the transmitter 95% of the time."""
    orientation_deg: float
    """Of the long axis, clockwise from north, in [0, 180)."""
    fix_id: int = 0
    """Stays with the transmitter from one update to the next."""
    frequency_hz: float | None = None
    hopping: bool = False
    """The transmitter changes frequency, and `frequency_hz` is the mean."""
    bearing_count: int = 0
    time: float | None = None
    """Of its latest bearing."""
    ambiguous: bool = False
    """A place outside the ellipse may fit as well."""

    def label(self) -> str:
        name = _label(self.fix_id, None if self.hopping else self.frequency_hz)
        return name + " hopping" * self.hopping + " (ambiguous)" * self.ambiguous

    def outline(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the ellipse's latitudes and longitudes: a closed ring, counter-clockwise."""
        turn = -2 * np.pi * (np.arange(_OUTLINE_POINTS + 1) % _OUTLINE_POINTS) / _OUTLINE_POINTS
        ring = self.semi_major_m * np.cos(turn) + 1j * self.semi_minor_m * np.sin(turn)
        ring *= np.exp(1j * np.radians(self.orientation_deg))
        return places.displaced(self.latitude_deg, self.longitude_deg, ring.imag, ring.real)


class BearingLine(NamedTuple):
    """One station's latest bearing on one transmitter."""

    latitude_deg: float
    longitude_deg: float
    bearing_deg: float
    std_deg: float
    fix_id: int = 0
    """The number that the transmitter's fix has, or will have once there is a range."""
    frequency_hz: float | None = None
    time: float | None = None
    station: str | None = None
    status: str = "ok"
    """``"ok"``, or why the transmitter has no fix."""

    def label(self) -> str:
        return _label(self.fix_id, self.frequency_hz) + f" from {self.station}" * bool(self.station)

    def path(self, length_m: float) -> tuple[np.ndarray, np.ndarray]:
        """Return latitudes and longitudes along the line, which is curved on most maps."""
        steps = np.linspace(0, length_m, _LINE_POINTS) * np.exp(1j * np.radians(self.bearing_deg))
        return places.displaced(self.latitude_deg, self.longitude_deg, steps.imag, steps.real)


class Situation(NamedTuple):
    """All that a locator knows. Each one replaces the one before."""

    fixes: tuple[Fix, ...] = ()
    lines: tuple[BearingLine, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {name: [one._asdict() for one in part] for name, part in self._asdict().items()}

    def line_lengths_m(self) -> list[float]:
        """Return how far to draw each line: just past its fix, if it has one."""
        fixes = {fix.fix_id: fix for fix in self.fixes}
        return [
            1.1 * float(np.hypot(*places.east_north(*line[:2], *fix[:2]))) + fix.semi_major_m
            if (fix := fixes.get(line.fix_id))
            else _RANGELESS_LINE_M
            for line in self.lines
        ]
