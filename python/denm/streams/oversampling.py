"""How many samples of a stream's noise make one independent snapshot.

Behind a filter it is more than one. Counting sources as if it were one finds them in noise.
"""

import math

import numpy as np
from scipy import fft

_MEMORY = 8  # measurements
_FIRST_LOOK = 1024  # samples


def _noise_alone(samples: np.ndarray, covariance: np.ndarray) -> np.ndarray | None:
    """Return the weakest mix of the channels, or None where that is only rounding."""
    if not np.isfinite(covariance).all():
        return None
    values, vectors = np.linalg.eigh(covariance)
    if values[0] <= 2e-7 * values[-1] or values[0] < 1e-30:
        return None
    weights = vectors[:, 0].conj() / math.sqrt(values[0])
    return np.einsum("m,mn->n", weights, samples)  # not BLAS, which would start threads


def _peakedness(noise: np.ndarray) -> float:
    """Return the sum of the squared autocorrelation, which is 1 for white noise."""
    power = np.abs(fft.fft(noise)).astype(float) ** 2
    # Each bin of a periodogram is exponential, so its mean square is twice its squared mean.
    return float((len(power) + 1) * np.sum(power**2) / (2 * np.sum(power) ** 2 + 1e-300))


class Oversampling:
    def __init__(self) -> None:
        self._seen: list[tuple[int, float]] = []
        self.factor = 1.0

    def measure(self, samples: np.ndarray, covariance: np.ndarray) -> None:
        """Update `factor` from some of the samples behind a covariance."""
        looked_at = samples[:, : int(_FIRST_LOOK * self.factor)]
        noise = _noise_alone(looked_at, covariance)
        if noise is None or len(noise) < 16:
            return
        value = _peakedness(noise)
        if value > 2 * self.factor and len(noise) < samples.shape[1]:
            self.factor = value  # a narrow band needs a longer look
            return self.measure(samples, covariance)
        self._seen = [*self._seen[1 - _MEMORY :], (len(noise), value)]
        count = sum(length for length, _ in self._seen)
        mean = sum(length * value for length, value in self._seen) / count
        self.factor = mean if mean > 1 + 4 / math.sqrt(count) else 1.0
