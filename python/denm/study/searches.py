"""The paper's rivals. Each evolves the shared start with the same number of evaluations."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ..estimation import reference
from ..estimation.reference import PaperTuning, make_trials, pick_three
from .problem import Problem

Rng = np.random.Generator
Population = tuple[np.ndarray, np.ndarray]
"""Points as (azimuth, elevation), and their fitness."""


@dataclass(frozen=True)
class Tuning(PaperTuning):
    radius: float = 1.0
    """Of a species, a niche or a cluster, or the first step, in beamwidths."""
    inertia: float = 0.5
    share: float = 0.25
    """Of the particles that are sown anew, or of the starts that are followed."""


def neighbourhood_de(problem: Problem, tuning: Tuning, rng: Rng) -> Population:
    return reference.evolve(problem.spectrum, problem.start, problem.box, tuning, rng)


def sequential_clusters(points: np.ndarray, fitness: np.ndarray, radius: float) -> np.ndarray:
    """BSAS in order of fitness. Return for each point its cluster's founder, the fittest in it."""
    founders, free = np.empty(len(points), int), np.argsort(-fitness)
    is_near = cdist(points, points) <= radius
    while len(free):
        joins = is_near[free[0], free]
        founders[free[joins]], free = free[0], free[~joins]
    return founders


def species_de(problem: Problem, tuning: Tuning, rng: Rng) -> Population:
    """Donors come from the same species. One of under four borrows points round its seed."""
    points, fitness = problem.start.copy(), problem.spectrum(problem.start)
    radius = tuning.radius * problem.box.beamwidth_deg
    for _ in range(tuning.generations):
        seeds = sequential_clusters(points, fitness, radius)
        is_kin = (seeds[:, None] == seeds) & ~np.eye(len(points), dtype=bool)
        picks = np.argpartition(rng.random(is_kin.shape) - is_kin, range(3), axis=1)[:, :3]
        strangers = points[seeds] + rng.uniform(-radius, radius, (3, *points.shape)) / 2
        is_real = np.take_along_axis(is_kin, picks, axis=1).T[..., None]
        donors = np.where(is_real, points[picks.T], strangers)
        trials = make_trials(points, donors, problem.box, tuning, rng)
        trial_fitness = problem.spectrum(trials)
        wins = trial_fitness >= fitness
        points[wins], fitness[wins] = trials[wins], trial_fitness[wins]
    return points, fitness


def _global_trials(problem: Problem, points: np.ndarray, tuning: Tuning, rng: Rng) -> Population:
    size = len(points)
    others = (np.arange(size)[:, None] + 1 + rng.permutation(size - 1)[:16]) % size
    trials = make_trials(points, points[pick_three(others, rng)], problem.box, tuning, rng)
    return trials, problem.spectrum(trials)


def crowding_de(problem: Problem, tuning: Tuning, rng: Rng) -> Population:
    """Each trial competes with the individual nearest to it."""
    points, fitness = problem.start.copy(), problem.spectrum(problem.start)
    for _ in range(tuning.generations):
        trials, trial_fitness = _global_trials(problem, points, tuning, rng)
        order = np.argsort(-trial_fitness)
        rivals, first = np.unique(cdist(trials[order], points).argmin(axis=1), return_index=True)
        wins = trial_fitness[order[first]] >= fitness[rivals]
        winners = order[first[wins]]
        points[rivals[wins]], fitness[rivals[wins]] = trials[winners], trial_fitness[winners]
    return points, fitness


def sharing_de(problem: Problem, tuning: Tuning, rng: Rng) -> Population:
    """Of parents and trials, the half with the best shared fitness lives, and each niche's best."""
    points, fitness = problem.start, problem.spectrum(problem.start)
    radius = tuning.radius * problem.box.beamwidth_deg
    for _ in range(tuning.generations):
        trials, trial_fitness = _global_trials(problem, points, tuning, rng)
        points, fitness = np.r_[points, trials], np.r_[fitness, trial_fitness]
        closeness = np.maximum(1 - cdist(points, points) / radius, 0)
        is_elite = fitness >= ((closeness > 0) * fitness).max(axis=1)
        shared = np.where(is_elite, np.inf, fitness / closeness.sum(axis=1))
        kept = np.lexsort((-fitness, -shared))[: len(trials)]
        points, fitness = points[kept], fitness[kept]
    return points, fitness


def dandelion_pso(problem: Problem, tuning: Tuning, rng: Rng) -> Population:
    """Particles follow their cluster's best. The weakest land anew round the clusters' bests."""
    best, fitness = problem.start.copy(), problem.spectrum(problem.start)
    points, speeds = best.copy(), np.zeros_like(best)
    radius = tuning.radius * problem.box.beamwidth_deg
    for generation in range(tuning.generations):
        founders = sequential_clusters(best, fitness, radius)
        own, social = 1.5 * rng.random((2, *points.shape))
        speeds = (
            tuning.inertia * speeds + own * (best - points) + social * (best[founders] - points)
        )
        points = points + speeds
        sown = np.argsort(fitness)[: int(tuning.share * len(points))]
        heads = np.unique(founders)
        odds = np.log1p(fitness[heads] / np.median(fitness[fitness > 0])) + 1e-12
        flight = radius / 2 * 0.8**generation * rng.standard_normal((len(sown), 2))
        points[sown] = best[rng.choice(heads, len(sown), p=odds / odds.sum())] + flight
        points, speeds[sown] = problem.box.confine(points), 0
        new_fitness = problem.spectrum(points)
        wins = new_fitness >= fitness
        best[wins], fitness[wins] = points[wins], new_fitness[wins]
    return best, fitness


def alternating_search(problem: Problem, tuning: Tuning, rng: Rng) -> Population:
    """From the best starts, climb in azimuth and in elevation by turns."""
    fitness = problem.spectrum(problem.start)
    followed = np.argsort(-fitness)[: max(int(tuning.share * len(fitness)), problem.sources)]
    points, fitness = problem.start[followed], fitness[followed]
    steps = rng.choice([-1, 1], points.shape) * tuning.radius * problem.box.beamwidth_deg
    for turn in range(tuning.generations * len(problem.start) // len(points)):
        axis = turn % 2
        trials = problem.box.confine(points + steps * (np.arange(2) == axis))
        trial_fitness = problem.spectrum(trials)
        wins = trial_fitness > fitness
        points[wins], fitness[wins] = trials[wins], trial_fitness[wins]
        steps[:, axis] *= np.where(wins, 1.3, -0.6)
    return points, fitness


def degree_grid(problem: Problem) -> Population:
    """Return whole degrees and the spectrum there, as elevations by azimuths: 91 by 361 if flat."""
    edges = zip(np.rint(problem.box.low), np.rint(problem.box.high))
    grid = np.stack(np.meshgrid(*(np.arange(low, high + 1) for low, high in edges)), axis=-1)
    return grid, np.array([problem.spectrum(row) for row in grid])
