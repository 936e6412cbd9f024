"""An array with coupling, a reflector and unequal cables, whose response is a formula."""

import numpy as np
from gnuradio import denm

from signals import FREQUENCY, RING5, noise, turn, unit


class RealArray:
    def __init__(self, array=RING5, seed=0, reflector=(0.5, 0.6, 0.3)):
        rng, self.array = np.random.default_rng(seed), array
        self._places = np.vstack([array.positions, reflector])
        self._cables = rng.uniform(0.7, 1.4, len(array)) * np.exp(7j * rng.random(len(array)))

    def vectors(self, azimuths, elevations=0.0, frequency=FREQUENCY):
        """Each antenna hears the wave, and what the others and the reflector send on."""
        angles = np.stack(np.broadcast_arrays(azimuths, elevations), -1)
        turns = 2j * np.pi * frequency / FREQUENCY
        apart = np.linalg.norm(self._places[:, None] - self.array.positions, axis=2)
        paths = np.where(apart > 0, 0.1j * np.exp(-turns * apart) / np.maximum(apart, 0.01), 1)
        paths[-1] *= 1.5
        values = np.exp(turns * unit(angles) @ self._places.T) @ paths * self._cables
        return values.reshape(*angles.shape[:-1], -1)

    def response(self):
        """As a solver's table of the upper sky would give it."""
        azimuths, elevations = np.arange(0, 360, 10), np.arange(0, 61, 15)
        values = self.vectors(azimuths, elevations[:, None])
        return denm.Response.from_table(self.array, FREQUENCY, azimuths, elevations, values)

    def samples(self, azimuths, elevations=0.0, snr_db=20, count=200, seed=0):
        """Shape (directions, channels, count)."""
        rng, vectors = np.random.default_rng(seed), self.vectors(azimuths, elevations)
        waves = 10 ** (np.reshape(snr_db, (-1, 1, 1)) / 20) * noise(rng, len(vectors), 1, count)
        return vectors[:, :, None] * waves + noise(rng, *vectors.shape, count)

    def covariances(self, *arguments, **options):
        x = self.samples(*arguments, **options)
        return x @ x.conj().transpose(0, 2, 1) / x.shape[2]


def towards(azimuths, elevations=0.0):
    return unit(np.stack(np.broadcast_arrays(azimuths, elevations), -1))


def misses(response, real, azimuths, elevations=0.0, frequency=FREQUENCY):
    """The sine of the angle between the response's vectors and the true ones."""
    ours = response.vectors(frequency, towards(azimuths, elevations))
    true = real.vectors(azimuths, elevations, frequency).reshape(ours.shape)
    cosines = np.abs(np.sum(ours.conj() * true, axis=1))
    cosines /= np.linalg.norm(ours, axis=1) * np.linalg.norm(true, axis=1)
    return np.sqrt(np.maximum(1 - cosines**2, 0))


def azimuth_errors(response, vectors, azimuths, search=(0, 360), frequency=FREQUENCY):
    """Of a plain search along the horizon."""
    grid = np.arange(*search, 0.05)
    matches = np.abs(response.vectors(frequency, towards(grid)).conj() @ vectors.T)
    return turn(grid[matches.argmax(axis=0)] - azimuths)
