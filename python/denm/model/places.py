"""Places on the WGS 84 ellipsoid. Latitude comes first, angles are degrees, lengths metres.

Every function broadcasts its arguments. `between` and `destination` follow the geodesic
exactly, one pair at a time. The others go through Earth-centred coordinates, which are quick
for many places and have no seam at the antimeridian or the poles.
"""

from typing import Any

import numpy as np
from geographiclib.geodesic import Geodesic
from numpy.typing import ArrayLike

from . import checks

_EARTH = Geodesic.WGS84
_ECCENTRICITY_SQUARED = _EARTH.f * (2 - _EARTH.f)


def checked(latitude_deg: Any, longitude_deg: Any) -> tuple[float, float]:
    """Return a place with its longitude in [-180, 180). Some logs count that up to 360."""
    latitude = checks.number("latitude_deg", latitude_deg, -90, 90)
    longitude = checks.number("longitude_deg", longitude_deg, -180, 360)
    return latitude, longitude - 360 * (longitude >= 180)


def _each(solve: Any, arguments: tuple[ArrayLike, ...], *keys: str) -> list[Any]:
    cases = np.broadcast(*arguments)
    solved = [solve(*map(float, case)) for case in cases]
    return [np.reshape([one[key] for one in solved], cases.shape)[()] for key in keys]


def between(
    latitude_deg: ArrayLike,
    longitude_deg: ArrayLike,
    to_latitude_deg: ArrayLike,
    to_longitude_deg: ArrayLike,
) -> tuple[Any, Any]:
    """Return the distance, and the true bearing in [0, 360) seen from the first place."""
    ends = (latitude_deg, longitude_deg, to_latitude_deg, to_longitude_deg)
    distance, bearing = _each(_EARTH.Inverse, ends, "s12", "azi1")
    return distance, (bearing + 360) % 360


def destination(
    latitude_deg: ArrayLike, longitude_deg: ArrayLike, bearing_deg: ArrayLike, distance_m: ArrayLike
) -> tuple[Any, Any]:
    """Return the latitude and longitude that lie so far along a bearing."""
    start = (latitude_deg, longitude_deg, bearing_deg, distance_m)
    latitude, longitude = _each(_EARTH.Direct, start, "lat2", "lon2")
    return latitude, longitude


def axes(latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> np.ndarray:
    """Return the Earth-centred unit vectors east, north and up, as the rows of (..., 3, 3)."""
    latitude, longitude = np.broadcast_arrays(np.radians(latitude_deg), np.radians(longitude_deg))
    rise, level, y, x = np.sin(latitude), np.cos(latitude), np.sin(longitude), np.cos(longitude)
    rows = [-y, x, 0 * x, -rise * x, -rise * y, level, level * x, level * y, rise]
    return np.stack(rows, -1).reshape(*latitude.shape, 3, 3)


def to_centred(latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> np.ndarray:
    """Return the Earth-centred coordinates (..., 3) of places on the surface."""
    up = axes(latitude_deg, longitude_deg)[..., 2, :]
    radius = _EARTH.a / np.sqrt(1 - _ECCENTRICITY_SQUARED * up[..., 2:] ** 2)
    return radius * up * [1, 1, 1 - _ECCENTRICITY_SQUARED]


def from_centred(points: ArrayLike) -> tuple[Any, Any]:
    """Return the place where the line from the Earth's centre to each point meets the surface."""
    x, y, z = np.moveaxis(np.asarray(points, float), -1, 0)
    latitude = np.arctan2(z, (1 - _ECCENTRICITY_SQUARED) * np.hypot(x, y))
    return np.degrees(latitude), np.degrees(np.arctan2(y, x))


def interpolated(
    latitude_deg: ArrayLike,
    longitude_deg: ArrayLike,
    to_latitude_deg: ArrayLike,
    to_longitude_deg: ArrayLike,
    share: ArrayLike,
) -> tuple[Any, Any]:
    """Return the place that lies `share` of the way between two that are near each other."""
    start = to_centred(latitude_deg, longitude_deg)
    step = to_centred(to_latitude_deg, to_longitude_deg) - start
    return from_centred(start + np.asarray(share)[..., None] * step)


def east_north(
    latitude_deg: ArrayLike,
    longitude_deg: ArrayLike,
    to_latitude_deg: ArrayLike,
    to_longitude_deg: ArrayLike,
) -> tuple[Any, Any]:
    """Return how far east and north the second place lies, in the first's horizontal plane.

    At 100 km the length is 4 m short of the geodesic's, and the bearing within 0.0001 degrees.
    """
    step = to_centred(to_latitude_deg, to_longitude_deg) - to_centred(latitude_deg, longitude_deg)
    local = np.einsum("...ij,...j->i...", axes(latitude_deg, longitude_deg), step)
    return local[0], local[1]


def displaced(
    latitude_deg: ArrayLike, longitude_deg: ArrayLike, east_m: ArrayLike, north_m: ArrayLike
) -> tuple[Any, Any]:
    """Return the place so far east and north. At 100 km it is 8 m short of `destination`."""
    east, north, _ = np.moveaxis(axes(latitude_deg, longitude_deg), -2, 0)
    step = np.asarray(east_m)[..., None] * east + np.asarray(north_m)[..., None] * north
    return from_centred(to_centred(latitude_deg, longitude_deg) + step)
