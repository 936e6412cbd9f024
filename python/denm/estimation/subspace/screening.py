"""Faults that a covariance shows before any search."""

import math

import numpy as np

from ...numerics.arithmetic import squared
from ...numerics.jit import helper

OK, NON_FINITE, SILENCE, NOT_A_COVARIANCE, DEAD, DUPLICATE = range(6)
_DEAD_SHARE = 1e-4  # of the strongest channel's power
_TWIN_COHERENCE = 1 - 2e-6


@helper
def screen(covariance: np.ndarray) -> tuple[int, np.ndarray]:
    """Return a fault code, and the matrix scaled to a mean channel power of 1."""
    size = len(covariance)
    level, least, most = 0.0, np.inf, 0.0
    for m in range(size):
        power = covariance[m, m].real
        level, least, most = level + power / size, min(least, power), max(most, power)
    scale = 1 / level if level > 1e-300 else 1.0
    matrix = np.empty((size, size), np.complex128)
    energy = 0.0
    for i in range(size):
        for j in range(size):
            value = complex(covariance[i, j].real * scale, covariance[i, j].imag * scale)
            matrix[i, j] = value
            energy += squared(value)
    if not (math.isfinite(energy) and math.isfinite(level)):
        return NON_FINITE, matrix
    if energy == 0:
        return SILENCE, matrix
    asymmetry = 0.0
    for i in range(size):
        for j in range(i + 1):
            asymmetry += squared(matrix[i, j] - matrix[j, i].conjugate())
    if least < 0 or most == 0 or asymmetry > 1e-8 * energy or energy > 1.001 * size * size:
        return NOT_A_COVARIANCE, matrix
    if least < _DEAD_SHARE * most:
        return DEAD, matrix
    return OK, matrix


@helper
def has_twins(matrix: np.ndarray, noise: float) -> bool:
    """Whether two channels share even their noise.

    Without noise that cannot be told, unless every channel is the very same stream.
    """
    powers = np.empty(len(matrix))
    twins = differing = 0
    for i in range(len(matrix)):
        powers[i] = matrix[i, i].real
        bound = _TWIN_COHERENCE * powers[i]
        for j in range(i):
            twins += squared(matrix[i, j]) > bound * powers[j]
            differing += matrix[i, j] != matrix[0, 0]
    return twins > 0 and (noise > 2e-5 or differing == 0)


def describe_fault(fault: int, matrix: np.ndarray) -> str:
    """Return the status of a window, naming the channels at fault."""
    powers = matrix.diagonal().real
    if fault == DEAD:
        dead = np.flatnonzero(powers < _DEAD_SHARE * powers.max()).tolist()
        return f"dead channel{'s' * (len(dead) > 1)} {', '.join(map(str, dead))}"
    if fault == DUPLICATE:
        coherence = np.abs(matrix) / np.sqrt(powers) / np.sqrt(powers)[:, None]
        first, second = divmod(int(np.triu(coherence, 1).argmax()), len(matrix))
        return f"duplicate channels {first} and {second}"
    return {NON_FINITE: "non-finite samples", SILENCE: "silence"}.get(fault, "not a covariance")
