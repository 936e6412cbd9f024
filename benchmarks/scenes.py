"""Random scenes on rings whose neighbours are about half a wavelength apart."""

from typing import NamedTuple

import numpy as np
from gnuradio import denm
from gnuradio.denm.model.directions import SPEED_OF_LIGHT, angles_deg
from gnuradio.denm.model.scene import Emitter, Scene
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist, pdist

FREQUENCY = SPEED_OF_LIGHT  # so that metres are wavelengths
RADII = {5: 0.35, 8: 0.6, 12: 1.0, 16: 1.25, 32: 2.5, 64: 5.0, 128: 10.0}


class Ring(NamedTuple):
    elements: int
    sources: int
    snr_db: float = 5.0
    snapshots: int = 200
    apart: float | None = None
    """The beamwidths between a close pair."""

    @property
    def array(self) -> denm.Array:
        return denm.Array.uca(self.elements, RADII[self.elements])

    @property
    def beamwidth(self) -> float:
        """From the peak to the first null, in direction cosines."""
        return 0.383 / RADII[self.elements]

    def frames(self, count: int, coherent: bool = False) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return unrelated (true directions, covariance) pairs, sources a beamwidth apart."""
        rng, frames = np.random.default_rng([self.elements, self.sources]), []
        while len(frames) < count:
            height = rng.uniform(np.sin(np.radians(10)), 1, self.sources)
            flat = np.sqrt(1 - height**2) * np.exp(2j * np.pi * rng.random(self.sources))
            if self.apart:
                flat[1] = flat[0] * (1 - self.apart * self.beamwidth / abs(flat[0]))
                height = np.sqrt(1 - np.abs(flat) ** 2)
            truth = np.c_[flat.real, flat.imag, height]
            if self.apart or pdist(truth[:, :2]).min(initial=9) > self.beamwidth:
                emitters = [Emitter(*angles, self.snr_db) for angles in angles_deg(truth)]
                for i in range(1, self.sources if coherent else 0):
                    emitters[i] = emitters[i]._replace(echo_of=0, phase_deg=rng.uniform(0, 360))
                scene = Scene(self.array, FREQUENCY, emitters)
                frames.append((truth, scene.covariance(self.snapshots, rng)))
        return frames

    def errors_deg(self, truth: np.ndarray, found: np.ndarray) -> np.ndarray | None:
        """Return each source's error, or None unless all are within half a beamwidth."""
        if len(found) < len(truth):
            return None
        gaps = cdist(truth[:, :2], found[:, :2])
        rows, columns = linear_sum_assignment(gaps)
        if gaps[rows, columns].max() > (self.apart or 1) * self.beamwidth / 2:
            return None
        return np.degrees(np.arccos(np.sum(truth[rows] * found[columns], axis=1).clip(max=1)))
