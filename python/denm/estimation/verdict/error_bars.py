"""What is reported of each direction: its angles, strength, error bars and fit."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...numerics.arithmetic import descending, squared
from ...numerics.jit import helper
from ..search.fitting import STIFFNESS
from ..search.layout import Layout
from ..search.peaks import Peaks, allowed_null
from ..search.region import Region, Vector, get_row, moved, place, tangents, to_world
from ..search.steering import steering_error
from ..subspace.fsd import Subspace, excess, spread_over_noise
from .leaks import LEAK
from .transmitters import Verdict

AZIMUTH, ELEVATION, BEARING, SNR, AZIMUTH_STD, ELEVATION_STD, FIT = range(7)
COLUMNS = 7
# The deviations of an angle about which nothing is known: two of them cover everything.
UNKNOWN_AZIMUTH_DEG, UNKNOWN_ELEVATION_DEG = 90.0, 45.0
_RIM = tuple((math.cos(k * math.pi / 8), math.sin(k * math.pi / 8)) for k in range(16))
_POLE_WIDENING = 0.25  # near a pole, an error in either coordinate lowers the elevation
_UPRIGHT = 0.7  # a line steeper than 45 degrees measures elevation, and not azimuth


class Reporting(NamedTuple):
    heading_deg: float
    phase_variance: float
    """Of each channel, in square radians: how far the user trusts the array."""
    seen: tuple[float, float]
    """Between these sines of elevation, a source cannot lie beyond what a response has seen."""


def is_known(azimuth_std_deg: Any, elevation_std_deg: Any) -> Any:
    """Whether two deviations of either angle leave out half of its range."""
    has_azimuth = azimuth_std_deg < UNKNOWN_AZIMUTH_DEG / 2
    return has_azimuth | (elevation_std_deg < UNKNOWN_ELEVATION_DEG / 2)


_is_known = helper(is_known)


@helper
def _deviations(region: Region, u: Vector, variance: Vector) -> tuple[float, float]:
    """Return half the furthest that each angle gets on the two-deviation ellipse, in degrees.

    Unlike a derivative, this stays finite at the horizon and overhead.
    """
    a, b = tangents(region, u)
    xx = math.sqrt(max(variance[0], 1e-30))
    yx = variance[1] / xx
    yy = math.sqrt(max(variance[2] - yx * yx, 0.0))
    x, y, z = to_world(region, u)
    low = high = z
    least_cosine, furthest, least_sine = 1.0, 0.0, 0.0
    for cosine, sine in _RIM:
        point = moved(u, a, 2 * xx * cosine, b, 2 * (yx * cosine + yy * sine))
        px, py, pz = to_world(region, place(region, point))
        low, high = min(low, pz), max(high, pz)
        along, across = x * px + y * py, abs(x * py - y * px)
        turn = across / (abs(along) + across + 1e-300)  # rises with the angle, like atan2
        turn = turn if along > 0 else 2 - turn
        if turn > furthest:
            furthest, least_cosine, least_sine = turn, along, across
    azimuth = math.atan2(least_sine, least_cosine)
    here = math.asin(min(max(z, -1.0), 1.0))
    elevation = max(math.asin(min(high, 1.0)) - here, here - math.asin(max(low, -1.0)))
    elevation *= 1 + _POLE_WIDENING * min(azimuth, 1.0) ** 2
    return math.degrees(azimuth) / 2, math.degrees(elevation) / 2


@helper
def _on_circle(angle_deg: float) -> float:
    angle_deg %= 360.0
    return angle_deg if angle_deg < 360 else 0.0


@helper
def enter(
    table: np.ndarray,
    row: int,
    region: Region,
    reporting: Reporting,
    u: Vector,
    variance: Vector,
    snr: float,
    fit: float,
    doubt: float,
) -> None:
    x, y, z = to_world(region, u)
    azimuth_std, elevation_std = _deviations(region, u, variance)
    if region.rank == 1:  # a line leaves one angle open
        if abs(region.axes[0][2]) > _UPRIGHT:
            azimuth_std = UNKNOWN_AZIMUTH_DEG
        elif region.lowest < region.highest:
            elevation_std = UNKNOWN_ELEVATION_DEG
    if not reporting.seen[0] < z < reporting.seen[1]:
        elevation_std = UNKNOWN_ELEVATION_DEG
    azimuth_std = math.sqrt(azimuth_std**2 + (doubt * UNKNOWN_AZIMUTH_DEG) ** 2)
    elevation_std = math.sqrt(elevation_std**2 + (doubt * UNKNOWN_ELEVATION_DEG) ** 2)
    table[row, AZIMUTH] = _on_circle(math.degrees(math.atan2(y, x)))
    table[row, ELEVATION] = math.degrees(math.asin(min(max(z, -1.0), 1.0)))
    table[row, BEARING] = _on_circle(reporting.heading_deg - table[row, AZIMUTH])
    table[row, SNR] = 10 * math.log10(max(snr, 1e-10))
    table[row, AZIMUTH_STD] = min(max(azimuth_std, 1e-6), UNKNOWN_AZIMUTH_DEG)
    table[row, ELEVATION_STD] = min(max(elevation_std, 1e-6), UNKNOWN_ELEVATION_DEG)
    table[row, FIT] = min(max(fit, 0.0), 1.0)


@helper
def strongest_first(table: np.ndarray, is_counting: bool) -> np.ndarray:
    """Sort the rows. The count also leaves out those that say nothing of their direction."""
    ordered, count = np.empty_like(table), 0
    for row in descending(table[:, SNR].copy()):
        for column in range(COLUMNS):
            ordered[count, column] = table[row, column]
        count += _is_known(table[row, AZIMUTH_STD], table[row, ELEVATION_STD]) or not is_counting
    return ordered[:count]


@helper
def admitted_error(layout: Layout, reporting: Reporting, u: Vector) -> float:
    """Return the variance of a channel's complex error. A response's own holds its drift."""
    return max(2 * reporting.phase_variance, steering_error(layout.steering, u))


@helper
def _held(region: Region, u: Vector, curvature: Vector) -> Vector:
    """Return a peak's curvature, made stiff in elevation where the limits fix that."""
    if region.lowest < region.highest or region.rank == 1:
        return curvature
    a, b = tangents(region, u)
    x, y, (xx, xy, yy) = to_world(region, a)[2], to_world(region, b)[2], curvature
    spring = STIFFNESS * (xx + yy) / (x * x + y * y + 1e-30)
    return xx + spring * x * x, xy + spring * x * y, yy + spring * y * y


