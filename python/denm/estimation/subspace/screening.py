"""Faults that a covariance shows before any search."""

import math

import numpy as np

from ...numerics.arithmetic import squared
from ...numerics.jit import helper

OK, NON_FINITE, SILENCE, NOT_A_COVARIANCE, SUSPECT_CHANNELS = range(5)
DEAD_SHARE = 1e-4  # of a sound channel's power
TWIN_COHERENCE = 1 - 2e-6  # as near to 1 as single precision gets
# A channel is deaf if its squared coherence with every other is what chance gives, while others
# share a plain signal. Chance gives 1 / snapshots on average, and seldom ten times that.
_CHANCE, _PLAIN_OVER_CHANCE, _PLAIN = 10.0, 8.0, 0.1
_ASSUMED_SNAPSHOTS = 1000.0


def coherence_limits(snapshots: float) -> tuple[float, float]:
    """Return the squared coherence that chance stays below, and that of a plain signal."""
    chance = _CHANCE / (snapshots or _ASSUMED_SNAPSHOTS)
    return chance, max(_PLAIN, _PLAIN_OVER_CHANCE * chance)


_coherence_limits = helper(coherence_limits)


@helper
def screen(covariance: np.ndarray, snapshots: float) -> tuple[int, np.ndarray]:
    """Return a fault code, and the matrix scaled to a mean channel power of 1."""
    size = len(covariance)
    level, least, most = 0.0, np.inf, 0.0
    for m in range(size):
        power = covariance[m, m].real
        level, least, most = level + power / size, min(least, power), max(most, power)
    scale = 1 / level if level > 1e-300 else 1.0
    matrix, weights = np.empty((size, size), np.complex128), np.empty(size)
    for m in range(size):
        weights[m] = 1 / max(covariance[m, m].real * scale, 1e-30)
    (chance, plain), energy, asymmetry = _coherence_limits(snapshots), 0.0, 0.0
    deaf = hearing = twins = 0
    for i in range(size):
        power, heard, shared, same = covariance[i, i].real * scale, 0, 0, 0
        for j in range(size):
            value = complex(covariance[i, j].real * scale, covariance[i, j].imag * scale)
            matrix[i, j], product = value, squared(value)
            energy += product
            heard += product * weights[j] > chance * power
            shared += product * weights[j] > plain * power
            same += product * weights[j] > TWIN_COHERENCE * power
        # Each count includes the channel itself.
        deaf, hearing, twins = deaf + (heard < 2), hearing + (shared > 1), twins + (same > 1)
    if not (math.isfinite(energy) and math.isfinite(level)):
        return NON_FINITE, matrix
    if energy == 0:
        return SILENCE, matrix
    for i in range(size):
        for j in range(i + 1):
            asymmetry += squared(matrix[i, j] - matrix[j, i].conjugate())
    if least < 0 or most == 0 or asymmetry > 1e-8 * energy or energy > 1.001 * size * size:
        return NOT_A_COVARIANCE, matrix
    is_dead = least < DEAD_SHARE * most or (deaf > 0 and 2 * hearing >= size)
    return (SUSPECT_CHANNELS if is_dead or twins else OK), matrix
