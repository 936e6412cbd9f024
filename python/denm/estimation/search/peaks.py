"""Newton's method on the MUSIC null spectrum, and the choice among the peaks it reaches."""

import math
from typing import NamedTuple

import numpy as np

from ...numerics.arithmetic import DOUBLE_TERMS, inner, normalise, phasor, rare_sum, remove, squared
from ...numerics.jit import helper
from ..subspace.fsd import Subspace, spread_over_noise
from .region import Region, Vector, get_row, set_row, take_step, tangents

TAU = 2 * math.pi
LONGEST_STEP_BEAMWIDTHS = 0.4
_CLEARLY_NEW = 0.1


class Peaks(NamedTuple):
    """A table with one row for each candidate direction."""

    directions: np.ndarray
    nulls: np.ndarray
    """The energy of the steering vector outside the signal subspace."""
    parts: np.ndarray
    """Its coordinates within the subspace, then the M entries of what lies outside."""
    curvatures: np.ndarray
    """The null's Gauss-Newton matrix in local coordinates: xx, xy, yy."""


@helper
def new_peaks(capacity: int, rank: int, elements: int) -> Peaks:
    parts = np.empty((capacity, rank + elements), np.complex128)
    return Peaks(np.empty((capacity, 3)), np.empty(capacity), parts, np.empty((capacity, 3)))


@helper
def project(positions: np.ndarray, m: int, u: Vector) -> float:
    return positions[0, m] * u[0] + positions[1, m] * u[1] + positions[2, m] * u[2]


@helper
def steer_exactly(positions: np.ndarray, u: Vector, rows: np.ndarray, row: int) -> None:
    for m in range(positions.shape[1]):
        turns = project(positions, m, u)
        real, imaginary = phasor(turns - np.rint(turns), DOUBLE_TERMS)
        rows[row, m] = complex(real, imaginary)


@helper
def _expand(
    positions: np.ndarray, region: Region, vectors: np.ndarray, u: Vector, work: np.ndarray
) -> tuple[float, tuple[float, float], Vector, Vector]:
    """Return the null at u, with half its gradient, Gauss-Newton matrix and Hessian.

    Rows 2 to 4 of `work` get the coordinates of the steering vector and of its two slopes.
    """
    elements = positions.shape[1]
    a, b = tangents(region, u)
    steer_exactly(positions, u, work, 0)
    for m in range(elements):
        work[1, m] = work[0, m]
        work[5, m] = complex(TAU * project(positions, m, a), TAU * project(positions, m, b))
    xx = xy = yy = 0.0
    for k in range(len(vectors)):
        part_re = part_im = a_re = a_im = b_re = b_im = 0.0
        for m in range(elements):
            term, rate = vectors[k, m].conjugate() * work[0, m], work[5, m]
            part_re, part_im = part_re + term.real, part_im + term.imag
            a_re, a_im = a_re - rate.real * term.imag, a_im + rate.real * term.real
            b_re, b_im = b_re - rate.imag * term.imag, b_im + rate.imag * term.real
        part = complex(part_re, part_im)
        for m in range(elements):
            work[1, m] -= part * vectors[k, m]
        work[2, k], work[3, k], work[4, k] = part, complex(a_re, a_im), complex(b_re, b_im)
        xx -= a_re * a_re + a_im * a_im
        xy -= a_re * b_re + a_im * b_im
        yy -= b_re * b_re + b_im * b_im
    null = gx = gy = bend_xx = bend_xy = bend_yy = sphere = 0.0
    for m in range(elements):
        term, x, y = work[1, m].conjugate() * work[0, m], work[5, m].real, work[5, m].imag
        null += squared(work[1, m])
        gx, gy = gx - x * term.imag, gy - y * term.imag
        xx, xy, yy = xx + x * x, xy + x * y, yy + y * y
        bend_xx += x * x * term.real
        bend_xy += x * y * term.real
        bend_yy += y * y * term.real
        sphere += TAU * project(positions, m, u) * term.imag
    sphere *= region.rank == 3
    ridge = 1e-9 * elements  # keeps a direction that the array cannot see from dividing by zero
    xx, yy = max(xx, 0.0) + ridge, max(yy, 0.0) + (elements if region.rank == 1 else ridge)
    hessian = (xx - bend_xx + sphere, xy - bend_xy, yy - bend_yy + sphere)
    return null, (gx, gy), (xx, xy, yy), hessian


@helper
def _solve(matrix: Vector, x: float, y: float) -> tuple[float, float]:
    xx, xy, yy = matrix
    scale = 1 / max(xx * yy - xy * xy, 1e-12 * xx * yy)
    return scale * (yy * x - xy * y), scale * (xx * y - xy * x)


