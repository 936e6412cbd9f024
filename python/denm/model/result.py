"""What one window yields. The library, the message and the logs all share this shape."""

from typing import Any, NamedTuple


class Source(NamedTuple):
    """One direction of arrival. Read the fields by name: a later release may add more."""

    azimuth_deg: float
    """Counter-clockwise from +x, in [0, 360)."""
    elevation_deg: float
    """Above the xy-plane, in [-90, 90]."""
    bearing_deg: float
    """Clockwise from north: (heading_deg - azimuth_deg) mod 360."""
    snr_db: float
    """At one element."""
    azimuth_std_deg: float
    elevation_std_deg: float
    fit: float
    """The share of the source's wavefront that the array model explains, from 0 to 1."""
    ambiguous: bool
    """Another direction may fit as well: the array is a line, or it has grating lobes."""


class Result(NamedTuple):
    """The sources of one window, strongest first. Read the fields by name."""

    sources: tuple[Source, ...]
    status: str
    """``"ok"``, or the trouble with this window."""
    frequency_hz: float
    snapshots: int | None
    sample_offset: int = 0
    """The window's first sample."""
    time: float | None = None
    """The window's middle, in seconds on the stream's clock."""

    def to_dict(self) -> dict[str, Any]:
        """Return the dict that the ``doa`` port and a JSON line carry."""
        return {
            "sample_offset": self.sample_offset,
            "snapshots": self.snapshots,
            "time": self.time,
            "frequency_hz": self.frequency_hz,
            "status": self.status,
            "sources": [source._asdict() for source in self.sources],
        }
