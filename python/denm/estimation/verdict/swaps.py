"""Which two cables, if swapped back, would let a wavefront fit."""

import itertools

import numpy as np

from ..search.layout import Layout, waves_from
from ..search.steering import vectors_of

# Among more channels than this, two wrong ones leave the direction about right, and stand out.
_FEW_CHANNELS = 8
_MOST_SUSPECTS = 3
_WORTH_A_TRIAL = 0.6  # of the misfit: what a swap may leave, even with the grid's coarseness


def suspect_pairs(
    layout: Layout, signal: np.ndarray, angles_deg: list[float]
) -> list[tuple[int, int]]:
    """Return the likeliest few pairs of rows.

    `signal` has an eigenvector in each column. `angles_deg` is the best direction so far.
    """
    vectors, size = waves_from(layout, [angles_deg]), len(signal)
    outside = np.abs(vectors[0] - signal @ (vectors[0] @ signal.conj())) ** 2
    if size <= _FEW_CHANNELS:
        vectors = np.r_[vectors, vectors_of(layout.dense_start)]
    worst = sorted(np.argsort(outside)[-_FEW_CHANNELS:].tolist())
    pairs = list(itertools.combinations(worst, 2))
    i, j = np.transpose(pairs)
    changes = (vectors[:, j] - vectors[:, i])[..., None] * (signal[i] - signal[j]).conj()
    parts = np.einsum("nm,mk->nk", vectors, signal.conj())[:, None] + changes
    left = size - np.sum(parts.real**2 + parts.imag**2, axis=2).max(axis=0)
    best = np.argsort(left)[:_MOST_SUSPECTS]
    return sorted(pairs[k] for k in best if left[k] < _WORTH_A_TRIAL * outside.sum())
