"""What an array delivers at one frequency, as a smooth function of direction.

Channel m's value is its gain, times the ideal plane wave, times a shape that stays near 1. The
shape has two parts: what other antennas couple in, and spherical harmonics for everything else.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .directions import angles_deg, steering

MAX_DEGREE = 40  # of the harmonics: enough for metal six wavelengths from an antenna
_VALUES_AT_ONCE = 2**19  # so that the harmonics of a batch stay in the cache


def spherical_harmonics(degree: int, directions: np.ndarray) -> np.ndarray:
    """Return the real harmonics, each of mean square 1: a row for each, lowest degree first.

    Degree l takes rows l^2 onwards: orders 0 to l with the cosine, then 1 to l with the sine.
    """
    x, y, z = directions.T
    turns = np.cumprod(np.broadcast_to(x + 1j * y, (degree, len(z))), axis=0) * math.sqrt(2)
    cosines, sines = turns.real.copy(), turns.imag.copy()
    rows = np.ones(((degree + 1) ** 2, len(z)))
    # Legendre's functions without their factor cos(elevation)^order, which `turns` holds
    newer, older = np.zeros((2, degree + 1, len(z)))
    newer[0] = 1
    for n in range(1, degree + 1):
        squares = np.arange(n)[:, None] ** 2
        older[:n] *= -np.sqrt(np.abs(((n - 1) ** 2 - squares) / (4 * (n - 1) ** 2 - 1)))
        older[:n] += z * newer[:n]
        older[:n] *= np.sqrt((4 * n * n - 1) / (n * n - squares))
        older[n] = math.sqrt(1 + 0.5 / n) * newer[n - 1]
        newer, older = older, newer
        own = rows[n * n : (n + 1) ** 2]
        own[0] = newer[0]
        np.multiply(newer[1 : n + 1], cosines[:n], out=own[1 : n + 1])
        np.multiply(newer[1 : n + 1], sines[:n], out=own[n + 1 :])
    return rows


def real_times_complex(real: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return real @ values, without the complex copy of `real` that NumPy would make."""
    return (real @ np.ascontiguousarray(values, complex).view(float)).view(complex)


def normalised(rows: np.ndarray) -> np.ndarray:
    """Return each row scaled to a mean power of 1."""
    return rows / np.sqrt(np.mean(np.abs(rows) ** 2, axis=-1, keepdims=True) + 1e-300)


def aligned(rows: np.ndarray, references: np.ndarray) -> np.ndarray:
    """Return each row turned by the one phase that brings it nearest to its reference."""
    return rows * np.exp(1j * np.angle(np.sum(rows.conj() * references, axis=-1, keepdims=True)))


def mismatch(rows: np.ndarray, references: np.ndarray) -> np.ndarray:
    """Return the sine of the angle between rows: the relative error that no factor removes."""
    rows, references = normalised(rows), normalised(references)
    along = np.mean(references.conj() * rows, axis=-1, keepdims=True)
    return np.sqrt(np.mean(np.abs(rows - along * references) ** 2, axis=-1))


class Shape(NamedTuple):
    coupling: np.ndarray
    """(M, M): what channel m takes from the wave at antenna n."""
    harmonics: np.ndarray
    """((degree + 1)^2, M)"""

    def at(self, directions: np.ndarray, waves: np.ndarray) -> np.ndarray:
        """Return shape (N, M), given the ideal waves from those directions."""
        values = waves @ self.coupling.T * waves.conj()
        degree, step = math.isqrt(len(self.harmonics)) - 1, _VALUES_AT_ONCE // len(self.harmonics)
        for start in range(0, len(directions), step):
            basis = spherical_harmonics(degree, directions[start : start + step])
            values[start : start + step] += real_times_complex(basis.T, self.harmonics)
        return values


class ErrorMap(NamedTuple):
    elevations_deg: np.ndarray
    """Rising from -90 to 90."""
    values: np.ndarray
    """A row for each elevation, and columns evenly round the azimuth from 0."""

    def at(self, directions: np.ndarray) -> np.ndarray:
        (azimuth, elevation), (rows, columns) = angles_deg(directions).T, self.values.shape
        height = np.interp(elevation, self.elevations_deg, np.arange(rows))
        row = np.minimum(height.astype(int), rows - 2)
        column, across = np.divmod(azimuth * columns / 360, 1)
        left, right = column.astype(int) % columns, (column.astype(int) + 1) % columns
        below, above = (
            (1 - across) * self.values[r, left] + across * self.values[r, right]
            for r in (row, row + 1)
        )
        return below + (height - row) * (above - below)


class Pattern(NamedTuple):
    frequency: float
    gains: np.ndarray
    shape: Shape
    errors: ErrorMap
    elevation_range: tuple[float, float]

    def shape_at(self, positions: np.ndarray, directions: np.ndarray) -> np.ndarray:
        waves = steering(positions, self.frequency, directions).T
        return normalised(self.shape.at(directions, waves))
