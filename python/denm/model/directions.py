"""Angles, unit vectors and steering vectors, in the project's one convention."""

import numpy as np
from numpy.typing import ArrayLike

SPEED_OF_LIGHT = 299_792_458.0


def unit_vectors(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> np.ndarray:
    """Return vectors from the array to the sources, shape (..., 3)."""
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    across = np.cos(elevation)
    return np.stack([across * np.cos(azimuth), across * np.sin(azimuth), np.sin(elevation)], -1)


def angles_deg(vectors: np.ndarray) -> np.ndarray:
    """Return (azimuth, elevation) of each unit vector, shape (..., 2)."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.stack([np.arctan2(y, x) % (2 * np.pi), np.arctan2(z, np.hypot(x, y))], -1))


def wrapped_deg(angle_deg: ArrayLike) -> np.ndarray:
    """Return the same angle within [-180, 180)."""
    return (np.asarray(angle_deg) + 180) % 360 - 180


def steering(positions: np.ndarray, frequency: float, vectors: np.ndarray) -> np.ndarray:
    """Return exp(+j 2 pi f/c p.u): a row for each element, a column for each direction."""
    return np.exp(2j * np.pi * frequency / SPEED_OF_LIGHT * (positions @ vectors.T))
