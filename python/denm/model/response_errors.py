"""How far a fitted pattern can be believed, direction by direction."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from .directions import angles_deg, unit_vectors
from .response_pattern import ErrorMap, mismatch, normalised

STEP_DEG = 3  # of the map
ONE_ELEVATION_DEG = 3.0  # a narrower spread is a sloping field or a shaky hand
LOST_DEG = 45.0  # this far from anything seen, nothing is known
NEIGHBOURS = 12  # cells whose misses are averaged: their RMS is then good to a fifth
MOST_ALONG = 3.0  # reflections move a vector at most this much more along the pattern than across
CAUTION = 2.0  # on the variance that the fit admits to, since its priors are only a likeness
FEW_CELLS = 5  # so few misses say nothing of their own size, as with Student's t
WIDEST_SPACING = 0.5  # radians: beyond it, sightings are islands

ByDirection = Callable[[np.ndarray], np.ndarray]


class Evidence(NamedTuple):
    """A row for each sighting."""

    directions: np.ndarray
    vectors: np.ndarray
    held_out: np.ndarray
    """What the other cells predict for each."""
    leverage: np.ndarray
    """The share of a miss's variance that is the prediction's, and not the sighting's."""
    cells: np.ndarray
    trusted: np.ndarray


def elevations_seen(directions: np.ndarray) -> tuple[float, float]:
    elevations = angles_deg(directions)[:, 1].round(6) + 0.0
    lowest, highest = float(elevations.min()), float(elevations.max())
    if highest - lowest < ONE_ELEVATION_DEG:
        lowest = highest = float(np.median(elevations))
    return lowest, highest


def _tangents(directions: np.ndarray, vectors: ByDirection, count: int) -> np.ndarray:
    """Return how they move with azimuth, then elevation: real, orthonormal, (N, 2M, count)."""
    (azimuth, elevation), here = angles_deg(directions).T, normalised(vectors(directions))
    moves = []
    for right, up in [(0.01, 0), (0, 0.01)][:count]:
        move = normalised(vectors(unit_vectors(azimuth + right, elevation + up))) - here
        move -= here * np.mean(here.conj() * move, axis=1, keepdims=True)
        moves.append(np.c_[move.real, move.imag])
    tangents = np.stack(moves, axis=2)
    for index in range(count):
        earlier, own = tangents[:, :, :index], tangents[:, :, index : index + 1]
        own -= earlier @ (earlier.transpose(0, 2, 1) @ own)
        own /= np.linalg.norm(own, axis=1, keepdims=True) + 1e-300
    return tangents


def _variances(evidence: Evidence, vectors: ByDirection, angles: int) -> np.ndarray:
    """Return each miss as the variance of independent errors in the channels that would match it.

    The columns match it across the pattern, and along each angle. Only the latter move bearings.
    """
    seen, predicted = normalised(evidence.vectors), normalised(evidence.held_out)
    along = np.mean(predicted.conj() * seen, axis=1, keepdims=True)
    miss = (seen - along * predicted) * np.exp(-1j * np.angle(along))
    parts, freedom = np.c_[miss.real, miss.imag], 2 * seen.shape[1] - 2
    angles = min(angles, freedom - 1)
    tangents = _tangents(evidence.directions, vectors, angles)
    moves = np.einsum("nk,nka->na", parts, tangents) ** 2
    across = np.maximum(np.sum(parts**2, axis=1) - moves.sum(axis=1), 0) / (freedom - angles)
    return 2 * np.c_[across, moves]


def _nearby(
    evidence: Evidence, columns: np.ndarray, grid: np.ndarray
) -> tuple[np.ndarray, cKDTree]:
    """Return each column's mean in the cells nearest to each direction, and the cells' tree."""
    _, firsts, cells = np.unique(evidence.cells, return_index=True, return_inverse=True)
    by_cell = np.transpose([np.bincount(cells, c) / np.bincount(cells) for c in columns.T])
    tree = cKDTree(evidence.directions[firsts])
    return by_cell[tree.query(grid, range(1, min(NEIGHBOURS, tree.n) + 1))[1]], tree


def _disputed(evidence: Evidence, grid: np.ndarray) -> np.ndarray:
    """Return the variance where most sightings were distrusted, for they may have been right."""
    vouched = np.isin(evidence.cells, evidence.cells[evidence.trusted])
    misses = np.where(vouched, 0, mismatch(evidence.held_out, evidence.vectors))
    return np.median(_nearby(evidence, misses[:, None] ** 2, grid)[0][:, :, 0], axis=1)


def error_map(
    evidence: Evidence, seen: tuple[float, float], vectors: ByDirection, doubt: ByDirection
) -> ErrorMap:
    """Add up the misses nearby, the fit's own doubt, and the distance from what was seen."""
    elevations = np.unique(np.r_[np.arange(-90, 91, STEP_DEG), seen])
    grid = unit_vectors(np.arange(0, 360, STEP_DEG), elevations[:, None]).reshape(-1, 3)
    trusted = Evidence(*(field[evidence.trusted] for field in evidence))
    columns = np.c_[trusted.leverage, _variances(trusted, vectors, 1 + (seen[0] < seen[1]))]
    nearby, tree = _nearby(trusted, columns, grid)
    local = nearby.mean(axis=1)
    leverage, across, worst = local[:, 0], local[:, 1], local[:, 1:].max(axis=1)
    # What the site did to the sightings, it will do to later signals. But a miss that lies only
    # along the pattern comes of a badly known direction, and the fit averages those away.
    recurring = np.minimum(worst, MOST_ALONG**2 * across)
    variance = np.minimum(CAUTION * leverage * worst + recurring, CAUTION * worst)
    variance *= tree.n / max(tree.n - FEW_CELLS, 0.5)

    # Leaving a cell out has tested the fit as far as the next cell, but only among the sightings.
    spacing = np.quantile(np.minimum(tree.query(tree.data, 2)[0][:, 1], WIDEST_SPACING), 0.9)
    untested = np.degrees(np.maximum(tree.query(grid)[0] - spacing, 0)) / LOST_DEG
    beyond = np.abs(elevations - np.clip(elevations, *seen)).repeat(360 // STEP_DEG) / LOST_DEG
    variance += CAUTION * doubt(grid) + _disputed(evidence, grid) + untested**4 + beyond**2
    values = np.sqrt(np.minimum(variance, 1)).astype(np.float32)
    return ErrorMap(elevations, values.reshape(len(elevations), -1))
