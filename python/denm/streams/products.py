"""The sums of x x^H and of x over a block of samples.

BLAS is slower on a matrix this thin, and its threads cannot be limited for one caller.
"""

from collections.abc import Sequence

import numba
import numpy as np

from ..numerics import lanes
from ..numerics.jit import helper, kernel
from ..numerics.lanes import WIDTH

_RUN = 512  # floats of each channel at a time: a dozen channels' worth stay in the nearest cache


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


def new_workspace(channels: int) -> tuple[np.ndarray, np.ndarray]:
    """Return room for a run of each channel, and for two sets of lanes for each pair of them."""
    parts, sums = new_buffer(channels, _RUN // 2), new_buffer(1, channels * channels * WIDTH)
    sums = sums[0, : channels * channels * WIDTH].reshape(channels, channels, WIDTH)
    return parts.view(np.float32), sums.view(np.float32)


@kernel
def add_products(
    addresses: np.ndarray,
    first: int,
    length: int,
    parts: np.ndarray,
    sums: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Add x x^H to the lower triangle of each total, and x to the row below that.

    Each channel is read where it lies, from sample `first` on, and each total gets `length`
    samples. `parts` and `sums` are a `new_workspace`.
    """
    channels = len(addresses)
    for block in range(len(totals)):
        end = 2 * (first + (block + 1) * length)
        for start in range(end - 2 * length, end, _RUN):
            size = min(_RUN, end - start)
            for i in range(channels):
                at = lanes.floats_at(addresses[i] + np.uint64(4 * start))
                totals[block, channels, i] += _fetch(numba.carray(at, (size,)), parts, i)
            _multiply(parts, size, sums)
        for i in range(channels):
            for j in range(i + 1):
                real_even, real_odd = lanes.sum_pairs(lanes.load(sums, (i, j, 0)))
                even, odd = lanes.sum_pairs(lanes.load(sums, (i, j, WIDTH)))
                totals[block, i, j] += complex(real_even + real_odd, even - odd)
                lanes.store(sums, (i, j, 0), lanes.fill(0.0))
                lanes.store(sums, (i, j, WIDTH), lanes.fill(0.0))


@helper
def _multiply(parts: np.ndarray, size: int, sums: np.ndarray) -> None:
    """Add each pair's products to its lanes: first I I and Q Q, and then Q I and I Q."""
    channels = len(parts)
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
            lanes.store(sums, (i, j, 0), lanes.load(sums, (i, j, 0)) + real_j)
            lanes.store(sums, (i, j, WIDTH), lanes.load(sums, (i, j, WIDTH)) + imaginary_j)
            if j < i:
                lanes.store(sums, (i, k, 0), lanes.load(sums, (i, k, 0)) + real_k)
                lanes.store(sums, (i, k, WIDTH), lanes.load(sums, (i, k, WIDTH)) + imaginary_k)


@helper
def _fetch(source: np.ndarray, parts: np.ndarray, row: int) -> complex:
    """Copy I, Q, I, Q... to a row, padded with zeros to whole lanes. Return the samples' sum."""
    whole, total = len(source) - len(source) % WIDTH, lanes.fill(0.0)
    for n in range(0, whole, WIDTH):
        x = lanes.load(source, (n,))
        lanes.store(parts, (row, n), x)
        total += x
    if whole < len(source):
        for n in range(whole, whole + WIDTH):
            parts[row, n] = source[n] if n < len(source) else 0
        total += lanes.load(parts, (row, whole))
    real, imaginary = lanes.sum_pairs(total)
    return complex(real, imaginary)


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
