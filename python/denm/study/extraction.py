"""Ways to read the peaks off a population. Each returns the indices of the estimates."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree
from sklearn.cluster import KMeans

from ..estimation.reference import best_of_clusters, cluster
from .problem import Problem
from .searches import Population, Tuning, sequential_clusters

Extraction = Callable[[Problem, Population, Tuning], np.ndarray]
LOCALMAX_NEIGHBOURS = 16


def by_dbscan(problem: Problem, population: Population, tuning: Tuning) -> np.ndarray:
    points, fitness = population
    return best_of_clusters(cluster(points, problem.box, tuning), fitness, problem.sources)


def by_bsas(problem: Problem, population: Population, tuning: Tuning) -> np.ndarray:
    labels = sequential_clusters(*population, tuning.eps * problem.box.beamwidth_deg)
    return best_of_clusters(labels, population[1], problem.sources)


def by_local_maxima(
    problem: Problem, population: Population, tuning: Tuning, k: int = LOCALMAX_NEIGHBOURS
) -> np.ndarray:
    points, fitness = population
    near = cKDTree(points).query(points, min(k + 1, len(points)))[1]
    is_peak = fitness >= fitness[near].max(axis=1)
    twins = np.unique(points, axis=0, return_inverse=True)[1].ravel()
    return best_of_clusters(np.where(is_peak, twins, -1), fitness, problem.sources)


def by_kmeans(problem: Problem, population: Population, tuning: Tuning) -> np.ndarray:
    means = KMeans(problem.sources, init="k-means++", n_init=3, random_state=0)
    return best_of_clusters(means.fit(population[0]).labels_, population[1], problem.sources)


EXTRACTIONS: dict[str, Extraction] = {
    "DBSCAN": by_dbscan,
    "k-localmax": by_local_maxima,
    "k-means++": by_kmeans,
}
