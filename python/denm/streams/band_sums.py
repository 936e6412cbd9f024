"""A covariance summed over some frames and bins, kept as one row of floats.

A row holds the number of frames, the power of all channels together, each channel's own power,
and then the real and imaginary part of each product below the diagonal. Adding rows adds it all.
The products between channels are a signal's signature: independent noise adds nothing to them.
"""

import functools
import math
from typing import Any

import numpy as np

from ..numerics import lanes
from ..numerics.jit import helper
from ..numerics.lanes import WIDTH

FRAMES, POWER, DIAGONAL = 0, 1, 2
BIN_SPREAD = 2.35  # a Blackman window makes so many neighbouring bins worth one
_FRAME_SPREAD = 1.02  # and, at half overlap, so many frames
_SPREAD_SHORTFALL = 1.56  # twice the sum of distance times squared correlation between bins


def aligned(*shape: int) -> np.ndarray:
    """Return float32 zeros that start on a cache line."""
    size = math.prod(shape)
    memory = np.zeros(size + WIDTH, np.float32)
    start = -memory.ctypes.data % 64 // 4
    return memory[start : start + size].reshape(shape)


def row_width(channels: int) -> int:
    return -(-(DIAGONAL + channels**2) // WIDTH) * WIDTH


def products(rows: np.ndarray, channels: int) -> np.ndarray:
    """Return the signatures as complex numbers, in the order of `pairs`."""
    return rows[..., DIAGONAL + channels : DIAGONAL + channels**2].copy().view(np.complex64)


@functools.cache
def pairs(channels: int) -> tuple[np.ndarray, ...]:
    return np.tril_indices(channels, -1)


@functools.cache
def _unpacking(channels: int) -> tuple[np.ndarray, np.ndarray]:
    """Return where in a row each float of a complex matrix lies, and its sign."""
    places, signs = np.zeros((channels, channels, 2), int), np.zeros((channels, channels, 2))
    (i, j), own = pairs(channels), np.arange(channels)
    places[i, j] = places[j, i] = np.arange(DIAGONAL + channels, DIAGONAL + channels**2).reshape(
        -1, 2
    )
    places[own, own, 0] = DIAGONAL + own
    signs[i, j], signs[j, i], signs[own, own] = (1, 1), (1, -1), (1, 0)
    return places.reshape(channels, -1), signs.reshape(channels, -1)


def covariance_of(row: np.ndarray, channels: int) -> np.ndarray:
    places, signs = _unpacking(channels)
    return (row[places] * (signs / row[FRAMES])).view(complex)


@helper
def independent(cells: float, bins: int) -> float:
    """Return how many independent snapshots so many cells of neighbouring bins are worth."""
    spread = 1.0 if bins < 2 else BIN_SPREAD - _SPREAD_SHORTFALL / bins
    return cells / (spread * _FRAME_SPREAD)


@helper
def add_row(sums: np.ndarray, to: Any, source: Any) -> None:
    """Add one row of `sums` to another. Each is named by (layer, bin)."""
    for n in range(0, sums.shape[2], WIDTH):
        total = lanes.load(sums, (to[0], to[1], n)) + lanes.load(sums, (source[0], source[1], n))
        lanes.store(sums, (to[0], to[1], n), total)


@helper
def clear_row(sums: np.ndarray, row: Any) -> None:
    for n in range(0, sums.shape[2], WIDTH):
        lanes.store(sums, (row[0], row[1], n), lanes.fill(0.0))


@helper
def lane_sum(values: Any) -> float:
    even, odd = lanes.sum_pairs(values)
    return even + odd
