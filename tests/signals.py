"""Signals with known answers, made without the project's own simulator."""

import numpy as np
from gnuradio import denm

FREQUENCY = 299_792_458.0  # a wavelength of one metre
RING5, RING12 = denm.Array.uca(5, 0.35), denm.Array.uca(12, 1.0)
RING3, RING4, RING8 = denm.Array.uca(3, 0.27), denm.Array.uca(4, 0.3), denm.Array.uca(8, 0.6)
LINE8, GRID9 = denm.Array.ula(8, 0.45), denm.Array.ura(3, 3, 0.45)
PAPER = [(30.42, 29.61), (120.27, 60.58), (240.51, 44.45)]


def unit(angles):
    azimuth, elevation = np.radians(np.reshape(angles, (-1, 2))).T
    across = np.cos(elevation)
    return np.c_[across * np.cos(azimuth), across * np.sin(azimuth), np.sin(elevation)]


def steering(array, angles, frequency=FREQUENCY):
    return np.exp(2j * np.pi * frequency / FREQUENCY * array.positions @ unit(angles).T)


def noise(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def samples(array, angles, snr_db=10, count=1000, seed=0, coherent=False, frequency=FREQUENCY):
    rng = np.random.default_rng(seed)
    waves = noise(rng, len(angles), count)
    if coherent:
        waves = waves[:1] * np.exp(2j * np.pi * rng.random((len(angles), 1)))
    wanted = steering(array, angles, frequency) * 10 ** (np.array(snr_db) / 20) @ waves
    return (wanted + noise(rng, len(array), count)).astype(np.complex64)


def covariance_of(x):
    x = x.astype(complex)
    return x @ x.conj().T / x.shape[1]


def covariance(*arguments, **options):
    return covariance_of(samples(*arguments, **options))


def angles_of(sources):
    fields = [source if isinstance(source, dict) else source._asdict() for source in sources]
    return [(source["azimuth_deg"], source["elevation_deg"]) for source in fields]


def worst_error(sources, truth):
    """Degrees from the worst-served true direction to a source; 180 for a wrong count."""
    if len(sources) != len(truth):
        return 180.0
    cosines = (unit(truth) @ unit(angles_of(sources)).T).max(axis=1)
    return np.degrees(np.arccos(min(cosines.min(), 1.0)))


def turn(angle_deg):
    return abs((angle_deg + 180) % 360 - 180)


def result_of(array, x, *arguments, **options):
    """Estimate from samples, with all that a block would know of them."""
    estimator = denm.Estimator(array, FREQUENCY, *arguments, **options)
    return estimator.estimate(covariance_of(x), x.shape[1], x.mean(axis=1, dtype=complex))


def spread_out(seed, count=1, elevation=None):
    """Return directions that are about evenly spaced in azimuth, from a random start."""
    rng = np.random.default_rng([seed, count])
    azimuths = rng.uniform(0, 360) + 360 / count * (np.arange(count) + rng.uniform(0, 0.3, count))
    elevations = rng.uniform(15, 50, count) if elevation is None else np.full(count, elevation)
    return list(zip(azimuths % 360, elevations))


def azimuth_error(sources, truth):
    """As `worst_error`, in azimuth alone."""
    if len(sources) != len(truth):
        return 180.0
    found = np.array(angles_of(sources))[:, 0]
    return max(turn(found - azimuth).min() for azimuth, _ in truth)
