"""The sums of x x^H and of x over a block of samples.

BLAS is slower on a matrix this thin, and its threads cannot be limited for one caller.
"""

from collections.abc import Sequence
from typing import Any

import numba
import numpy as np

from ..numerics import lanes
from ..numerics.jit import helper, kernel
from ..numerics.lanes import WIDTH

_RUN = 1024  # floats summed in single precision, while they stay in the cache


def new_buffer(channels: int, samples: int) -> np.ndarray:
    """Return complex64 rows with room for whole lanes, each starting on a cache line."""
    line = WIDTH // 2
    length = (samples // line + 1) * line
    memory = np.zeros(channels * length + line, np.complex64)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + channels * length].reshape(channels, length)


def addresses_of(streams: Sequence[np.ndarray], length: int) -> np.ndarray | None:
    """Return where streams of so many samples lie, if `add_products` can read them there."""
    if all(s.dtype == np.complex64 and s.strides == (8,) and len(s) >= length for s in streams):
        return np.array([stream.ctypes.data for stream in streams], np.uint64)
    return None


def new_workspace(channels: int) -> np.ndarray:
    return new_buffer(channels, _RUN // 2).view(np.float32)


@kernel
def add_products(
    addresses: np.ndarray, first: int, length: int, parts: np.ndarray, total: np.ndarray
) -> None:
    """Add x x^H to the lower triangle of `total`, and x to the row below that.

    Each channel is read where it lies, from sample `first` on. `parts` is a `new_workspace`.
    """
    channels = len(addresses)
    for start in range(2 * first, 2 * (first + length), _RUN):
        size = min(_RUN, 2 * (first + length) - start)
        for i in range(channels):
            source = numba.carray(lanes.floats_at(addresses[i] + np.uint64(4 * start)), (size,))
            total[channels, i] += _fetch(source, parts, i)
        for i in range(channels):
            for j in range(0, i + 1, 2):  # two at a time, so that no sum waits for another
                k = min(j + 1, i)
                real_j = real_k = imaginary_j = imaginary_k = lanes.fill(0.0)
                for n in range(0, size, WIDTH):
                    x = lanes.load(parts, (i, n))
                    swapped = lanes.swap_pairs(x)
                    y, z = lanes.load(parts, (j, n)), lanes.load(parts, (k, n))
                    real_j += x * y
                    real_k += x * z
                    imaginary_j += swapped * y
                    imaginary_k += swapped * z
                total[i, j] += _finish(real_j, imaginary_j)
                if k != j:
                    total[i, k] += _finish(real_k, imaginary_k)


@helper
def _fetch(source: np.ndarray, parts: np.ndarray, row: int) -> complex:
    """Copy I, Q, I, Q... to a row, padded with zeros to whole lanes. Return the samples' sum."""
    whole, total = len(source) - len(source) % WIDTH, lanes.fill(0.0)
    for n in range(0, whole, WIDTH):
        x = lanes.load(source, (n,))
        lanes.store(parts, (row, n), x)
        total += x
    for n in range(whole, whole + WIDTH):
        parts[row, n] = source[n] if n < len(source) else 0
    real, imaginary = lanes.sum_pairs(total + lanes.load(parts, (row, whole)))
    return complex(real, imaginary)


@helper
def _finish(real: Any, imaginary: Any) -> complex:
    real_even, real_odd = lanes.sum_pairs(real)
    imaginary_even, imaginary_odd = lanes.sum_pairs(imaginary)
    return complex(real_even + real_odd, imaginary_even - imaginary_odd)


@kernel
def take_means(total: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the whole covariance in single precision and the samples' mean, and clear `total`."""
    channels = total.shape[1]
    covariance, mean = (
        np.empty((channels, channels), np.complex64),
        np.empty(channels, np.complex128),
    )
    for i in range(channels):
        for j in range(i):
            covariance[i, j] = total[i, j] * (1 / count)
            covariance[j, i] = covariance[i, j].conjugate()
            total[i, j] = 0
        covariance[i, i], mean[i] = total[i, i].real / count, total[channels, i] * (1 / count)
        total[i, i] = total[channels, i] = 0
    return covariance, mean
