"""The compiled steps of `crowd`, which reach the steering and the error bars for it."""

import numpy as np

from ..numerics.jit import kernel
from .search.layout import Layout
from .search.region import beamwidths_apart, get_row, set_row, take_step, tangents, to_world
from .search.steering import steer
from .verdict.error_bars import COLUMNS, Reporting, admitted_error, enter

CUT, RISE, ERROR = slice(0, 2), slice(2, 4), 4


@kernel
def joined(
    layout: Layout, powers: np.ndarray, points: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Join weighted points, pair by pair, until so many are left (Ward's method)."""
    powers, points = powers.copy(), points.copy()
    for last in range(len(powers) - 1, count - 1, -1):
        least, one, other = np.inf, 0, last
        for j in range(last + 1):
            for i in range(j):
                gap = beamwidths_apart(layout.region, get_row(points, i), get_row(points, j))
                harm = gap * gap / (1 / powers[i] + 1 / powers[j])
                if harm < least:
                    least, one, other = harm, i, j
        powers[one] += powers[other]
        for axis in range(3):
            shift = points[other, axis] - points[one, axis]
            points[one, axis] += shift * powers[other] / powers[one]
            points[other, axis] = points[last, axis]
        powers[other] = powers[last]
    return powers[:count], points[:count]


@kernel
def step_and_steer(
    layout: Layout, reporting: Reporting, directions: np.ndarray, steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Step in local coordinates. Return the directions, the three rows of `steer`, and notes.

    A note holds what the limits `CUT` off the step, the `RISE` in height along each coordinate,
    and the admitted variance of a channel's `ERROR`.
    """
    count, region = len(directions), layout.region
    vectors = np.empty((count, 3, len(layout.sky)), np.complex128)
    placed, notes = np.empty((count, 3)), np.empty((count, ERROR + 1))
    for i in range(count):
        u, notes[i, 0], notes[i, 1] = take_step(
            region, get_row(directions, i), steps[i, 0], steps[i, 1]
        )
        a, b = tangents(region, u)
        steer(layout.steering, u, a, b, vectors[i])
        set_row(placed, i, u)
        notes[i, 2], notes[i, 3] = to_world(region, a)[2], to_world(region, b)[2]
        notes[i, ERROR] = admitted_error(layout, reporting, u)
    return placed, vectors, notes


@kernel
def table_of(
    layout: Layout, reporting: Reporting, directions: np.ndarray, facts: np.ndarray
) -> np.ndarray:
    """A row of `facts` has a direction's variance (xx, xy, yy), its SNR and its fit."""
    table = np.empty((len(directions), COLUMNS))
    for i in range(len(directions)):
        u, variance = get_row(directions, i), get_row(facts, i)
        enter(table, i, layout.region, reporting, u, variance, facts[i, 3], facts[i, 4], 0.0)
    return table