@helper
def _newton_step(
    region: Region, u: Vector, gradient: tuple[float, float], matrix: Vector
) -> tuple[float, float]:
    """Return the best step for a quadratic model, sliding along any limit in its way."""
    x, y = _solve(matrix, -gradient[0], -gradient[1])
    length = math.sqrt(x * x + y * y)
    shrink = min(1.0, LONGEST_STEP_BEAMWIDTHS / (region.scale[0] * length + 1e-300))
    x, y = x * shrink, y * shrink
    _, over_x, over_y = take_step(region, u, x, y)
    over = over_x * over_x + over_y * over_y
    if over > 1e-22:
        back_x, back_y = _solve(matrix, over_x, over_y)
        share = over / (over_x * back_x + over_y * back_y)
        x, y = x - share * back_x, y - share * back_y
    return x, y


@helper
def refine(
    positions: np.ndarray,
    region: Region,
    vectors: np.ndarray,
    u: Vector,
    iterations: int,
    peaks: Peaks,
    row: int,
) -> None:
    """Descend from u for at most so many steps, and enter the peak in the table."""
    elements = positions.shape[1]
    work = np.empty((6, elements), np.complex128)
    best, origin, x, y = np.inf, u, 0.0, 0.0
    for iteration in range(iterations + 1):
        null, gradient, curvature, hessian = _expand(positions, region, vectors, u, work)
        if null > best + 1e-13:
            x, y = x / 4, y / 4
            if (x * x + y * y) * region.scale[0] ** 2 < 1e-10:
                break
            u = take_step(region, origin, x, y)[0]
            continue
        best, origin, x, y = null, u, 0.0, 0.0
        if iteration < iterations:
            is_bowl = hessian[0] > 0 and hessian[0] * hessian[2] > 1.001 * hessian[1] ** 2
            x, y = _newton_step(region, u, gradient, hessian if is_bowl else curvature)
            u, over_x, over_y = take_step(region, origin, x, y)
            x, y = x - over_x, y - over_y
        # Newton squares the error, so a step this short needs no second look.
        phase_moved = 2.9 * region.scale[0] ** 2 * (x * x + y * y)
        is_last = phase_moved**2 < 1e-5 * null / elements + 1e-24
        last_x, last_y = (x, y) if is_last else (0.0, 0.0)
        set_row(peaks.directions, row, u if is_last else origin)
        set_row(peaks.curvatures, row, curvature)
        peaks.nulls[row] = max(null + gradient[0] * last_x + gradient[1] * last_y, 0.0)
        for k in range(len(vectors)):
            peaks.parts[row, k] = work[2, k] + last_x * work[3, k] + last_y * work[4, k]
        for m in range(elements):
            peaks.parts[row, len(vectors) + m] = work[1, m]
        if is_last:
            break


@helper
def allowed_null(subspace: Subspace, peaks: Peaks, row: int) -> float:
    """Return the most that noise alone would leave of a true source's null."""
    rank, elements = subspace.vectors.shape
    noise = spread_over_noise(subspace, peaks.parts, row)
    return noise * rare_sum(elements - rank - 1) + 1e-9 * elements


@helper
def choose(peaks: Peaks, count: int, elements: int) -> tuple[np.ndarray, float]:
    """Pick the highest peaks that each add something of the subspace.

    This drops a peak found twice, and a sidelobe of one already taken. Returns their rows,
    and how much of the subspace they leave unexplained.
    """
    fresh = peaks.parts[:count].copy()
    rank = fresh.shape[1] - elements
    chosen, taken, shortfall = np.empty(rank, np.int64), 0, float(rank)
    while taken < rank:
        best, best_score, best_share = -1, 0.0, 0.0
        for row in range(count):
            energy = 0.0
            for k in range(rank):
                energy += squared(fresh[row, k])
            if energy > 1e-4 * elements + 0.02 * peaks.nulls[row]:
                share = energy / max(inner(fresh, row, fresh, row).real, energy + peaks.nulls[row])
                score = min(share, _CLEARLY_NEW) * (1 - peaks.nulls[row] / elements)
                if score > best_score:
                    best, best_score, best_share = row, score, share
        if best < 0:
            break
        chosen[taken], taken, shortfall = best, taken + 1, shortfall - best_share
        normalise(fresh, best)
        for row in range(count if taken < rank else 0):
            if row != best:
                remove(fresh, row, fresh, best)
        for k in range(rank + elements):
            fresh[best, k] = 0
    return chosen[:taken], shortfall


@helper
def directions_of(peaks: Peaks, rows: np.ndarray) -> np.ndarray:
    directions = np.empty((len(rows), 3))
    for i in range(len(rows)):
        set_row(directions, i, get_row(peaks.directions, rows[i]))
    return directions
