"""The fitness of a whole population, sixteen individuals at a time."""

from typing import NamedTuple

import numpy as np

from ...numerics import lanes
from ...numerics.jit import helper
from ...numerics.lanes import WIDTH
from .steering import Population

_MARGIN = 1.002  # keeps 0 / 0 at a known direction from looking like a peak


class Objective(NamedTuple):
    """|T a|^2 / (M - |K a|^2), for target rows T and the rows K of directions already known.

    With the signal subspace as T and nothing known, its peaks are those of MUSIC.
    """

    rows: np.ndarray
    """complex64, shape (targets + known, M)."""
    targets: int


@helper
def evaluate(population: Population, objective: Objective, fitness: np.ndarray) -> None:
    rows, steering = objective.rows, population.steering
    elements = rows.shape[1]
    half = len(steering) * WIDTH
    for block in range(len(steering)):
        captured = mirror_captured = lanes.fill(0.0)
        available = mirror_available = lanes.fill(elements * _MARGIN)
        for k in range(len(rows)):
            # Four separate sums, so that none waits for another.
            rr = ii = ri = ir = lanes.fill(0.0)
            for m in range(elements):
                real = lanes.load(steering, (block, m, 0))
                imaginary = lanes.load(steering, (block, m, WIDTH))
                lanes.prefetch(steering, (block + 1, m, k % 2 * WIDTH))
                weight = rows[k, m]
                rr += real * weight.real
                ii += imaginary * weight.imag
                ri += imaginary * weight.real
                ir += real * weight.imag
            power = (rr + ii) * (rr + ii) + (ri - ir) * (ri - ir)
            mirror_power = (rr - ii) * (rr - ii) + (ri + ir) * (ri + ir)
            if k < objective.targets:
                captured, mirror_captured = captured + power, mirror_captured + mirror_power
            else:
                available, mirror_available = available - power, mirror_available - mirror_power
        lanes.store(fitness, (block * WIDTH,), captured / available)
        if population.size > half:
            lanes.store(fitness, (half + block * WIDTH,), mirror_captured / mirror_available)


@helper
def objective_of(targets: np.ndarray, known: np.ndarray) -> Objective:
    rows = np.empty((len(targets) + len(known), targets.shape[1]), np.complex64)
    for k in range(len(rows)):
        for m in range(rows.shape[1]):
            rows[k, m] = targets[k, m] if k < len(targets) else known[k - len(targets), m]
    return Objective(rows, len(targets))
