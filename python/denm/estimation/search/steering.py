"""The one seam between the search and the antennas: the steering vector at a direction.

Behind it stands an ideal array, times a table of what a measured response adds. The rest of
the search and the error bars know neither, nor which channels are left out.
"""

import math
from typing import NamedTuple

import numpy as np

from ...numerics import lanes
from ...numerics.arithmetic import DOUBLE_TERMS, SINGLE_TERMS, phasor
from ...numerics.jit import helper, kernel
from ...numerics.lanes import WIDTH
from .region import Vector, get_column

TAU = 2 * math.pi
TABLE_STEP = math.radians(3)  # a cubic then follows a pattern of eight lobes within 0.1%


class Steering(NamedTuple):
    positions: np.ndarray
    """Shape (3, M): wavelengths from the centre, in the region's frame."""
    table: np.ndarray
    """complex64, shape (elevations, azimuths, M + 1), and empty for an ideal array.

    Each channel over its ideal value, then the RMS error of those. The azimuths begin one
    step before 0 and end one after 360, so that every cell has neighbours.
    """
    lowest: float
    """The elevation of the table's first row, in radians."""


class Population(NamedTuple):
    size: int
    directions: np.ndarray
    """Shape (3, size rounded up to whole lanes)."""
    steering: np.ndarray
    """Shape (blocks, M, 2 * WIDTH): real parts, then imaginary parts.

    If it covers only half of the directions, the second half's vectors are the conjugates.
    """


@helper
def _cell(steering: Steering, u: Vector) -> tuple[float, float]:
    """Return a direction's row and column in the table, with their fractions."""
    rows, columns, _ = steering.table.shape
    row = (math.asin(min(max(u[2], -1.0), 1.0)) - steering.lowest) / TABLE_STEP
    column = math.atan2(u[1], u[0]) % TAU / TABLE_STEP + 1
    return min(max(row, 1.0), rows - 2.000001), min(column, columns - 2.000001)


@helper
def _cubic(t: float, tap: int) -> tuple[float, float]:
    """Return the weight of one of four points in a Catmull-Rom spline, and its slope."""
    x = abs(t + 1 - tap)
    sign = 1.0 if tap < 2 else -1.0
    if tap == 1 or tap == 2:
        return (1.5 * x - 2.5) * x * x + 1, sign * (4.5 * x - 5) * x
    return ((2.5 - 0.5 * x) * x - 4) * x + 2, sign * ((5 - 1.5 * x) * x - 4)


@helper
def _apply_table(steering: Steering, u: Vector, a: Vector, b: Vector, rows: np.ndarray) -> None:
    table, (row, column) = steering.table, _cell(steering, u)
    across = max(math.hypot(u[0], u[1]), 1e-6)
    east, north = u[0] / across, u[1] / across
    # How many columns and rows a step along each tangent crosses.
    a_turn, b_turn = (east * a[1] - north * a[0]) / across, (east * b[1] - north * b[0]) / across
    a_rise = across * a[2] - u[2] * (east * a[0] + north * a[1])
    b_rise = across * b[2] - u[2] * (east * b[0] + north * b[1])
    gains = np.zeros((3, rows.shape[1]), np.complex128)
    for i in range(4):
        up, up_slope = _cubic(row - int(row), i)
        for j in range(4):
            around, around_slope = _cubic(column - int(column), j)
            turn, rise = up * around_slope / TABLE_STEP, up_slope * around / TABLE_STEP
            weights = up * around, turn * a_turn + rise * a_rise, turn * b_turn + rise * b_rise
            for k in range(3):
                for m in range(rows.shape[1]):
                    value = table[int(row) + i - 1, int(column) + j - 1, m]
                    gains[k, m] += complex(weights[k] * value.real, weights[k] * value.imag)
    for m in range(rows.shape[1]):
        for k in range(1, 3):
            rows[k, m] = rows[k, m] * gains[0, m] + rows[0, m] * gains[k, m]
        rows[0, m] *= gains[0, m]


@helper
def steer(steering: Steering, u: Vector, a: Vector, b: Vector, rows: np.ndarray) -> None:
    """Fill three rows: the steering vector at u, and its slopes along a and along b.

    The vector's squared length is M.
    """
    positions = steering.positions
    for m in range(positions.shape[1]):
        x, y, z = positions[0, m], positions[1, m], positions[2, m]
        turns = x * u[0] + y * u[1] + z * u[2]
        real, imaginary = phasor(turns - np.rint(turns), DOUBLE_TERMS)
        rate_a, rate_b = (
            TAU * (x * a[0] + y * a[1] + z * a[2]),
            TAU * (x * b[0] + y * b[1] + z * b[2]),
        )
        rows[0, m] = complex(real, imaginary)
        rows[1, m] = complex(-rate_a * imaginary, rate_a * real)
        rows[2, m] = complex(-rate_b * imaginary, rate_b * real)
    if len(steering.table):
        _apply_table(steering, u, a, b, rows)


@helper
def steering_error(steering: Steering, u: Vector) -> float:
    """Return the share of a wavefront from u that a measured response expects to miss."""
    if len(steering.table) == 0:
        return 0.0
    row, column = _cell(steering, u)
    return float(steering.table[int(row + 0.5), int(column + 0.5), -1].real) ** 2


@helper
def new_population(size: int, elements: int) -> Population:
    blocks = (size + WIDTH - 1) // WIDTH
    directions = np.zeros((3, blocks * WIDTH), np.float32)
    return Population(size, directions, np.empty((blocks, elements, 2 * WIDTH), np.float32))


@helper
def steer_population(steering: Steering, population: Population) -> None:
    """Work out each direction's steering vector, well enough to rank them."""
    positions, directions, vectors = steering.positions, population.directions, population.steering
    for block in range(len(vectors)):
        x = lanes.load(directions, (0, block * WIDTH))
        y = lanes.load(directions, (1, block * WIDTH))
        z = lanes.load(directions, (2, block * WIDTH))
        for m in range(positions.shape[1]):
            turns = x * positions[0, m] + y * positions[1, m] + z * positions[2, m]
            real, imaginary = phasor(turns - lanes.nearest_whole(turns), SINGLE_TERMS)
            lanes.store(vectors, (block, m, 0), real)
            lanes.store(vectors, (block, m, WIDTH), imaginary)
    table = steering.table
    for i in range(population.size if len(table) else 0):
        (row, column), block, lane = (
            _cell(steering, get_column(directions, i)),
            i // WIDTH,
            i % WIDTH,
        )
        for m in range(positions.shape[1]):
            ideal = complex(vectors[block, m, lane], vectors[block, m, WIDTH + lane])
            value = ideal * table[int(row + 0.5), int(column + 0.5), m]
            vectors[block, m, lane], vectors[block, m, WIDTH + lane] = value.real, value.imag


@kernel
def populate(steering: Steering, directions: np.ndarray) -> Population:
    population = new_population(len(directions), steering.positions.shape[1])
    for i in range(len(directions)):
        for axis in range(3):
            population.directions[axis, i] = directions[i, axis]
    steer_population(steering, population)
    return population


def vectors_of(population: Population) -> np.ndarray:
    """Return a population's steering vectors as complex rows."""
    parts = population.steering.transpose(0, 2, 1)
    vectors = parts[:, :WIDTH] + 1j * parts[:, WIDTH:]
    vectors = vectors.reshape(-1, parts.shape[2])
    return np.r_[vectors, vectors.conj()][: population.size]
