"""The paper's method as written, in NumPy and scikit-learn: a reference, not built for speed.

Individuals are (azimuth, elevation) in degrees. One departure from Algorithm 2: a generation's
trials are all made before any is selected, so that NumPy can evaluate them together.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import cKDTree
from sklearn.cluster import DBSCAN

from ..model.directions import unit_vectors
from ..numerics.jit import kernel
from .pipeline import Findings, Task, signal_subspace
from .search.peaks import peaks_at
from .search.region import Region, place_all
from .settings import SearchSettings
from .subspace.fsd import AUTO, Subspace
from .verdict.error_bars import COLUMNS, strongest_first, tabulate
from .verdict.transmitters import judge

Spectrum = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class PaperTuning:
    """The paper gives the first two. The rest come from `benchmarks/sweep.py`."""

    population: int = 256
    generations: int = 20
    mutation: float = 0.9
    crossover: float = 0.5
    neighbours: int = 6
    eps: float = 0.2
    min_samples: int = 1


@dataclass(frozen=True)
class Box:
    """The rectangle of angles that is searched, and the size of a beam within it."""

    low: np.ndarray
    high: np.ndarray
    beamwidth_deg: float
    side: np.ndarray
    """Directions behind this vector are mirror images, which a tilted array's box includes."""

    @classmethod
    def around(cls, region: Region) -> "Box":
        middle, reach = np.degrees([region.azimuth_middle, region.azimuth_reach])
        lowest, highest = np.degrees(np.arcsin([region.lowest, region.highest]))
        if region.rank < 3 and region.axes[2][2] > 0.99 and highest > 0:
            lowest = max(lowest, 0.0)  # the underside is a mirror image
        if region.rank == 1 and not region.limited and region.axes[2][2] > 0.99:
            middle, reach = np.degrees(np.arctan2(region.axes[1][1], region.axes[1][0])), 90
            highest = 0.0
        low, high = np.array([middle - reach, lowest]), np.array([middle + reach, highest])
        side = np.array(region.axes[min(region.rank, 2)]) * (region.rank < 3 and not region.limited)
        return cls(low, high, float(np.degrees(1 / region.scale[0])), side)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.uniform(self.low, self.high, (count, 2))

    def confine(self, points: np.ndarray) -> np.ndarray:
        """Wrap azimuth round a full circle, and stop at any other edge."""
        confined = np.clip(points, self.low, self.high)
        if self.high[0] - self.low[0] > 359.999:
            confined[..., 0] = (points[..., 0] - self.low[0]) % 360 + self.low[0]
        return confined


def music_spectrum(covariance: np.ndarray, count: int, positions: np.ndarray, box: Box) -> Spectrum:
    """Equations 4 to 6. Positions are in wavelengths, shape (M, 3)."""
    noise = np.linalg.eigh(covariance)[1][:, :-count].conj()

    def spectrum(points: np.ndarray) -> np.ndarray:
        directions = unit_vectors(points[:, 0], points[:, 1])
        leak = np.exp(2j * np.pi * (directions @ positions.T)) @ noise
        null = np.sum(leak.real**2 + leak.imag**2, axis=1) + 1e-300
        return (directions @ box.side > -1e-9) / null

    return spectrum


def pick_three(pools: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return three different entries from each row, shape (3, rows)."""
    return np.take_along_axis(pools, rng.random(pools.shape).argsort(axis=1)[:, :3], axis=1).T


def make_trials(
    points: np.ndarray, donors: np.ndarray, box: Box, tuning: PaperTuning, rng: np.random.Generator
) -> np.ndarray:
    """Mutate and cross over (lines 7 and 8), given three donors for each point."""
    first, second, third = donors
    mutants = first + tuning.mutation * (second - third)
    crosses = rng.random(points.shape) < tuning.crossover
    crosses[np.arange(len(points)), rng.integers(2, size=len(points))] = True
    return box.confine(np.where(crosses, mutants, points))


def evolve(
    spectrum: Spectrum, points: np.ndarray, box: Box, tuning: PaperTuning, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Algorithm 2, from a first population. Return the last one and its fitness."""
    points, fitness = points.copy(), spectrum(points)  # line 2
    for _ in range(tuning.generations):  # line 3
        neighbours = cKDTree(points).query(points, tuning.neighbours + 1)[1][:, 1:]  # line 5
        donors = points[pick_three(neighbours, rng)]  # line 6
        trials = make_trials(points, donors, box, tuning, rng)
        trial_fitness = spectrum(trials)
        wins = trial_fitness >= fitness  # line 9
        points[wins], fitness[wins] = trials[wins], trial_fitness[wins]
    return points, fitness


def cluster(points: np.ndarray, box: Box, tuning: PaperTuning) -> np.ndarray:
    eps = tuning.eps * box.beamwidth_deg
    return DBSCAN(eps=eps, min_samples=tuning.min_samples).fit(points).labels_


def best_of_clusters(labels: np.ndarray, fitness: np.ndarray, count: int) -> np.ndarray:
    """Section 3D: the fittest of each cluster, and of those the best `count`."""
    order = np.argsort(-fitness)
    order = order[labels[order] >= 0]
    return order[np.sort(np.unique(labels[order], return_index=True)[1])][:count]


@kernel
def _subspace(matrix: np.ndarray, snapshots: float, task: Task) -> tuple[int, Subspace, float]:
    return signal_subspace(matrix, snapshots, task, task.wanted)


@kernel
def _judged(task: Task, subspace: Subspace, flaw: float, directions: np.ndarray) -> np.ndarray:
    layout, chosen = task.layout, np.arange(len(directions))
    peaks = peaks_at(layout.steering, layout.region, subspace.vectors, directions)
    verdict = judge(layout, subspace, subspace, flaw, peaks, chosen, task.wanted == AUTO)
    table = tabulate(layout, task.reporting, subspace, peaks, verdict)
    return strongest_first(table, task.wanted == AUTO)


class PaperSearch:
    """Stands in for `pipeline.locate_each`, and shares its screening, count and error bars."""

    def __init__(self, settings: SearchSettings, task: Task) -> None:
        chosen = {name: value for name, value in vars(settings).items() if value is not None}
        del chosen["method"]
        self._tuning, self._task = PaperTuning(**chosen), task
        if not _judged.signatures:  # type: ignore[attr-defined]
            self._locate(np.eye(len(task.layout.sky)) + 1 + 0j, 100.0, task)  # compiles

    def __call__(self, covariances: np.ndarray, snapshots: np.ndarray, _: Any) -> np.ndarray:
        return np.vstack(
            [self._locate(*frame, self._task) for frame in zip(covariances, snapshots)]
        )

    def _locate(self, matrix: np.ndarray, snapshots: float, task: Task) -> np.ndarray:
        fault, subspace, flaw = _subspace(matrix.copy(), snapshots, task)
        count, region, table = len(subspace.values), task.layout.region, np.empty((0, COLUMNS))
        if count:
            axes, box, tuning = np.array(region.axes), Box.around(region), self._tuning
            rng = np.random.default_rng(task.tuning.seed)
            spectrum = music_spectrum(matrix, count, task.layout.steering.positions.T @ axes, box)
            points, fitness = evolve(spectrum, box.draw(tuning.population, rng), box, tuning, rng)
            found = points[best_of_clusters(cluster(points, box, tuning), fitness, count)]
            directions = place_all(region, unit_vectors(found[:, 0], found[:, 1]) @ axes.T)
            table = _judged(task, subspace, flaw, directions)
        return np.vstack([Findings(fault, len(table), 0, 0, 0, 0, 0), table])
