"""Differential evolution with neighbourhood mutation (DE-NM)."""

from typing import NamedTuple

import numpy as np

from ...numerics.arithmetic import random_bits
from ...numerics.jit import helper
from .region import Region, get_column, place
from .spectrum import Objective, evaluate
from .steering import Population, Steering, new_population, steer_population

# The run ends once a generation raises the total fitness by less than this share.
_STALL = 0.02
_NEIGHBOURHOOD_LIFE = 8  # generations: neighbourhoods change slowly
_BISECTIONS = 14  # fitnesses closer than this resolves count as ties


class Tuning(NamedTuple):
    """`SearchSettings` with every default filled in."""

    survivors: int
    """0 to follow the number of sources."""
    generations: int
    stop_early: bool
    glances: bool
    """Whether the first generation may settle a frame without evolving."""
    mutation: float
    crossover: float
    neighbours: int
    eps: float
    min_samples: int
    seed: int


@helper
def _fittest(fitness: np.ndarray, size: int, count: int) -> np.ndarray:
    """Return the indices of the `count` fittest, found by bisecting for the pass mark."""
    low = high = np.float32(0)
    for i in range(size):
        high = max(high, fitness[i])
    for _ in range(_BISECTIONS if count < size else 0):
        mark, passing = (low + high) / np.float32(2), 0
        for i in range(size):
            passing += fitness[i] > mark
        if passing >= count:
            low = mark
        if passing <= count:
            high = mark
        if passing == count:
            break
    chosen, taken = np.empty(count + 1, np.int64), 0
    for i in range(size):
        chosen[taken] = i
        taken += fitness[i] > high and taken < count
    for i in range(size):  # ties at the mark
        if taken == count:
            break
        if not (fitness[i] > high or fitness[i] < low):
            chosen[taken] = i
            taken += 1
    return chosen[:count]


@helper
def in_beamwidths(region: Region, directions: np.ndarray) -> np.ndarray:
    points = np.empty_like(directions)
    for axis in range(3):
        for i in range(directions.shape[1]):
            points[axis, i] = directions[axis, i] * np.float32(region.scale[axis])
    return points


@helper
def squared_distances(points: np.ndarray, i: int, distances: np.ndarray) -> None:
    x, y, z = points[0, i], points[1, i], points[2, i]
    for j in range(len(distances)):
        dx, dy, dz = points[0, j] - x, points[1, j] - y, points[2, j] - z
        distances[j] = dx * dx + dy * dy + dz * dz


@helper
def nearest_neighbours(points: np.ndarray, count: int) -> np.ndarray:
    """Return for each column of (3, N) points the `count` nearest others, nearest first."""
    size = points.shape[1]
    neighbours = np.empty((size, count), np.int32)
    distances = np.empty(size, np.float32)
    # Positive floats sort like their bits. With the index in the low bits, each next
    # neighbour is one vectorised minimum.
    keys = distances.view(np.uint32)
    index_bits = np.uint32(0x1FFF)
    for i in range(size):
        squared_distances(points, i, distances)
        distances[i] = np.inf
        for j in range(size):
            keys[j] = (keys[j] & ~index_bits) | np.uint32(j)
        floor = np.uint32(0)
        for rank in range(count):
            least = np.uint32(0xFFFFFFFF)
            for j in range(size):
                least = min(least, np.uint32(keys[j] - floor))  # those taken wrap round
            neighbours[i, rank] = (least + floor) & index_bits
            floor = np.uint32(floor + least + 1)
    return neighbours


@helper
def _byte(bits: np.uint64, index: int) -> np.int64:
    return np.int64(bits >> np.uint64(8 * index)) & 255


@helper
def _breed(
    region: Region,
    tuning: Tuning,
    parents: np.ndarray,
    fitness: np.ndarray,
    neighbours: np.ndarray,
    trials: np.ndarray,
    state: np.uint64,
) -> np.uint64:
    """Give each parent a trial, mutated and crossed within its own neighbourhood."""
    count = neighbours.shape[1]
    for i in range(len(neighbours)):
        state, bits = random_bits(state)
        first = _byte(bits, 0) * count >> 8
        second = first + 1 + (_byte(bits, 1) * (count - 1) >> 8)
        plus, minus = neighbours[i, first], neighbours[i, second - count * (second >= count)]
        # The base is the fitter of the parent and a neighbour, so a peak keeps its holder.
        base = neighbours[i, _byte(bits, 2) * count >> 8]
        base = base if fitness[base] > fitness[i] else i
        # Dithering F keeps the trials off the lattice that the population started on.
        step = tuning.mutation * (0.5 + _byte(bits, 3) / 255)
        always = _byte(bits, 4) * region.rank >> 8
        for axis in range(3):
            mutant = parents[axis, base] + step * (parents[axis, plus] - parents[axis, minus])
            crosses = (axis == always) | (_byte(bits, 5 + axis) < 256 * tuning.crossover)
            trials[axis, i] = mutant if crosses else parents[axis, i]
        trials[0, i], trials[1, i], trials[2, i] = place(region, get_column(trials, i))
    return state


@helper
def evolve(
    steering: Steering,
    region: Region,
    start: Population,
    tuning: Tuning,
    objective: Objective,
    survivors: int,
    seed: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Evolve the fittest of the first generation. Return directions (3, N) and their fitness."""
    start_fitness = np.empty(start.directions.shape[1], np.float32)
    evaluate(start, objective, start_fitness)
    size = min(survivors, start.size)
    parents, fitness = np.empty((3, size), np.float32), np.empty(size, np.float32)
    for i, chosen in enumerate(_fittest(start_fitness, start.size, size)):
        fitness[i] = start_fitness[chosen]
        for axis in range(3):
            parents[axis, i] = start.directions[axis, chosen]

    trials = new_population(size, objective.rows.shape[1])
    trial_directions = trials.directions
    trial_fitness = np.empty(trial_directions.shape[1], np.float32)
    state, count = np.uint64(seed), min(tuning.neighbours, size - 1)
    neighbours = nearest_neighbours(in_beamwidths(region, parents), count)
    for generation in range(tuning.generations):
        if generation > 0 and generation % _NEIGHBOURHOOD_LIFE == 0:
            neighbours = nearest_neighbours(in_beamwidths(region, parents), count)
        state = _breed(region, tuning, parents, fitness, neighbours, trial_directions, state)
        steer_population(steering, trials)
        evaluate(trials, objective, trial_fitness)
        gain = total = np.float32(0)
        for axis in range(3):
            for i in range(size):
                wins = trial_fitness[i] > fitness[i]
                parents[axis, i] = trial_directions[axis, i] if wins else parents[axis, i]
        for i in range(size):
            best = max(fitness[i], trial_fitness[i])
            gain, total = gain + best - fitness[i], total + best
            fitness[i] = best
        if tuning.stop_early and gain < _STALL * total:
            break
    return parents, fitness
