"""The map on which bearings are crossed. A point is north + j east, so its angle is a bearing."""

from typing import Any

import numpy as np

from ..model import places

PLACE_ERROR_M = 5.0
"""A GPS receiver's. It makes a bearing taken beside the transmitter worth little."""
_REACH_M = 5e6
_STEP_M = 10.0


class Plane:
    """The view from the Earth's centre onto a horizontal plane: every bearing stays straight."""

    def __init__(self, latitude_deg: np.ndarray, longitude_deg: np.ndarray) -> None:
        """Touch the Earth amid these places."""
        points = places.to_centred(latitude_deg, longitude_deg)
        middle = np.argmin(np.linalg.norm(points - np.median(points, axis=0), axis=1))
        east, north, self._up = places.axes(latitude_deg[middle], longitude_deg[middle])
        self._origin, self._axes = points[middle], north + 1j * east

    def reaches(self, latitude_deg: np.ndarray, longitude_deg: np.ndarray) -> np.ndarray:
        points = places.to_centred(latitude_deg, longitude_deg)
        return np.linalg.norm(points - self._origin, axis=-1) < _REACH_M

    def _projected(self, points: np.ndarray) -> np.ndarray:
        stretch = (self._origin @ self._up) / (points @ self._up)
        return (points * stretch[..., None] - self._origin) @ self._axes

    def lines(
        self, latitude_deg: np.ndarray, longitude_deg: np.ndarray, bearing_deg: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return where each bearing starts, and its direction as a number of size 1."""
        points = places.to_centred(latitude_deg, longitude_deg)
        axes, angle = places.axes(latitude_deg, longitude_deg), np.radians(bearing_deg)[:, None]
        ahead = points + _STEP_M * (np.sin(angle) * axes[:, 0] + np.cos(angle) * axes[:, 1])
        start = self._projected(points)
        step = self._projected(ahead) - start
        return start, step / np.abs(step)

    def place(self, point: Any) -> tuple[Any, Any]:
        offset = (np.asarray(point)[..., None] * self._axes.conj()).real
        return places.from_centred(self._origin + offset)

    def on_ground(self, point: Any, direction: Any) -> Any:
        """Return what a step on the plane is on the ground there, as north + j east."""
        east, north = places.east_north(*self.place(point), *self.place(point + direction))
        return north + 1j * east


def residuals(start: np.ndarray, direction: np.ndarray, points: Any) -> tuple[Any, Any]:
    """Return how far each bearing passes clockwise of each point, in radians, and the way there.

    The bearings make a new last axis.
    """
    toward = np.asarray(points)[..., None] - start
    toward = np.where(toward == 0, 1e-3, toward)
    return np.angle(direction * toward.conj()), toward


def squared(values: Any) -> Any:
    return values.real**2 + values.imag**2


class Neighbourhood:
    """Where a transmitter is expected: about the stations, with any parallax equally likely."""

    _SMALLEST_M = 100.0
    _FARTHEST_M = 3e6

    def __init__(self, starts: np.ndarray) -> None:
        self.centre = starts.mean()
        self.radius = max(float(np.sqrt(squared(starts - self.centre).mean())), self._SMALLEST_M)
        self.farthest = min(200 * self.radius, self._FARTHEST_M + self.radius)

    def log_density(self, points: Any) -> Any:
        spread = self.radius**2 + squared(points - self.centre)
        return np.log(self.radius / (2 * np.pi)) - 1.5 * np.log(spread)
