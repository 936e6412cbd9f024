"""The sum of x x^H over a block of samples.

BLAS is slower on a matrix this thin, and its threads cannot be limited for one caller.
"""

from typing import Any

import numpy as np

from ..numerics import lanes
from ..numerics.jit import helper, kernel
from ..numerics.lanes import WIDTH

_RUN = 1024  # floats summed in single precision, while they stay in the cache


def new_buffer(channels: int, samples: int) -> np.ndarray:
    """Return complex64 rows with room for `add_products`, each starting on a cache line."""
    line = WIDTH // 2
    length = (samples // line + 1) * line
    memory = np.zeros(channels * length + line, np.complex64)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + channels * length].reshape(channels, length)


@kernel
def add_products(parts: np.ndarray, length: int, total: np.ndarray) -> None:
    """Add to the lower triangle of `total`.

    `parts` is float32 with a row of I, Q, I, Q... for each channel. Each row must have room
    to round `length` samples up to whole lanes: that room is overwritten with zeros.
    """
    end = (2 * length + WIDTH - 1) // WIDTH * WIDTH
    for i in range(len(parts)):
        for n in range(2 * length, end):
            parts[i, n] = 0
    for start in range(0, end, _RUN):
        for i in range(len(parts)):
            for j in range(0, i + 1, 2):  # two at a time, so that no sum waits for another
                k = min(j + 1, i)
                real_j = real_k = imaginary_j = imaginary_k = lanes.fill(0.0)
                for n in range(start, min(start + _RUN, end), WIDTH):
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
def _finish(real: Any, imaginary: Any) -> complex:
    real_even, real_odd = lanes.sum_pairs(real)
    imaginary_even, imaginary_odd = lanes.sum_pairs(imaginary)
    return complex(real_even + real_odd, imaginary_even - imaginary_odd)


@kernel
def take_mean(total: np.ndarray, count: int) -> np.ndarray:
    """Return the whole covariance in single precision, and clear `total`."""
    mean = np.empty(total.shape, np.complex64)
    for i in range(len(total)):
        for j in range(i):
            mean[i, j] = total[i, j] * (1 / count)
            mean[j, i] = mean[i, j].conjugate()
            total[i, j] = 0
        mean[i, i], total[i, i] = total[i, i].real / count, 0
    return mean
