"""Fast subspace decomposition (FSD): the signal eigenpairs alone, by Lanczos iteration."""

import math
from typing import NamedTuple

import numpy as np

from ...numerics.arithmetic import (
    descending,
    inner,
    normalise,
    random_bits,
    remove,
    squared,
    subtract,
)
from ...numerics.jit import helper
from ...numerics.tridiagonal import eigenpairs
from .counting import (
    LEAST_GAP,
    noise_edge,
    rounding_floor,
    snapshots_from_spread,
    source_threshold,
)

AUTO = 0
# An eigenvector has converged once it is within a hundredth of what the noise moves it by, or
# else finer than single-precision samples.
_TOLERANCE_IN_NOISE, _TOLERANCE = 0.01, 1e-7
_SPARE_STEPS, _LEAST_MORE_STEPS = 4, 3  # what a signal at 0 dB needs beyond the count
_USUAL_COUNT = 3
_SPARE_PAIRS = 4  # beyond the count, before Lanczos can vouch for the next eigenvalue
_WHITE = 1.2  # times the variance that sampling gives the eigenvalues of white noise


class Subspace(NamedTuple):
    values: np.ndarray
    vectors: np.ndarray
    """One eigenvector a row, largest eigenvalue first."""
    significant: int
    """How many of them stand above the noise."""
    noise: float
    roughness: float
    """The variance of the other eigenvalues, over the square of their mean, `noise`."""
    snapshots: float
    """Independent snapshots: as stated, or else inferred from the noise."""
    matrix: np.ndarray


@helper
def _fresh_direction(basis: np.ndarray, row: int) -> None:
    """Fill a row with a fixed pseudo-random unit vector, orthogonal to the rows above."""
    state = np.uint64(row)
    for m in range(basis.shape[1]):
        state, bits = random_bits(state)
        basis[row, m] = complex(np.int32(bits), np.int32(bits >> np.uint64(32)))
    for k in range(row):
        remove(basis, row, basis, k)
    normalise(basis, row)


@helper
def _lanczos_step(
    matrix: np.ndarray, basis: np.ndarray, alpha: np.ndarray, beta: np.ndarray, step: int
) -> None:
    size = len(matrix)
    for i in range(size):  # with the matrix's conjugate, whose rows `inner` takes as they lie
        basis[step + 1, i] = inner(matrix, i, basis, step)
    alpha[step] = remove(basis, step + 1, basis, step).real
    if step + 1 == size:
        return
    if step > 0:
        remove(basis, step + 1, basis, step - 1)
    for k in range(step + 1):  # rounding would bring converged vectors back
        remove(basis, step + 1, basis, k)
    beta[step] = normalise(basis, step + 1)
    if beta[step] < 1e-11:  # equal eigenvalues or no noise: this Krylov space is used up
        beta[step] = 0.0
        _fresh_direction(basis, step + 1)


@helper
def _tail(values: np.ndarray, rank: int, trace: float, energy: float) -> tuple[float, float]:
    """Return the sum, and the sum of squares, of the eigenvalues after the first `rank`."""
    for k in range(rank):
        trace, energy = trace - values[k], energy - values[k] ** 2
    return trace, energy


@helper
def _count(
    values: np.ndarray, size: int, trace: float, energy: float, snapshots: float, deviations: float
) -> int:
    """Return the last eigenvalue that stands out. Several equal ones hide the first."""
    count = 0
    for rank in range(min(len(values), size - 1)):
        value, level = values[rank], trace / (size - rank)
        trace, energy = trace - value, energy - value * value
        if value < max(LEAST_GAP * level, rounding_floor(size)):
            continue
        if value > level * source_threshold(size, rank, snapshots, trace, energy, deviations):
            count = rank + 1
    return count


