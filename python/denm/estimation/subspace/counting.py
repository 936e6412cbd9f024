"""Which eigenvalues stand above the noise."""

import math
from statistics import NormalDist

import numpy as np

from ...numerics.jit import helper

# Real channels never have quite the same, or quite independent, noise: ask for 0.6 dB at least.
LEAST_GAP = 1.15
# Where the snapshots are not given, a few noise eigenvalues say too little of their number.
_ASSUMED_SNAPSHOTS, _FEW_ELEMENTS = 100.0, 10
_TRACY_WIDOM_MEAN, _TRACY_WIDOM_VARIANCE, _TRACY_WIDOM_SKEW = -1.7711, 0.8132, 0.2241


def deviations_for(false_alarm: float) -> float:
    """Return how many deviations above its mean a Tracy-Widom variable is that rarely."""
    # The later eigenvalues are tested too, which adds to a rate that is high already.
    normal = NormalDist().inv_cdf(1 / (1 + false_alarm))
    return normal + _TRACY_WIDOM_SKEW * (normal**2 - 1) / 6


@helper
def noise_edge(dimensions: int, snapshots: float, deviations: float) -> float:
    """Return the most that white noise's largest eigenvalue reaches, over the mean of all."""
    if snapshots < 2:
        return np.inf
    root_n, root_p = math.sqrt(snapshots), math.sqrt(dimensions)
    width = (root_n + root_p) * (1 / root_n + 1 / root_p) ** (1 / 3)
    mean = (root_n + root_p) ** 2 + _TRACY_WIDOM_MEAN * width
    variance = _TRACY_WIDOM_VARIANCE * width * width
    # Dividing by the measured mean takes out the part that all eigenvalues share.
    variance = max(variance - mean * mean / (snapshots * dimensions), 0.2 * variance)
    return (mean + deviations * math.sqrt(variance)) / snapshots


@helper
def snapshots_from_spread(dimensions: int, total: float, energy: float) -> float:
    """Infer the snapshots from the noise eigenvalues' sum and sum of squares."""
    if dimensions < 2:
        return _ASSUMED_SNAPSHOTS
    spread = dimensions * energy / max(total * total, 1e-300) - 1
    return max((dimensions - 1 / dimensions) / max(spread, 1e-9), 4.0)


@helper
def rounding_floor(size: int) -> float:
    """Return the eigenvalue that single-precision rounding alone can make."""
    return 2e-6 * math.sqrt(size)


@helper
def source_threshold(
    size: int, rank: int, snapshots: float, total: float, energy: float, deviations: float
) -> float:
    """Return the ratio to the noise level from which eigenvalue `rank` (from 0) is a source.

    `total` and `energy` sum the smaller eigenvalues and their squares. They stand in for
    unknown snapshots (0) where there are enough of them. What a signal leaks
    spreads them too, but a covariance of full rank has a snapshot for each channel at least.
    """
    rest = size - rank - 1
    if snapshots > 0:
        snapshots -= rank
    elif size <= _FEW_ELEMENTS:
        snapshots = _ASSUMED_SNAPSHOTS
    elif rest >= size // 2:
        snapshots = max(snapshots_from_spread(rest, total, energy), size)
    else:
        snapshots = size - rank
    return max(noise_edge(rest + 1, snapshots, deviations), LEAST_GAP)
