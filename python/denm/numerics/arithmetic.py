"""Small numerical tools that are faster inline than through a library call."""

import math
from typing import Any

import numpy as np

from .jit import helper

# Taylor series of sin(x) / x and cos(x) in x squared, highest power first.
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(7)))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in reversed(range(7)))
SINGLE_TERMS, DOUBLE_TERMS = 4, 7


@helper
def phasor(turns: Any, terms: int) -> tuple[Any, Any]:
    """Return the cosine and sine of an angle within half a turn of zero (a float or lanes)."""
    quarter = turns * (math.pi / 2)
    square = quarter * quarter
    first = len(_SINE) - terms
    sine = square * _SINE[first] + _SINE[first + 1]
    cosine = square * _COSINE[first] + _COSINE[first + 1]
    for term in range(first + 2, len(_SINE)):
        sine = sine * square + _SINE[term]
        cosine = cosine * square + _COSINE[term]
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
    """Return the inner product of two rows, conjugating the left one."""
    real = imaginary = 0.0
    for m in range(left.shape[1]):
        a, b = left[i, m], right[j, m]
        real += a.real * b.real + a.imag * b.imag
        imaginary += a.real * b.imag - a.imag * b.real
    return complex(real, imaginary)


@helper
def remove(rows: np.ndarray, i: int, basis: np.ndarray, j: int) -> complex:
    """Take from row i its part along the unit row j of the basis. Return that part's size."""
    part = inner(basis, j, rows, i)
    for m in range(rows.shape[1]):
        rows[i, m] -= part * basis[j, m]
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
