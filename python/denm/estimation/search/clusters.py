"""DBSCAN, and the best individual of each cluster."""

import numpy as np

from ...numerics.arithmetic import descending
from ...numerics.jit import helper
from .evolution import squared_distances
from .region import Region, Vector

NOISE = -1
_LOBE_BEAMWIDTHS = 0.6  # beyond this, a main lobe is below half of its height


@helper
def dbscan(points: np.ndarray, eps: float, min_samples: int) -> np.ndarray:
    """Label the columns of (3, N) points as scikit-learn's DBSCAN does."""
    size = points.shape[1]
    labels = np.full(size, NOISE, np.int32)
    distances, queue = np.empty(size, np.float32), np.empty(size + 1, np.int64)
    reach, label = np.float32(eps * eps), 0
    for seed in range(size):
        if labels[seed] != NOISE:
            continue
        queue[0], head, tail = seed, 0, 1
        while head < tail:
            squared_distances(points, queue[head], distances)
            head += 1
            near = fresh = 0
            for j in range(size):
                near += distances[j] <= reach
                fresh += (distances[j] <= reach) & (labels[j] == NOISE)
            if near < min_samples or fresh == 0:
                continue
            labels[seed] = label
            for j in range(size):  # without branches, which would be mispredicted
                joins = (distances[j] <= reach) & (labels[j] == NOISE)
                labels[j] = label if joins else labels[j]
                queue[tail] = j
                tail += joins
        label += labels[seed] == label
    return labels


@helper
def cluster_leaders(labels: np.ndarray, fitness: np.ndarray) -> np.ndarray:
    """Return the fittest individual of each cluster, fittest first.

    Without any cluster, the fittest of all stands in.
    """
    count = 0
    for label in labels:
        count = max(count, label + 1)
    leaders, best = np.zeros(max(count, 1), np.int64), np.full(max(count, 1), -1.0)
    for i in range(len(labels)):
        label = labels[i] if count else 0
        if label != NOISE and fitness[i] > best[label]:
            leaders[label], best[label] = i, fitness[i]
    order = descending(best)
    for rank in range(len(order)):
        order[rank] = leaders[order[rank]]
    return order


@helper
def clear_lobe(region: Region, directions: np.ndarray, peak: Vector, fitness: np.ndarray) -> None:
    """Take the fitness from the individuals that would only climb this peak again."""
    x, y, z = np.float32(peak[0]), np.float32(peak[1]), np.float32(peak[2])
    a, b, c = np.float32(region.scale[0]), np.float32(region.scale[1]), np.float32(region.scale[2])
    for i in range(len(fitness)):
        dx, dy, dz = (
            a * (directions[0, i] - x),
            b * (directions[1, i] - y),
            c * (directions[2, i] - z),
        )
        fitness[i] *= np.float32(dx * dx + dy * dy + dz * dz > np.float32(_LOBE_BEAMWIDTHS**2))
