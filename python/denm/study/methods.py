"""The methods that are compared, with their settings from `benchmarks/sweep.py`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter

from ..estimation.estimator import Estimator
from . import searches
from .extraction import Extraction, by_bsas, by_dbscan
from .problem import Problem
from .searches import Population, Rng, Tuning

PAPER, GRID, DEFAULT, BOUND = "DE-NM (paper)", "1° grid", "gr-denm default", "Cramér-Rao bound"


class Method(NamedTuple):
    search: Callable[[Problem, Tuning, Rng], Population]
    tuning: Tuning
    extract: Extraction = by_dbscan

    def evolve(self, problem: Problem, rng: Rng) -> Population:
        return self.search(problem, self.tuning, rng)

    def read(self, problem: Problem, population: Population) -> np.ndarray:
        return population[0][self.extract(problem, population, self.tuning)]


POPULATION_METHODS = {
    PAPER: Method(searches.neighbourhood_de, Tuning()),
    "SDE": Method(searches.species_de, Tuning(radius=1.5, mutation=0.5, crossover=0.9, eps=0.05)),
    "DC-DE": Method(searches.crowding_de, Tuning(mutation=0.1, crossover=1.0, eps=0.35)),
    "Sharing-DE": Method(searches.sharing_de, Tuning(radius=3.0, mutation=0.2, crossover=0.5)),
    "DPSO": Method(
        searches.dandelion_pso, Tuning(radius=0.25, inertia=0.8, share=0.1, eps=0.5), by_bsas
    ),
    "MUSIC-AP": Method(searches.alternating_search, Tuning(radius=1.0, share=0.25, eps=0.05)),
}


def exhaustive(problem: Problem) -> np.ndarray:
    """Return the highest local maxima of the 1° grid."""
    grid, values = searches.degree_grid(problem)
    is_circle = grid.shape[1] == 361
    if is_circle:  # 360 is 0 again
        grid, values = grid[:, :-1], values[:, :-1]
    is_peak = values == maximum_filter(
        values, 3, mode=("nearest", "wrap" if is_circle else "nearest")
    )
    for pole, ring in ((0, 1), (-1, -2)):  # a pole's row is one point, next to a whole ring
        if abs(grid[pole, 0, 1]) == 90:
            is_peak[pole] = False
            is_peak[pole, 0] = values[pole, 0] >= values[ring].max()
    return grid[is_peak][np.argsort(-values[is_peak])[: problem.sources]]


def compiled(estimator: Estimator, problem: Problem) -> np.ndarray:
    sources = estimator.estimate(problem.covariance, problem.snapshots).sources
    return np.array([(source.azimuth_deg, source.elevation_deg) for source in sources])
