"""Newton's method on the MUSIC null spectrum, and the choice among the peaks it reaches."""

import math
from typing import NamedTuple

import numpy as np

from ...numerics.arithmetic import inner, normalise, rare_sum, remove, squared, subtract
from ...numerics.jit import helper
from ..subspace.fsd import Subspace, spread_over_noise
from .region import Region, Vector, get_row, set_row, take_step, tangents
from .steering import Steering, steer

LONGEST_STEP_BEAMWIDTHS = 0.4  # a longer one could leave its lobe
_SHORTEST_STEP_BEAMWIDTHS = 1e-5
_PHASE_VARIANCE = 2.9  # square radians across the array, of a step of one beamwidth
_SETTLED = 1e-5  # of the null: what the last step may leave undone
_CLEARLY_NEW = 0.1  # a peak with this share of its own in the subspace is judged by depth alone
# A peak that adds less is one found twice: 0.006 beamwidths, or a fiftieth of its own null.
_SAME_PEAK, _SAME_SHALLOW_PEAK = 1e-4, 0.02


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
def _expand(
    steering: Steering, region: Region, vectors: np.ndarray, u: Vector, work: np.ndarray
) -> tuple[float, tuple[float, float], Vector, Vector]:
    """Return the null at u, with half its gradient, Gauss-Newton matrix and Hessian.

    Rows 0 to 2 of `work` get the steering vector and its slopes, rows 3 to 5 their coordinates
    in the subspace, and row 6 the part of the vector that lies outside.
    """
    elements = vectors.shape[1]
    a, b = tangents(region, u)
    steer(steering, u, a, b, work)
    for m in range(elements):
        work[6, m] = work[0, m]
    xx = xy = yy = 0.0
    for k in range(len(vectors)):
        part = inner(vectors, k, work, 0)
        along_a, along_b = inner(vectors, k, work, 1), inner(vectors, k, work, 2)
        subtract(work, 6, part, vectors, k)
        work[3, k], work[4, k], work[5, k] = part, along_a, along_b
        xx, yy = xx - squared(along_a), yy - squared(along_b)
        xy -= (along_a.conjugate() * along_b).real
    null = gx = gy = bend_xx = bend_xy = bend_yy = 0.0
    for m in range(elements):
        outside, x, y = work[6, m].conjugate(), work[1, m], work[2, m]
        null += squared(outside)
        gx, gy = gx + (outside * x).real, gy + (outside * y).real
        xx, xy, yy = xx + squared(x), xy + (x.conjugate() * y).real, yy + squared(y)
        # The second derivative of a phasor is its slope squared, over itself.
        bend = outside * work[0, m].conjugate()
        bend_xx += (bend * x * x).real
        bend_xy += (bend * x * y).real
        bend_yy += (bend * y * y).real
    ridge = 1e-9 * elements  # keeps a direction that the array cannot see from dividing by zero
    xx, yy = max(xx, 0.0) + ridge, max(yy, 0.0) + (elements if region.rank == 1 else ridge)
    return null, (gx, gy), (xx, xy, yy), (xx + bend_xx, xy + bend_xy, yy + bend_yy)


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
    steering: Steering,
    region: Region,
    vectors: np.ndarray,
    u: Vector,
    iterations: int,
    peaks: Peaks,
    row: int,
) -> None:
    """Descend from u for at most so many steps, and enter the peak in the table."""
    elements = vectors.shape[1]
    work = np.empty((7, elements), np.complex128)
    best, origin, x, y = np.inf, u, 0.0, 0.0
    for iteration in range(iterations + 1):
        null, gradient, curvature, hessian = _expand(steering, region, vectors, u, work)
        if null > best + 1e-13:
            x, y = x / 4, y / 4
            if (x * x + y * y) * region.scale[0] ** 2 < _SHORTEST_STEP_BEAMWIDTHS**2:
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
        phase_moved = _PHASE_VARIANCE * region.scale[0] ** 2 * (x * x + y * y)
        is_last = phase_moved**2 < _SETTLED * null / elements + 1e-24
        last_x, last_y = (x, y) if is_last else (0.0, 0.0)
        set_row(peaks.directions, row, u if is_last else origin)
        set_row(peaks.curvatures, row, curvature)
        peaks.nulls[row] = max(null + gradient[0] * last_x + gradient[1] * last_y, 0.0)
        for k in range(len(vectors)):
            peaks.parts[row, k] = work[3, k] + last_x * work[4, k] + last_y * work[5, k]
        for m in range(elements):
            peaks.parts[row, len(vectors) + m] = work[6, m]
        if is_last:
            break


@helper
def peaks_at(
    steering: Steering, region: Region, vectors: np.ndarray, directions: np.ndarray
) -> Peaks:
    """Tabulate directions that were found another way, without moving them."""
    peaks = new_peaks(len(directions), len(vectors), vectors.shape[1])
    for row in range(len(directions)):
        refine(steering, region, vectors, get_row(directions, row), 0, peaks, row)
    return peaks


@helper
def allowed_null(subspace: Subspace, peaks: Peaks, row: int) -> float:
    """Return the most that noise alone would leave of a true source's null."""
    rank, elements = subspace.vectors.shape
    noise = spread_over_noise(subspace, peaks.parts, row)
    return noise * rare_sum(elements - rank - 1.0) + 1e-9 * elements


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
            if energy > _SAME_PEAK * elements + _SAME_SHALLOW_PEAK * peaks.nulls[row]:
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
