"""A window's mean, which is a receiver's DC offset or a carrier at 0 Hz."""

import numpy as np

from ..numerics.arithmetic import rare_sum, squared
from ..numerics.jit import kernel


@kernel
def stands_out(mean: np.ndarray, covariance: np.ndarray, snapshots: float) -> bool:
    """Whether a mean is more than averaging so many snapshots leaves (Hotelling's test)."""
    size = len(mean)
    rest = np.empty((size + 1, size + 1), np.complex128)
    for i in range(size):
        rest[size, i] = mean[i].conjugate()
        for j in range(i + 1):
            rest[i, j] = covariance[i, j]
        rest[i, i] *= 1 + 1e-5  # single precision leaves no pivot below this
    distance = 0.0
    for k in range(size):  # Gaussian elimination on the lower triangle
        scale = 1 / (rest[k, k].real + 1e-300)
        distance += squared(rest[size, k]) * scale
        for i in range(k + 1, size + 1):
            factor = rest[i, k] * scale
            for j in range(k + 1, min(i + 1, size)):
                rest[i, j] -= factor * rest[j, k].conjugate()
    return distance * snapshots > rare_sum(float(size))