@helper
def _is_complete(
    values: np.ndarray,
    residuals: np.ndarray,
    count: int,
    size: int,
    trace: float,
    energy: float,
    snapshots: float,
    deviations: float,
    is_counting: bool,
) -> bool:
    """Whether the leading Ritz pairs have converged, with no signal hiding behind them."""
    rest = size - count
    total, squares = _tail(values, count, trace, energy)
    mean = total / rest
    variance = max(squares / rest - mean * mean, 0.0)
    for k in range(count):
        moved = math.sqrt(max(mean / (values[k] * snapshots), 0.0)) if snapshots > 0 else 0.0
        if residuals[k] > max(_TOLERANCE_IN_NOISE * moved, _TOLERANCE) * (values[k] - mean):
            return False
    # The trace and the Frobenius norm bound every eigenvalue not seen yet.
    largest_unseen = mean + math.sqrt((rest - 1) * variance)
    if not is_counting:
        return largest_unseen < values[count - 1]
    if len(values) < count + _SPARE_PAIRS or snapshots <= count:
        return False
    limit = mean * source_threshold(size, count, snapshots, total, squares, deviations)
    is_white = variance < mean * mean * (_WHITE * rest / (snapshots - count))
    return largest_unseen < limit or (is_white and values[count] + residuals[count] < limit)


@helper
def decompose(matrix: np.ndarray, wanted: int, snapshots: float, deviations: float) -> Subspace:
    """Find the `wanted` leading eigenpairs, or with AUTO all that stand above the noise.

    `snapshots` is 0 when unknown. `deviations` sets the false-alarm rate of the count.
    """
    size = len(matrix)
    trace = energy = 0.0
    for i in range(size):
        trace += matrix[i, i].real
        energy += inner(matrix, i, matrix, i).real
    basis = np.empty((size + 1, size), np.complex128)
    alpha, beta = np.zeros(size), np.zeros(size)
    _fresh_direction(basis, 0)
    steps, count = 0, wanted
    while True:
        goal = max(
            (count or _USUAL_COUNT) + _SPARE_STEPS, steps + _LEAST_MORE_STEPS, steps * 4 // 3
        )
        for step in range(steps, size if goal + 1 >= size else goal):
            _lanczos_step(matrix, basis, alpha, beta, step)
            steps += 1
        unsorted, rotations = eigenpairs(alpha, beta, steps)
        order = descending(unsorted)
        values, residuals = np.empty(steps), np.empty(steps)
        for k in range(steps):
            values[k] = unsorted[order[k]]
            residuals[k] = abs(beta[steps - 1] * rotations[order[k], steps - 1])
        if wanted == AUTO:
            count = _count(values, size, trace, energy, snapshots, deviations)
        if steps == size or _is_complete(
            values, residuals, count, size, trace, energy, snapshots, deviations, wanted == AUTO
        ):
            break

    vectors = np.zeros((count, size), np.complex128)
    for k in range(count):
        for step in range(steps):
            subtract(vectors, k, complex(-rotations[order[k], step]), basis, step)
        for m in range(size):
            vectors[k, m] = vectors[k, m].conjugate()

    total, squares = _tail(values, count, trace, energy)
    known = snapshots if snapshots > 0 else snapshots_from_spread(size - count, total, squares)
    known = known if snapshots > 0 else max(known, float(size))
    significant = count
    while wanted != AUTO and significant > 0:
        rank = significant - 1
        level = _tail(values, rank, trace, energy)[0] / (size - rank)
        limit = min(noise_edge(size - rank, known - rank, deviations), 0.99 * (size - rank))
        if values[rank] > max(level * limit, rounding_floor(size)):
            break
        significant -= 1
    noise = max(total / (size - count), 1e-10)
    roughness = squares / ((size - count) * noise * noise) - 1 if size - count > 1 else 0.0
    return Subspace(values[:count], vectors, significant, noise, roughness, known, matrix)


@helper
def leading(subspace: Subspace, rank: int) -> Subspace:
    """Return the first eigenpairs alone."""
    values, vectors, significant = subspace[:3]
    return Subspace(values[:rank], vectors[:rank], min(significant, rank), *subspace[3:])


@helper
def excess(subspace: Subspace, k: int) -> float:
    """Return the signal's part of eigenvalue k."""
    return max(subspace.values[k] - subspace.noise, 1e-3 * subspace.noise)


@helper
def wobble(subspace: Subspace, k: int) -> float:
    """Return the variance of eigenvector k along any one noise direction."""
    snapshots = max(subspace.snapshots - len(subspace.values), 1.0)
    signal = excess(subspace, k)
    return (signal + subspace.noise) * subspace.noise / (signal * signal * snapshots)


@helper
def spread_over_noise(subspace: Subspace, parts: np.ndarray, i: int) -> float:
    """Return the variance, along one noise direction, of a mix of eigenvectors (row i)."""
    variance = 0.0
    for k in range(len(subspace.values)):
        variance += squared(parts[i, k]) * wobble(subspace, k)
    return variance
