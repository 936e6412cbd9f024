"""One true bearing from a known place, as `Locator.add` takes it."""

from typing import NamedTuple

from .result import Result

DEFAULT_STD_DEG = 5.0
FINEST_STD_DEG = 0.01
_USELESS_STD_DEG = 90.0


class Bearing(NamedTuple):
    latitude_deg: float
    longitude_deg: float
    bearing_deg: float
    std_deg: float
    time: float | None = None
    frequency_hz: float | None = None
    bandwidth_hz: float | None = None
    station: str | None = None
    track_id: int | None = None
    ambiguous: bool = False


def why_unplaced(result: Result) -> str | None:
    """Return why a result's bearings are not true ones from a known place, if they are not."""
    if result.position_status not in (None, "ok"):
        return result.position_status
    return "no place" if result.latitude_deg is None or result.longitude_deg is None else None


def bearings_of(result: Result) -> list[Bearing]:
    latitude, longitude = result.latitude_deg, result.longitude_deg
    if latitude is None or longitude is None or why_unplaced(result):
        return []
    return [
        Bearing(
            latitude,
            longitude,
            source.bearing_deg,
            max(source.azimuth_std_deg, FINEST_STD_DEG),
            result.time,
            result.frequency_hz,
            result.bandwidth_hz,
            result.station,
            source.track_id,
            source.ambiguous,
        )
        for source in result.sources
        if source.azimuth_std_deg < _USELESS_STD_DEG
    ]
