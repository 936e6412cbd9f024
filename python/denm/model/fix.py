"""What locating yields. The library, the message and the maps all share these shapes."""

from typing import Any, NamedTuple

HELD_SHARE = 0.95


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


class Situation(NamedTuple):
    """All that a locator knows. Each one replaces the one before."""

    fixes: tuple[Fix, ...] = ()
    lines: tuple[BearingLine, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {name: [one._asdict() for one in part] for name, part in self._asdict().items()}
