"""Channel corrections from the covariance of one reference signal."""

import math
from typing import Any, NamedTuple

import numpy as np

from . import checks
from .array import Array
from .directions import steering, unit_vectors
from .response import Response

Beacon = tuple[float, float] | None
LEAST_SNR_DB, LEAST_PURITY, MOST_PHASE_STD_DEG, MOST_GAIN_SPREAD_DB = 0.0, 0.99, 2.0, 20.0


class Quality(NamedTuple):
    snr_db: float
    """Of the reference, in the worst channel."""
    purity: float
    """The share of the cross-correlations that one wavefront explains."""
    phase_std_deg: float
    """What noise leaves in the worst channel's phase."""

    def __str__(self) -> str:
        return (
            f"SNR {self.snr_db:.1f} dB, purity {self.purity:.4f}, "
            f"phase within {self.phase_std_deg:.2g} deg"
        )


def checked_beacon(beacon: Any) -> Beacon:
    if beacon is None:
        return None
    azimuth, elevation = checks.pair("beacon", beacon, -360, 360)
    return azimuth, checks.number("the beacon's elevation", elevation, -90, 90)


def _wavefront(coherence: np.ndarray) -> np.ndarray:
    """Return the v whose v v^H best fits the cross terms. The diagonal holds unequal noise."""
    filled = coherence.copy()
    for _ in range(200):
        values, vectors = np.linalg.eigh(filled)
        front = vectors[:, -1] * math.sqrt(max(values[-1], 0.0))
        shares = np.minimum(np.abs(front) ** 2, 1.0)
        if np.allclose(shares, filled.diagonal().real, rtol=0, atol=1e-9):
            break
        np.fill_diagonal(filled, shares)
    return front


def measure(
    covariance: np.ndarray,
    snapshots: float,
    array: Array | None,
    frequency: float,
    beacon: Beacon,
    response: Response | None = None,
) -> tuple[np.ndarray, Quality]:
    """Return each channel's correction, with channel 0's equal to 1.

    Without a beacon, the reference reaches all channels alike. A beacon arrives as the response
    says, or else as an ideal wave. Raises ValueError for a reference too poor to trust.
    """
    covariance, expected = covariance.astype(complex), np.ones(len(covariance))
    if response and beacon:
        expected = response.vectors(frequency, unit_vectors(*beacon)[None])[0]
    elif array and beacon:
        expected = steering(array.positions, frequency, unit_vectors(*beacon))
    powers = covariance.diagonal().real
    if not np.isfinite(covariance).all():
        raise ValueError("the reference holds non-finite samples")
    if powers.min() <= 0:
        raise ValueError(f"channel {powers.argmin()} is silent")
    scale = np.sqrt(powers)
    coherence = covariance / np.outer(scale, scale)
    front, cross = _wavefront(coherence), ~np.eye(len(powers), dtype=bool)
    left = np.sum(np.abs(coherence - np.outer(front, front.conj()))[cross] ** 2)
    shares = np.clip(np.abs(front) ** 2, 1e-9, 1 - 1e-9)
    snr = shares / (1 - shares)
    quality = Quality(
        snr_db=10 * math.log10(snr.min()),
        purity=float(1 - left / (np.sum(np.abs(coherence[cross]) ** 2) + 1e-300)),
        phase_std_deg=math.degrees(math.sqrt((1 / snr.min() + 1 / snr[0]) / (2 * snapshots))),
    )
    if quality.snr_db < LEAST_SNR_DB:
        raise ValueError(
            f"the reference is too weak, or not the only signal: SNR {quality.snr_db:.1f} dB in "
            f"channel {snr.argmin()}, and {LEAST_SNR_DB:g} dB is needed"
        )
    if quality.purity < LEAST_PURITY:
        raise ValueError(
            f"the reference is not one clean signal: purity {quality.purity:.3f}, and "
            f"{LEAST_PURITY} is needed; look for another transmitter or a drifting phase"
        )
    if quality.phase_std_deg > MOST_PHASE_STD_DEG or snapshots < 32:
        raise ValueError(f"the reference is too short: {snapshots:.0f} independent samples")
    factors = expected / (front * scale)
    gains_db = -20 * np.log10(np.abs(factors))
    if np.ptp(gains_db) > MOST_GAIN_SPREAD_DB:
        raise ValueError(
            f"channel {gains_db.argmin()} is {np.ptp(gains_db):.0f} dB below channel "
            f"{gains_db.argmax()}, and {MOST_GAIN_SPREAD_DB:g} dB is the limit; check its cable"
        )
    return factors / factors[0], quality