@helper
def _power(subspace: Subspace, peaks: Peaks, row: int, error: float) -> float:
    """Return a source's power at one element, by Capon's method.

    The model's error, seen along a far weaker eigenvector, would cancel a strong source.
    """
    (rank, elements), parts = subspace.vectors.shape, peaks.parts
    beam, inverse = 0.0, 1e-300
    for k in range(rank):
        beam += squared(parts[row, k]) * excess(subspace, k) / elements
    for k in range(rank):
        is_far_weaker = excess(subspace, k) < LEAK * beam
        inverse += max(squared(parts[row, k]) - error * is_far_weaker, 0.0) / excess(subspace, k)
    return (1 - peaks.nulls[row] / elements) ** 2 / inverse


@helper
def tabulate(
    layout: Layout, reporting: Reporting, subspace: Subspace, peaks: Peaks, verdict: Verdict
) -> np.ndarray:
    """Return a row for each peak that a verdict lists.

    Three errors move a peak: the noise, what the user admits of the array, and what shows as a
    shallower null than noise explains. The unseen part of that is taken to be as large.
    """
    rank, elements = subspace.vectors.shape
    table = np.empty((len(verdict.rows), COLUMNS))
    for i, row in enumerate(verdict.rows):
        null, u = peaks.nulls[row], get_row(peaks.directions, row)
        shown = max(null - allowed_null(subspace, peaks, row), 0.0)
        admitted = admitted_error(layout, reporting, u)
        xx, xy, yy = _held(layout.region, u, get_row(peaks.curvatures, row))
        scale = (spread_over_noise(subspace, peaks.parts, row) + admitted + shown) / 2
        scale /= max(xx * yy - xy * xy, 1e-12 * xx * yy)
        variance = (scale * yy, -scale * xy, scale * xx)
        misfit = null / elements
        for k in range(subspace.significant, rank):
            misfit += squared(peaks.parts[row, k]) / elements
        snr = _power(subspace, peaks, row, shown) / subspace.noise
        enter(table, i, layout.region, reporting, u, variance, snr, 1 - misfit, verdict.doubts[i])
    return table
