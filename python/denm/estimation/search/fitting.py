"""Weighted subspace fitting: all directions refined together.

It needs no eigenvector for each path, so it holds where MUSIC fails: on coherent echoes,
and on sources too close for two peaks.
"""

import math
from typing import NamedTuple

import numpy as np

from ...numerics.arithmetic import inner, invert, normalise, rare_sum, remove
from ...numerics.jit import helper
from ..subspace.fsd import Subspace, wobble
from .peaks import LONGEST_STEP_BEAMWIDTHS
from .region import Region, get_row, set_row, take_step, tangents
from .steering import Steering, steer

_MERGED = 1e-4  # a path with less of its own than this has run into another
_MOST_STEPS = 30
_CONVERGED = 1e-3  # of the cost: a step that gains less is the last
# Levenberg-Marquardt's damping: at the start, after a failed step, and when it gives up.
_FIRST_DAMPING, _RETRY_DAMPING, _LAST_DAMPING = 1e-4, 1e-2, 1e3
STIFFNESS = 1e4  # of a limit, over the cost's own curvature


class Fit(NamedTuple):
    directions: np.ndarray
    cost: float
    """The residual's energy, in units where noise gives each entry a variance of 1."""
    basis: np.ndarray
    """Orthonormal rows that span the steering vectors."""
    unmixing: np.ndarray
    """Turns coordinates in that basis into the amplitude of each path."""
    amplitudes: np.ndarray
    """Shape (paths, eigenvectors)."""
    residual: np.ndarray


@helper
def weighted(subspace: Subspace) -> np.ndarray:
    """Return the eigenvectors, each scaled by how well it is known."""
    rows = subspace.vectors.copy()
    for k in range(len(rows)):
        weight = 1 / math.sqrt(wobble(subspace, k))
        for m in range(rows.shape[1]):
            rows[k, m] *= weight
    return rows


@helper
def fit_at(steering: Steering, targets: np.ndarray, directions: np.ndarray) -> Fit:
    """Explain the target rows as well as these directions can."""
    paths, elements = len(directions), targets.shape[1]
    vector, still = np.empty((3, elements), np.complex128), (0.0, 0.0, 0.0)
    basis = np.empty((paths, elements), np.complex128)
    unmixing = np.zeros((paths, paths), np.complex128)
    amplitudes = np.zeros((paths, len(targets)), np.complex128)
    residual, cost = targets.copy(), 0.0
    for i in range(paths):  # Gram-Schmidt, keeping the inverse of its triangle
        steer(steering, get_row(directions, i), still, still, vector)
        for m in range(elements):
            basis[i, m] = vector[0, m]
        unmixing[i, i] = 1
        for j in range(i):
            part = remove(basis, i, basis, j)
            for path in range(j + 1):
                unmixing[path, i] -= part * unmixing[path, j]
        length = normalise(basis, i)
        if length * length < _MERGED * elements:
            cost = np.inf
        for path in range(i + 1):
            unmixing[path, i] *= 1 / max(length, 1e-6)
        for k in range(len(targets)):
            part = remove(residual, k, basis, i)
            for path in range(i + 1):
                amplitudes[path, k] += unmixing[path, i] * part
    for k in range(len(targets)):
        cost += inner(residual, k, residual, k).real
    return Fit(directions, cost, basis, unmixing, amplitudes, residual)


@helper
def is_consistent(fit: Fit) -> bool:
    """Whether noise alone explains what the fit leaves over."""
    rank, elements = fit.residual.shape
    paths = len(fit.directions)
    return fit.cost < rare_sum(float(rank * (elements - paths) - paths))


@helper
def linearise(steering: Steering, region: Region, fit: Fit) -> tuple[np.ndarray, np.ndarray]:
    """Return the Gauss-Newton matrix and the pull on each path's two local coordinates."""
    paths, elements = fit.basis.shape
    amplitudes, basis, residual = fit.amplitudes, fit.basis, fit.residual
    vector = np.empty((3, elements), np.complex128)
    slopes = np.empty((2 * paths, elements), np.complex128)
    for i in range(paths):
        u = get_row(fit.directions, i)
        a, b = tangents(region, u)
        steer(steering, u, a, b, vector)
        for m in range(elements):
            slopes[2 * i, m], slopes[2 * i + 1, m] = vector[1, m], vector[2, m]
    matrix, pull = np.empty((2 * paths, 2 * paths)), np.zeros(2 * paths)
    for i in range(2 * paths):
        for j in range(paths):
            remove(slopes, i, basis, j)
        for k in range(len(residual)):
            pull[i] += (amplitudes[i // 2, k].conjugate() * inner(slopes, i, residual, k)).real
        for j in range(i + 1):
            coupling = inner(slopes, i, slopes, j) * inner(amplitudes, i // 2, amplitudes, j // 2)
            matrix[i, j] = matrix[j, i] = coupling.real
        is_unseen = region.rank == 1 and i % 2 == 1
        matrix[i, i] += matrix[i - 1, i - 1] if is_unseen else 1e-9
    return matrix, pull


@helper
def _step(
    region: Region, directions: np.ndarray, matrix: np.ndarray, pull: np.ndarray, damping: float
) -> np.ndarray:
    """Return the directions after one damped step. A limit in the way acts as a stiff spring."""
    size = len(pull)
    stiff, pull, stepped = matrix.copy(), pull.copy(), np.empty_like(directions)
    step = np.empty(size)
    for i in range(size):
        stiff[i, i] *= 1 + damping
    for _ in range(2):
        inverse = stiff.copy()
        invert(inverse)
        longest = 1e-300
        for i in range(size):
            step[i] = 0.0
            for j in range(size):
                step[i] += inverse[i, j] * pull[j]
            longest = max(longest, abs(step[i]) * region.scale[0])
        shrink, is_blocked = min(1.0, LONGEST_STEP_BEAMWIDTHS / longest), False
        for i in range(0, size, 2):
            x, y = shrink * step[i], shrink * step[i + 1]
            u, over_x, over_y = take_step(region, get_row(directions, i // 2), x, y)
            set_row(stepped, i // 2, u)
            over = over_x * over_x + over_y * over_y
            if over > 1e-22:
                is_blocked = True
                spring = STIFFNESS * (stiff[i, i] + stiff[i + 1, i + 1]) / over
                stiff[i, i] += spring * over_x * over_x
                stiff[i + 1, i + 1] += spring * over_y * over_y
                stiff[i, i + 1] = stiff[i + 1, i] = stiff[i, i + 1] + spring * over_x * over_y
                room = spring * (x * over_x + y * over_y - over)
                pull[i], pull[i + 1] = pull[i] + room * over_x, pull[i + 1] + room * over_y
        if not is_blocked:
            break
    return stepped


@helper
def refine_together(
    steering: Steering, region: Region, targets: np.ndarray, directions: np.ndarray
) -> Fit:
    """Levenberg-Marquardt from these directions to the nearest best fit."""
    fit, damping = fit_at(steering, targets, directions), _FIRST_DAMPING
    for _ in range(_MOST_STEPS if fit.cost < np.inf else 0):
        matrix, pull = linearise(steering, region, fit)
        before = fit.cost
        while fit.cost >= before and damping < _LAST_DAMPING:
            trial = fit_at(steering, targets, _step(region, fit.directions, matrix, pull, damping))
            if trial.cost < before:
                fit, damping = trial, damping / 10
            elif trial.cost < before * (1 + 1e-6):
                return fit
            else:
                damping = max(10 * damping, _RETRY_DAMPING)
        if before - fit.cost < _CONVERGED * fit.cost:
            break
    return fit
