"""Small numerical tools that are faster inline than through a library call."""

import math
from typing import Any

import numpy as np

from . import lanes
from .jit import helper
from .lanes import COMPLEX_WIDTH


def _series(terms: int) -> tuple[tuple[float, float], ...]:
    """Return the Taylor series of cos(x) and sin(x) / x in x squared, highest power first."""
    return tuple(
        ((-1) ** k / math.factorial(2 * k), (-1) ** k / math.factorial(2 * k + 1))
        for k in reversed(range(terms))
    )


SINGLE_TERMS, DOUBLE_TERMS = _series(4), _series(7)


@helper
def phasor(turns: Any, terms: tuple[tuple[float, float], ...]) -> tuple[Any, Any]:
    """Return the cosine and sine of an angle within half a turn of zero (a float or lanes)."""
    quarter = turns * (math.pi / 2)
    square = quarter * quarter
    cosine, sine = square * terms[0][0] + terms[1][0], square * terms[0][1] + terms[1][1]
    for term in range(2, len(terms)):
        cosine, sine = cosine * square + terms[term][0], sine * square + terms[term][1]
    sine = sine * quarter
    for _ in range(2):
        cosine, sine = cosine * cosine - sine * sine, (cosine + cosine) * sine
    return cosine, sine


@helper
def random_bits(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    """Advance a SplitMix64 generator. Return its new state and 64 random bits."""
    state += np.uint64(0x9E3779B97F4A7C15)
    bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state, bits ^ (bits >> np.uint64(31))


@helper
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@helper
def inner(left: np.ndarray, i: int, right: np.ndarray, j: int) -> complex:
    """Return the inner product of two complex128 rows, conjugating the left one."""
    size = left.shape[1]
    whole = size - size % COMPLEX_WIDTH
    straight = crossed = lanes.fill_pairs(0.0, 0.0)
    for m in range(0, whole, COMPLEX_WIDTH):
        a, b = lanes.load(left, (i, m)), lanes.load(right, (j, m))
        straight += a * b
        crossed += a * lanes.swap_pairs(b)
    (rr, ii), (ri, ir) = lanes.sum_pairs(straight), lanes.sum_pairs(crossed)
    total = complex(rr + ii, ri - ir)
    for m in range(size % COMPLEX_WIDTH):
        total += left[i, whole + m].conjugate() * right[j, whole + m]
    return total


@helper
def subtract(rows: np.ndarray, i: int, factor: complex, others: np.ndarray, j: int) -> None:
    """Take from a complex128 row a multiple of another."""
    size, turned = rows.shape[1], lanes.fill_pairs(-factor.imag, factor.imag)
    whole = size - size % COMPLEX_WIDTH
    for m in range(0, whole, COMPLEX_WIDTH):
        other = lanes.load(others, (j, m))
        product = other * factor.real + lanes.swap_pairs(other) * turned
        lanes.store(rows, (i, m), lanes.load(rows, (i, m)) - product)
    for m in range(size % COMPLEX_WIDTH):
        rows[i, whole + m] -= factor * others[j, whole + m]


@helper
def remove(rows: np.ndarray, i: int, basis: np.ndarray, j: int) -> complex:
    """Take from row i its part along the unit row j of the basis. Return that part's size."""
    part = inner(basis, j, rows, i)
    subtract(rows, i, part, basis, j)
    return part


@helper
def normalise(rows: np.ndarray, i: int) -> float:
    """Scale a row to unit length, and return the length it had."""
    length = math.sqrt(inner(rows, i, rows, i).real)
    scale = 1 / max(length, 1e-150)
    for m in range(rows.shape[1]):
        rows[i, m] = complex(rows[i, m].real * scale, rows[i, m].imag * scale)
    return length


@helper
def descending(values: np.ndarray) -> np.ndarray:
    """Return the indices of a few values, largest first."""
    order = np.empty(len(values), np.int64)
    for i in range(len(values)):
        place = i
        while place > 0 and values[order[place - 1]] < values[i]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = i
    return order


@helper
def index_of_largest(values: np.ndarray, size: int) -> int:
    """Return where the largest of the first `size` positive float32 values is."""
    bits = values.view(np.int32)  # they sort like their bits, whose maximum vectorises
    largest: Any = 0
    for i in range(size):
        largest = max(largest, np.int64(bits[i]) << 32 | i)
    return largest & 0xFFFFFFFF


@helper
def invert(matrix: np.ndarray) -> None:
    """Invert a small positive definite matrix in place. A singular one gives huge entries."""
    size = len(matrix)
    floor = 1e-300
    for i in range(size):
        floor = max(floor, 1e-15 * matrix[i, i])
    for k in range(size):
        scale = 1 / max(matrix[k, k], floor)
        matrix[k, k] = 1.0
        for j in range(size):
            matrix[k, j] *= scale
        for i in range(size):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0.0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[k, j]


@helper
def rare_sum(terms: float) -> float:
    """Return what a sum of this many unit exponentials exceeds once in about 10,000 draws."""
    terms = max(terms, 0.5)
    return terms + 4 * math.sqrt(terms) + 4
