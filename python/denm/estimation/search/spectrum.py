"""The fitness of a whole population, sixteen individuals at a time."""

from typing import NamedTuple

import numpy as np

from ...numerics import lanes
from ...numerics.arithmetic import SINGLE_TERMS, phasor
from ...numerics.jit import helper, kernel
from ...numerics.lanes import WIDTH


class Population(NamedTuple):
    size: int
    directions: np.ndarray
    """Shape (3, size rounded up to whole lanes)."""
    steering: np.ndarray
    """Shape (blocks, M, 2 * WIDTH): real parts, then imaginary parts."""


class Objective(NamedTuple):
    """|T a|^2 / (M - |K a|^2), for target rows T and the rows K of directions already known.

    With the signal subspace as T and nothing known, its peaks are those of MUSIC.
    """

    rows: np.ndarray
    """complex64, shape (targets + known, M)."""
    targets: int


@helper
def new_population(size: int, elements: int) -> Population:
    blocks = (size + WIDTH - 1) // WIDTH
    directions = np.zeros((3, blocks * WIDTH), np.float32)
    return Population(size, directions, np.empty((blocks, elements, 2 * WIDTH), np.float32))


@helper
def steer(population: Population, positions: np.ndarray) -> None:
    """Work out the steering vector of each direction."""
    directions, steering = population.directions, population.steering
    for block in range(len(steering)):
        x = lanes.load(directions, (0, block * WIDTH))
        y = lanes.load(directions, (1, block * WIDTH))
        z = lanes.load(directions, (2, block * WIDTH))
        for m in range(positions.shape[1]):
            turns = x * positions[0, m] + y * positions[1, m] + z * positions[2, m]
            real, imaginary = phasor(turns - lanes.nearest_whole(turns), SINGLE_TERMS)
            lanes.store(steering, (block, m, 0), real)
            lanes.store(steering, (block, m, WIDTH), imaginary)


@kernel
def populate(positions: np.ndarray, directions: np.ndarray) -> Population:
    population = new_population(len(directions), positions.shape[1])
    for i in range(len(directions)):
        for axis in range(3):
            population.directions[axis, i] = directions[i, axis]
    steer(population, positions)
    return population


@helper
def evaluate(population: Population, objective: Objective, fitness: np.ndarray) -> None:
    rows, steering = objective.rows, population.steering
    elements = rows.shape[1]
    for block in range(len(steering)):
        # The margin keeps 0 / 0 at a known direction from looking like a peak.
        captured, available = lanes.fill(0.0), lanes.fill(elements * 1.002)
        for k in range(len(rows)):
            # Four separate sums, so that none waits for another.
            rr = ii = ri = ir = lanes.fill(0.0)
            for m in range(elements):
                real = lanes.load(steering, (block, m, 0))
                imaginary = lanes.load(steering, (block, m, WIDTH))
                weight = rows[k, m]
                rr += real * weight.real
                ii += imaginary * weight.imag
                ri += imaginary * weight.real
                ir += real * weight.imag
            power = (rr + ii) * (rr + ii) + (ri - ir) * (ri - ir)
            if k < objective.targets:
                captured += power
            else:
                available -= power
        lanes.store(fitness, (block * WIDTH,), captured / available)


@helper
def objective_of(targets: np.ndarray, known: np.ndarray) -> Objective:
    rows = np.empty((len(targets) + len(known), targets.shape[1]), np.complex64)
    for k in range(len(rows)):
        for m in range(rows.shape[1]):
            rows[k, m] = targets[k, m] if k < len(targets) else known[k - len(targets), m]
    return Objective(rows, len(targets))
