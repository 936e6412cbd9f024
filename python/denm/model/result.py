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

    @property
    def track_id(self) -> int | None:
        """The emitter's number, once a `Tracker` has confirmed it."""
        return None


class TrackedSource(Source):
    """A source with its track's number. As a tuple it is still the same eight numbers."""

    track_id: int | None = None

    @classmethod
    def of(cls, source: Source, track_id: int | None) -> "TrackedSource":
        tracked = cls(*source)
        tracked.track_id = track_id
        return tracked

    def _asdict(self) -> dict[str, Any]:  # type: ignore[misc]
        return super()._asdict() | {"track_id": self.track_id}

    def _replace(self, **changes: Any) -> "TrackedSource":  # type: ignore[misc, override]
        track_id = changes.pop("track_id", self.track_id)
        return self.of(super()._replace(**changes), track_id)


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
    bandwidth_hz: float | None = None
    sample_count: int | None = None
    """A scanned emission's width, and its length in input samples from `sample_offset`."""
    station: str | None = None
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    heading_deg: float | None = None
    """The station's name, its place on WGS 84, and where its +x pointed, at `time`."""
    position_status: str | None = None
    """``"ok"``, or why the place or the heading is missing."""
    clipped: int | None = None
    """Bit m is set if the radio said that channel m clipped in this window."""

    def to_dict(self) -> dict[str, Any]:
        """Return the dict that the ``doa`` port and a JSON line carry.

        The fields that scanning and positioning add are left out where they are None.
        """
        return {
            "sample_offset": self.sample_offset,
            "snapshots": self.snapshots,
            "time": self.time,
            "frequency_hz": self.frequency_hz,
            "status": self.status,
            "sources": [source._asdict() for source in self.sources],
        } | {name: value for name in ADDED_FIELDS if (value := getattr(self, name)) is not None}


ADDED_FIELDS = Result._fields[Result._fields.index("time") + 1 :]
