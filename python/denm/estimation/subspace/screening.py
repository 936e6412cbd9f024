"""Faults that a covariance shows before any search."""

import math

import numpy as np

from ...numerics.arithmetic import squared
from ...numerics.jit import helper

OK, NON_FINITE, SILENCE, NOT_A_COVARIANCE, SUSPECT_CHANNELS = range(5)
DEAD_SHARE = 1e-4  # of a sound channel's power
TWIN_COHERENCE = 1 - 2e-6  # as near to 1 as single precision gets
# A channel is deaf if its coherence with every other is what chance gives (times the snapshots),
# while others share a plain signal, ten times as coherent.
_CHANCE_COHERENCE, _PLAIN_COHERENCE, _PLAIN_OVER_CHANCE, _DEAF_SHARE = 10.0, 0.1, 4.0, 0.1
_ASSUMED_SNAPSHOTS = 1000.0


def deaf_below(usual: float, snapshots: float) -> float:
    """Return the squared coherence under which a channel hears nothing that the others do.

    `usual` is what a sound channel has with its likest.
    """
    chance = _CHANCE_COHERENCE / (snapshots or _ASSUMED_SNAPSHOTS)
    is_plain = usual > max(_PLAIN_COHERENCE, _PLAIN_OVER_CHANCE * chance)
    return min(chance, _DEAF_SHARE * usual) if is_plain else 0.0


_deaf_below = helper(deaf_below)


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
    energy = asymmetry = best = 0.0
    loneliest = np.inf
    for i in range(size):
        nearest = 0.0
        for j in range(size):
            value = complex(covariance[i, j].real * scale, covariance[i, j].imag * scale)
            matrix[i, j] = value
            energy += squared(value)
            coherence = squared(value) * weights[j] * (i != j)
            nearest = coherence if coherence > nearest else nearest
        best, loneliest = max(best, nearest * weights[i]), min(loneliest, nearest * weights[i])
    if not (math.isfinite(energy) and math.isfinite(level)):
        return NON_FINITE, matrix
    if energy == 0:
        return SILENCE, matrix
    for i in range(size):
        for j in range(i + 1):
            asymmetry += squared(matrix[i, j] - matrix[j, i].conjugate())
    if least < 0 or most == 0 or asymmetry > 1e-8 * energy or energy > 1.001 * size * size:
        return NOT_A_COVARIANCE, matrix
    is_dead = least < DEAD_SHARE * most or loneliest < _deaf_below(best, snapshots)
    return (SUSPECT_CHANNELS if is_dead or best > TWIN_COHERENCE else OK), matrix
