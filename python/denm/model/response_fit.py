"""A pattern from vectors seen in known directions, each with a phase of its own, some wrong."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from .directions import angles_deg, steering, unit_vectors
from .response_pattern import ErrorMap, Pattern, aligned, mismatch, normalised
from .response_regression import Regression

DETAILS = (1.0, 2.0, 3.0, 4.5, 6.5, 9.0, 13.0)


def fit(
    positions: np.ndarray, frequency: float, directions: np.ndarray, vectors: np.ndarray
) -> Pattern:
    waves = steering(positions, frequency, directions).T
    shapes = normalised(vectors) * waves.conj()
    levels = np.sqrt(np.mean(np.abs(shapes) ** 2, axis=0))
    shapes = normalised(shapes / levels)
    phases = np.exp(1j * np.angle(np.linalg.eigh(shapes.T @ shapes.conj())[1][:, -1]))
    shapes = aligned(shapes / phases, np.ones(len(phases)))
    best = None
    for detail in DETAILS:
        regression = Regression(positions, directions, waves, np.ones(len(shapes)), detail)
        solution = regression.solve(shapes, regression.likeliest_priors(shapes)[0])
        misses = mismatch(solution.held_out, shapes)
        if best is not None and misses.mean() > 0.9 * best[0].mean():
            break
        best = misses, solution
        if misses.mean() < 1e-3:
            break
    assert best is not None
    seen = angles_deg(directions)[:, 1].round(6)
    elevations = np.unique(np.r_[np.arange(-90, 91, 3), seen.min(), seen.max()])
    grid = unit_vectors(np.arange(0, 360, 3), elevations[:, None])
    tree = cKDTree(directions)
    distances, nearest = tree.query(grid, min(8, len(directions)))
    spacing = np.quantile(tree.query(directions, 2)[0][:, 1], 0.9)
    local = np.sqrt(np.mean(best[0][nearest] ** 2, axis=-1))
    errors = np.minimum(np.hypot(local, (np.maximum(distances[..., 0] - spacing, 0) / 0.7) ** 2), 1)
    limits = float(seen.min()), float(seen.max())
    return Pattern(frequency, levels * phases, best[1].shape, ErrorMap(elevations, errors), limits)
