"""The noise floor, which the count and MUSIC take to be white.

Real ones are not: channels differ in gain or in noise, and neighbours share the sky's noise.
Each cause is undone on trial, and the covariance that needs the fewest signals is believed.
"""

import math

import numpy as np

from ...numerics.arithmetic import inner, squared
from ...numerics.jit import helper
from .fsd import AUTO, Subspace, decompose

# Channels whose powers are nearer than this are equal: 0.2 dB, and eight deviations of a power.
_EQUAL, _EQUAL_DEVIATIONS, _ASSUMED_SNAPSHOTS = 1.05, 8.0, 100.0
_WHITER = 0.5  # of the roughness: the right cause removes most of it
_MOST_FACTORS, _FACTOR_ROUNDS = 2, 4  # signals to fit beside unequal noise, and steps to converge
_SKY_EXPLAINS = 0.6  # of the noise eigenvalues' variance, before it is worth a trial
# The sky is up to 95% of the noise, and then lifts no eigenvalue further over the lowest.
_MOST_SKY, _SKY_REACH = 20.0, 50.0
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
def _without_sky(subspace: Subspace, sky: np.ndarray, beyond: float) -> tuple[np.ndarray, float]:
    """Return the matrix less the sky's share, or none if that explains too little.

    The share is a regression on the sky's pattern, away from the eigenvectors that are
    `beyond` so many times the noise, and may be signals. Subtracting it leaves its sampling
    error behind, so also return how many times louder than the mean the noise was at its peak.
    """
    matrix, (count, size) = subspace.matrix, subspace.vectors.shape
    is_white = subspace.roughness < 2 * size / subspace.snapshots and 2 * count < size
    reach = (_USUAL_SKY_REACH if is_white else _SKY_REACH) * subspace.noise
    if count == 0 or size < 3 or subspace.values[-1] > reach:
        return matrix[:0], 1.0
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
        return matrix[:0], 1.0
    level = r / (rest + s)
    share = min(together / of_sky, level)  # the sky is all of the noise at most
    if share > _MOST_SKY * subspace.noise:  # a crowd of loud signals comes from all round too
        return matrix[:0], 1.0
    cleared, peak = matrix.copy(), 1.0
    for i in range(size):
        for j in range(size):
            cleared[i, j] -= share * sky[i, j]
            peak += share / level * sky[i, j] / size
    return cleared, max(peak, 1.0)


@helper
def _with_even_noise(subspace: Subspace, rank: int) -> np.ndarray:
    """Return the matrix with each channel's own noise made equal, beside so many signals.

    This is factor analysis. It gives none where unequal noise could not make the next eigenvalue.
    """
    size, least, most = len(subspace.matrix), np.inf, 0.0
    for m in range(size):
        power = subspace.matrix[m, m].real
        least, most = min(least, power), max(most, power)
    has_room = len(subspace.values) > rank and (size - rank) ** 2 > size
    if not has_room or subspace.values[rank] > most - least + subspace.noise:
        return subspace.matrix[:0]
    even = subspace.matrix.copy()
    for _ in range(_FACTOR_ROUNDS):
        factors = decompose(even, rank, subspace.snapshots, 0.0)
        for m in range(size):
            left, share = even[m, m].real, 1.0
            for k in range(rank):
                left -= factors.values[k] * squared(factors.vectors[k, m])
                share -= squared(factors.vectors[k, m])
            even[m, m] -= (left - share * factors.noise) / max(share, 0.5) ** 2
    return even


@helper
def _simpler(best: Subspace, other: Subspace) -> Subspace:
    fewer = len(best.values) - len(other.values)
    is_simpler = fewer > 0 or (fewer == 0 and other.roughness <= _WHITER * best.roughness)
    return other if is_simpler else best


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
    best = received = base = decompose(matrix, wanted, snapshots, deviations)
    equal = _equalised(matrix, snapshots)
    for is_equalised in range(2 if len(equal) else 1):
        if is_equalised:
            base = decompose(equal, wanted, snapshots, deviations)
        simplest = base
        for beyond in (0.0, _USUAL_SKY_REACH):  # a faint eigenvalue is a signal, or else the sky
            trial, peak = _without_sky(base, sky, beyond)
            if len(trial):
                cleared = decompose(trial, wanted, snapshots / peak**2, deviations)
                simplest = _simpler(simplest, cleared)
        if not is_equalised:
            best = simplest
        elif not keeps_levels or len(simplest.values) == 0:
            best = _simpler(best, simplest)
    for rank in range(1, _MOST_FACTORS + 1 if len(equal) and wanted == AUTO else 0):
        trial = _with_even_noise(received, rank) if rank < len(best.values) else matrix[:0]
        if len(trial):
            other = decompose(trial, wanted, snapshots, deviations)
            best = other if len(other.values) == rank else best
    return best
