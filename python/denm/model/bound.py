"""The Cramer-Rao bound: the least error that an unbiased estimator can have."""

import numpy as np

from .directions import SPEED_OF_LIGHT, steering, unit_vectors


def cramer_rao_deg(
    positions: np.ndarray, frequency: float, angles: np.ndarray, snr_db: float, snapshots: int
) -> np.ndarray:
    """Return the deviation of each (azimuth, elevation) row, for equal uncorrelated sources.

    This is the stochastic bound. An angle that the array cannot observe gets infinity.
    """
    azimuth, elevation = angles.T
    vectors = steering(positions, frequency, unit_vectors(azimuth, elevation))
    along_azimuth = unit_vectors(azimuth + 90, 0) * np.cos(np.radians(elevation))[:, None]
    tangents = np.r_[along_azimuth, unit_vectors(azimuth, elevation + 90)]
    slopes = (
        2j * np.pi * frequency / SPEED_OF_LIGHT * (positions @ tangents.T) * np.tile(vectors, 2)
    )
    slopes -= vectors @ np.linalg.lstsq(vectors, slopes, rcond=None)[0]
    power = 10 ** (snr_db / 10)
    covariance = power * vectors @ vectors.conj().T + np.eye(len(positions))
    coupling = power**2 * vectors.conj().T @ np.linalg.solve(covariance, vectors)
    fisher = 2 * snapshots * (slopes.conj().T @ slopes * np.tile(coupling.T, (2, 2))).real
    ridge = 1e-13 * fisher.trace()
    variances = np.linalg.inv(fisher + ridge * np.eye(len(fisher))).diagonal()
    deviations = np.where(variances * ridge < 1e-3, np.degrees(np.sqrt(np.abs(variances))), np.inf)
    return deviations.reshape(2, -1).T
