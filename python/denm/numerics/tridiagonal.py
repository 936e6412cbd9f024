"""Eigenpairs of the small tridiagonal matrix that Lanczos builds.

At these sizes a LAPACK call would cost more than the rest of the decomposition.
"""

import math

import numpy as np

from .jit import helper


@helper
def eigenpairs(alpha: np.ndarray, beta: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return unsorted eigenvalues, and eigenvectors as rows, by QR steps with Wilkinson shifts."""
    values, coupling = alpha[:size].copy(), beta[:size].copy()
    vectors = np.zeros((size, size))
    for i in range(size):
        vectors[i, i] = 1.0
    last = size - 1
    for _ in range(60 * size):
        while last > 0 and _is_split(values, coupling, last - 1):
            last -= 1
        if last == 0:
            break
        first = last - 1
        while first > 0 and not _is_split(values, coupling, first - 1):
            first -= 1
        half, link = (values[last - 1] - values[last]) / 2, coupling[last - 1]
        root = math.copysign(math.sqrt(half * half + link * link), half)
        lead, bulge = values[first] - values[last] + link * link / (half + root), coupling[first]
        for k in range(first, last):  # each rotation chases the bulge one row down
            length = math.sqrt(lead * lead + bulge * bulge)
            cosine, sine = (lead / length, bulge / length) if length > 0 else (1.0, 0.0)
            if k > first:
                coupling[k - 1] = length
            turn = sine * (values[k + 1] - values[k]) + 2 * cosine * coupling[k]
            values[k] += sine * turn
            values[k + 1] -= sine * turn
            lead = coupling[k] = cosine * turn - coupling[k]
            if k + 1 < last:
                bulge = sine * coupling[k + 1]
                coupling[k + 1] *= cosine
            for j in range(size):
                upper, lower = vectors[k, j], vectors[k + 1, j]
                vectors[k, j] = cosine * upper + sine * lower
                vectors[k + 1, j] = cosine * lower - sine * upper
    return values, vectors


@helper
def _is_split(values: np.ndarray, coupling: np.ndarray, k: int) -> bool:
    return abs(coupling[k]) <= 1e-10 * (abs(values[k]) + abs(values[k + 1])) + 1e-16
