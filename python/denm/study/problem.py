"""The scene that every method is given, and how its answer is scored."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..estimation.reference import Box, Spectrum, music_spectrum
from ..estimation.search.layout import Aperture, lay_out
from ..estimation.search.region import Region, place_all
from ..model.array import Array
from ..model.directions import SPEED_OF_LIGHT, angles_deg, unit_vectors, wrapped_deg
from ..model.scene import PAPER_DIRECTIONS, Emitter, Scene

# What a source without any estimate is charged: about the error of a blind guess.
MISS_DEG = (90.0, 45.0)


class Problem(NamedTuple):
    covariance: np.ndarray
    snapshots: int
    sources: int
    spectrum: Spectrum
    box: Box
    start: np.ndarray
    """The first population, which all the methods share."""


@dataclass(frozen=True)
class Setting:
    array: Array
    frequency: float

    def __post_init__(self) -> None:
        self._region()  # refuses an unusable array

    def _region(self) -> Region:
        return lay_out(Aperture(self.array), self.frequency).region

    @property
    def box(self) -> Box:
        return Box.around(self._region())

    def _observed(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the angles on the array's own side, and their coordinates in beamwidths."""
        region = self._region()
        axes = np.array(region.axes)
        own = place_all(region, unit_vectors(angles[:, 0], angles[:, 1]) @ axes.T)
        return angles_deg(own @ axes), own * region.scale

    @property
    def truth(self) -> np.ndarray:
        """The paper's directions, or as many of them as this array can tell apart."""
        angles, box = np.array(PAPER_DIRECTIONS), self.box
        if box.low[1] == box.high[1]:  # a line
            angles = box.low + np.outer([0.23, 0.52, 0.74], box.high - box.low)
        return self._observed(angles[: max((len(self.array) - 1) // 2, 1)])[0]

    def pose(
        self, truth: np.ndarray, snr_db: float, snapshots: int, size: int, rng: np.random.Generator
    ) -> Problem:
        emitters = [Emitter(azimuth, elevation, snr_db) for azimuth, elevation in truth]
        covariance = Scene(self.array, self.frequency, emitters).covariance(snapshots, rng)
        positions, box = self.array.positions * self.frequency / SPEED_OF_LIGHT, self.box
        spectrum = music_spectrum(covariance, len(truth), positions, box)
        return Problem(covariance, snapshots, len(truth), spectrum, box, box.draw(size, rng))

    def score(self, truth: np.ndarray, estimates: np.ndarray) -> np.ndarray:
        """Return a row for each source: its two errors, and 1 if within half a beamwidth."""
        table = np.tile([*MISS_DEG, 0.0], (len(truth), 1))
        if len(estimates):
            angles, places = self._observed(estimates)
            gaps = np.linalg.norm(self._observed(truth)[1][:, None] - places, axis=2)
            rows, columns = linear_sum_assignment(gaps**0.5)  # one far miss, not several near ones
            table[rows, :2] = np.abs(wrapped_deg(angles[columns] - truth[rows]))
            table[rows, 2] = gaps[rows, columns] < 0.5
        return table
