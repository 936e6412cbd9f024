"""Tables and sightings as users give them, checked and brought to one form."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .directions import unit_vectors
from .response import MAX_FREQUENCIES

MAX_DIRECTIONS = 2**18  # at one frequency: the sphere every half degree is just below
LEAST_DIRECTIONS = 3
SAME_FREQUENCY = 1e-4  # nec2c prints five digits
FAR_NOISIER = 100.0  # in variance; short of this, reflections outweigh the noise anyway


class Sightings(NamedTuple):
    """At one frequency."""

    directions: np.ndarray
    """(N, 3)"""
    vectors: np.ndarray
    """(N, M), each with any factor."""
    weights: np.ndarray
    """Near 1, but for those that are far noisier than the best."""

    def only(self, kept: np.ndarray) -> Sightings:
        return Sightings(*(field[kept] for field in self))


def _numbers(name: str, value: Any, kind: type) -> np.ndarray:
    try:
        if kind is float and np.iscomplexobj(value):
            raise TypeError("they are complex")
        return np.asarray(value, dtype=kind)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None


def _angles(name: str, value: ArrayLike, limit: float) -> np.ndarray:
    angles = _numbers(name, value, float)
    wrong = angles[~(np.abs(angles) <= limit)]
    if wrong.size:
        raise ValueError(f"{name} must be from {-limit:g} to {limit:g}, not {wrong[0]:g}")
    return angles


def _check_count(count: int) -> None:
    if not LEAST_DIRECTIONS <= count <= MAX_DIRECTIONS:
        raise ValueError(
            f"a response needs {LEAST_DIRECTIONS} to {MAX_DIRECTIONS} usable directions at each "
            f"frequency, not {count}"
        )


def from_table(
    channels: int, azimuth_deg: ArrayLike, elevation_deg: ArrayLike, values: ArrayLike
) -> Sightings:
    """A grid, or a list of directions. Rows that are all zero or hold NaN were not measured."""
    azimuths = _angles("azimuth_deg", azimuth_deg, 1e6)
    elevations = _angles("elevation_deg", elevation_deg, 90)
    table = _numbers("values", values, complex)
    if table.ndim == 3 and elevations.ndim < 2:
        elevations = elevations.reshape(-1, 1)
    try:
        directions = unit_vectors(azimuths, elevations)
        fits = table.shape == (*directions.shape[:-1], channels)
    except ValueError:
        fits = False
    if not fits:
        raise ValueError(
            f"values must have shape (elevations, azimuths, channels), which is "
            f"{(elevations.size, azimuths.size, channels)}, or a row for each pair of angles, "
            f"not {table.shape}"
        )
    table, directions = table.reshape(-1, channels), directions.reshape(-1, 3)
    measured = np.isfinite(table).all(axis=1) & table.any(axis=1)
    _check_count(int(measured.sum()))
    vectors = table[measured] / np.abs(table[measured]).max(axis=1, keepdims=True)
    return Sightings(directions[measured], vectors, np.ones(len(vectors)))


def by_frequency(
    keys: np.ndarray, values: np.ndarray, only: float | None
) -> dict[float, Sightings]:
    """Sort a file's rows, whose keys are frequency, azimuth and elevation."""
    frequencies = np.unique(keys[:, 0]).tolist()
    if only is not None:
        nearest = min(frequencies, key=lambda frequency: abs(frequency - only))
        if abs(nearest - only) > SAME_FREQUENCY * only:
            raise ValueError(f"it has no {only / 1e6:g} MHz; the nearest is {nearest / 1e6:g} MHz")
        frequencies = [nearest]
    checks.whole("the number of frequencies", len(frequencies), 1, MAX_FREQUENCIES)
    rows = {frequency: keys[:, 0] == frequency for frequency in frequencies}
    return {
        frequency: from_table(values.shape[1], keys[own, 1], keys[own, 2], values[own])
        for frequency, own in rows.items()
    }


def from_covariances(
    channels: int, covariances: ArrayLike, azimuth_deg: ArrayLike, elevation_deg: ArrayLike
) -> Sightings:
    """Each covariance's strongest wave. One that is silent or not finite is passed over."""
    matrices = _numbers("covariances", covariances, complex)
    if matrices.shape[1:] != (channels, channels):
        raise ValueError(
            f"covariances must have shape (K, {channels}, {channels}), not {matrices.shape}"
        )
    _check_count(len(matrices))
    angles = _angles("azimuth_deg", azimuth_deg, 1e6), _angles("elevation_deg", elevation_deg, 90)
    if angles[0].shape != (len(matrices),) or angles[1].shape not in ((), (len(matrices),)):
        raise ValueError(
            f"each of the {len(matrices)} covariances needs an azimuth and an elevation, but those "
            f"have shapes {angles[0].shape} and {angles[1].shape}"
        )
    sizes = np.abs(matrices).max(axis=(1, 2))
    usable = np.isfinite(sizes) & (sizes > 0)
    _check_count(int(usable.sum()))
    matrices = matrices[usable] / sizes[usable, None, None]
    if np.abs(matrices - matrices.conj().transpose(0, 2, 1)).max() > 1e-3:
        raise ValueError("covariances must be Hermitian, as x @ x.conj().T is")
    powers, waves = np.linalg.eigh(matrices)
    # The variance of the strongest eigenvector, but for the unknown number of snapshots
    strongest, rest = powers[:, -1:], np.maximum(powers[:, :-1], 0)
    variances = np.sum(strongest * rest / ((strongest - rest) ** 2 + 1e-12), axis=1) + 1e-3
    weights = 1 / (1 + (variances / (FAR_NOISIER * np.quantile(variances, 0.2))) ** 2)
    return Sightings(unit_vectors(*angles)[usable], waves[:, :, -1], weights)
