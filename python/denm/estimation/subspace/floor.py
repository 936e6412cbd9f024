"""The noise floor, which the count and MUSIC take to be white.

Real ones are not: channels differ in gain, and the sky's noise is shared between neighbours.
Each cause is undone on trial, and the covariance that needs the fewest signals is believed.
"""

import math

import numpy as np

from ...numerics.arithmetic import inner
from ...numerics.jit import helper
from .fsd import Subspace, decompose

# Channels whose powers are nearer than this are equal: 0.2 dB, and eight deviations of a power.
_EQUAL, _EQUAL_DEVIATIONS, _ASSUMED_SNAPSHOTS = 1.05, 8.0, 100.0
_WHITER = 0.5  # of the roughness: the right cause removes most of it
_SKY_EXPLAINS = 0.6  # of the noise eigenvalues' variance, before it is worth a trial
# The sky alone lifts no eigenvalue further over the lowest, up to 95% of the noise.
_SKY_REACH = 50.0
_USUAL_SKY_REACH = 4.0  # and on antennas half a wavelength apart, no further than this


@helper
def unevenness(matrix: np.ndarray) -> float:
    """Return the share of a wavefront that the channels' unequal levels alone would misfit."""
    mean = 0.0
    for m in range(len(matrix)):
        mean += math.sqrt(matrix[m, m].real) / len(matrix)
    return 1 - mean * mean


@helper
def _equalised(matrix: np.ndarray, snapshots: float) -> np.ndarray:
    """Return the matrix with every channel's power made 1, or none if they are equal already."""
    size, least, most = len(matrix), np.inf, 0.0
    for m in range(size):
        least, most = min(least, matrix[m, m].real), max(most, matrix[m, m].real)
    if most < least * (_EQUAL + _EQUAL_DEVIATIONS / math.sqrt(snapshots or _ASSUMED_SNAPSHOTS)):
        return matrix[:0]
    equal = np.empty((size, size), np.complex128)
    for i in range(size):
        for j in range(size):
            equal[i, j] = matrix[i, j] * (1 / math.sqrt(matrix[i, i].real * matrix[j, j].real))
    return equal


@helper
def _without_sky(
    matrix: np.ndarray, subspace: Subspace, sky: np.ndarray, beyond: float
) -> np.ndarray:
    """Return the matrix less the sky's share, or none if that explains too little.

    The share is a regression on the sky's pattern, away from the eigenvectors that are
    `beyond` so many times the noise, and may be signals.
    """
    count, size = subspace.vectors.shape
    is_white = subspace.roughness < 2 * size / subspace.snapshots and 2 * count < size
    reach = (_USUAL_SKY_REACH if is_white else _SKY_REACH) * subspace.noise
    if count == 0 or size < 3 or subspace.values[-1] > reach:
        return matrix[:0]
    # The traces of S, SS, RS, R and RR, for the sky S and the matrix R.
    s = ss = rs = r = rr = 0.0
    for i in range(size):
        r, rr = r + matrix[i, i].real, rr + inner(matrix, i, matrix, i).real
        for j in range(size):
            ss, rs = ss + sky[i, j] ** 2, rs + sky[i, j] * matrix[i, j].real
    rank, vectors = 0, subspace.vectors
    for k in range(min(count, (size - 1) // 2)):
        rank += subspace.values[k] > beyond * subspace.noise
    seen = np.zeros((rank, size), np.complex128)
    for k in range(rank):
        for i in range(size):
            for j in range(size):
                seen[k, i] += sky[i, j] * vectors[k, j]
        own, value = inner(vectors, k, seen, k).real, subspace.values[k]
        s, rs, r, rr = s - own, rs - value * own, r - value, rr - value * value
        ss -= 2 * inner(seen, k, seen, k).real
        for other in range(rank):
            ss += abs(inner(vectors, other, seen, k)) ** 2
    rest = size - rank
    together, of_sky, of_matrix = rs - r * s / rest, ss - s * s / rest, rr - r * r / rest
    if together <= 0 or together**2 <= _SKY_EXPLAINS * of_sky * of_matrix or of_sky < 1e-6:
        return matrix[:0]
    share = min(together / of_sky, r / (rest + s))  # the sky is all of the noise at most
    cleared = matrix.copy()
    for i in range(size):
        for j in range(size):
            cleared[i, j] -= share * sky[i, j]
    return cleared


@helper
def above_the_floor(
    matrix: np.ndarray,
    sky: np.ndarray,
    wanted: int,
    snapshots: float,
    deviations: float,
    keeps_levels: bool,
) -> Subspace:
    """Run FSD. With `keeps_levels`, the channels' levels are taken to be part of a signal."""
    best = decompose(matrix, wanted, snapshots, deviations)
    for cause in range(3):
        if cause == 0:
            trial = _equalised(matrix, snapshots)
        else:  # a faint eigenvalue may be a signal, or else the sky's clearest sign
            trial = _without_sky(matrix, best, sky, _USUAL_SKY_REACH * (cause - 1))
        if len(trial):
            other = decompose(trial, wanted, snapshots, deviations)
            fewer = len(best.values) - len(other.values)
            is_better = fewer > 0 or (fewer == 0 and other.roughness <= _WHITER * best.roughness)
            if is_better and (cause or not keeps_levels or len(other.values) == 0):
                matrix, best = trial, other
    return best
