"""What is reported of each direction: its angles, strength, error bars and fit."""

import math

import numpy as np

from ...numerics.arithmetic import inner, invert, rare_sum, squared
from ...numerics.jit import helper
from ..search.fitting import Fit, linearise
from ..search.layout import Layout
from ..search.peaks import Peaks, allowed_null
from ..search.region import Region, Vector, get_row, moved, place, tangents, to_world
from ..subspace.fsd import Subspace, excess, spread_over_noise, wobble

AZIMUTH, ELEVATION, BEARING, SNR, AZIMUTH_STD, ELEVATION_STD, FIT = range(7)
COLUMNS = 7
# The deviations of an angle about which nothing is known: two of them cover everything.
UNKNOWN_AZIMUTH_DEG, UNKNOWN_ELEVATION_DEG = 90.0, 45.0
_RIM = tuple((math.cos(k * math.pi / 8), math.sin(k * math.pi / 8)) for k in range(16))


@helper
def _extent(region: Region) -> tuple[int, float]:
    """Return how many angles are searched, and how many beams they hold."""
    if region.rank == 1 or region.lowest == region.highest:
        return 1, 2 * region.scale[0]
    return 2, math.pi * region.scale[0] * region.scale[1]


@helper
def chance_of_luck(region: Region, misfit: float, rank: int, dimensions: int) -> float:
    """Return how likely a random subspace is to have a peak this good somewhere."""
    (searched, beams), spare = _extent(region), dimensions - rank
    if misfit >= 1 - rank / dimensions or 2 * spare <= searched:
        return 1.0
    log_chance = (spare - searched / 2) * math.log(misfit + 1e-300)
    for k in range(1, rank):
        log_chance += math.log((spare + k) / k * (1 - misfit))
    return min(1.0, beams * spare ** (searched / 2) * math.exp(log_chance))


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
    # Near a pole, an error in either coordinate lowers the elevation.
    elevation *= 1 + 0.25 * min(azimuth, 1.0) ** 2
    return math.degrees(azimuth) / 2, math.degrees(elevation) / 2


@helper
def _on_circle(angle_deg: float) -> float:
    angle_deg %= 360.0
    return angle_deg if angle_deg < 360 else 0.0


@helper
def _enter(
    table: np.ndarray,
    row: int,
    region: Region,
    heading_deg: float,
    u: Vector,
    variance: Vector,
    snr: float,
    fit: float,
    doubt: float,
) -> None:
    x, y, z = to_world(region, u)
    azimuth_std, elevation_std = _deviations(region, u, variance)
    if region.rank == 1:  # a line leaves one angle open
        if abs(region.axes[0][2]) > 0.7:
            azimuth_std = UNKNOWN_AZIMUTH_DEG
        elif region.lowest < region.highest:
            elevation_std = UNKNOWN_ELEVATION_DEG
    azimuth_std = math.sqrt(azimuth_std**2 + (doubt * UNKNOWN_AZIMUTH_DEG) ** 2)
    elevation_std = math.sqrt(elevation_std**2 + (doubt * UNKNOWN_ELEVATION_DEG) ** 2)
    table[row, AZIMUTH] = _on_circle(math.degrees(math.atan2(y, x)))
    table[row, ELEVATION] = math.degrees(math.asin(min(max(z, -1.0), 1.0)))
    table[row, BEARING] = _on_circle(heading_deg - table[row, AZIMUTH])
    table[row, SNR] = 10 * math.log10(max(snr, 1e-10))
    table[row, AZIMUTH_STD] = min(max(azimuth_std, 1e-6), UNKNOWN_AZIMUTH_DEG)
    table[row, ELEVATION_STD] = min(max(elevation_std, 1e-6), UNKNOWN_ELEVATION_DEG)
    table[row, FIT] = min(max(fit, 0.0), 1.0)


@helper
def describe_peaks(
    layout: Layout, heading_deg: float, subspace: Subspace, peaks: Peaks, chosen: np.ndarray
) -> np.ndarray:
    """Tabulate MUSIC peaks.

    A null shallower than noise explains means that the model is wrong. The unseen part of
    that error, which moves the peak, is taken to be as large as the part that shows.
    """
    rank, elements = subspace.vectors.shape
    table = np.empty((len(chosen), COLUMNS))
    for i, row in enumerate(chosen):
        inverse_power, misfit = 1e-300, peaks.nulls[row] / elements
        for k in range(rank):
            inverse_power += squared(peaks.parts[row, k]) / excess(subspace, k)
            if k >= subspace.significant:
                misfit += squared(peaks.parts[row, k]) / elements
        allowed = allowed_null(subspace, peaks, row)
        unexplained = max(peaks.nulls[row] - allowed, 0.0)
        xx, xy, yy = get_row(peaks.curvatures, row)
        scale = (spread_over_noise(subspace, peaks.parts, row) + unexplained) / 2
        scale /= max(xx * yy - xy * xy, 1e-12 * xx * yy)
        variance = (scale * yy, -scale * xy, scale * xx)
        # A peak is in doubt when it fits badly, or fits only because there is no room not to.
        is_sound = misfit < 0.1 + peaks.nulls[row] / elements and (
            elements - rank > 1 or layout.region.rank == 1
        )
        doubt = unexplained / (unexplained + allowed) if is_sound else 1.0
        doubt = max(doubt, min(1.0, (2 * misfit) ** 4))
        if doubt > 1e-4:
            doubt *= chance_of_luck(layout.region, misfit, max(subspace.significant, 1), elements)
        snr = (1 - peaks.nulls[row] / elements) ** 2 / (inverse_power * subspace.noise)
        u = get_row(peaks.directions, row)
        _enter(table, i, layout.region, heading_deg, u, variance, snr, 1 - misfit, doubt)
    return table


@helper
def path_misfit(fit: Fit, path: int) -> tuple[float, float]:
    """Return the residual that moves with a path's waveform, and its share of that path."""
    amplitudes, residual = fit.amplitudes, fit.residual
    strength = inner(amplitudes, path, amplitudes, path).real + 1e-300
    left = 0.0
    for m in range(residual.shape[1]):
        entry = 0j
        for k in range(len(residual)):
            entry += residual[k, m] * amplitudes[path, k].conjugate()
        left += squared(entry) / strength
    explained = strength / inner(fit.unmixing, path, fit.unmixing, path).real
    return left, left / (left + explained)


@helper
def chance_of_lucky_fit(region: Region, fit: Fit) -> float:
    """Return how likely so many paths are to fit an arbitrary wavefront this well.

    Enough of them fit anything, an uncalibrated array's included.
    """
    (paths, elements), (searched, beams) = fit.basis.shape, _extent(region)
    spare, worst = elements - paths - paths * searched / (2 * len(fit.residual)), 1e-300
    if spare < 0.5:
        return 1.0
    for path in range(paths):
        worst = max(worst, path_misfit(fit, path)[1])
    log_chance = spare * math.log(worst)
    for path in range(1, paths + 1):
        log_chance += math.log(beams * (spare + 1) ** (searched / 2) / path)
    return min(1.0, math.exp(log_chance))


@helper
def describe_fit(layout: Layout, heading_deg: float, subspace: Subspace, fit: Fit) -> np.ndarray:
    """Tabulate paths that were fitted together, by the same rules as `describe_peaks`."""
    paths, elements = fit.basis.shape
    inverse = linearise(layout.positions, layout.region, fit)[0]
    invert(inverse)
    table = np.empty((paths, COLUMNS))
    for i in range(paths):
        left, misfit = path_misfit(fit, i)
        scale = (1 + max(left - rare_sum(elements - paths - 1), 0.0)) / 2
        x, y = 2 * i, 2 * i + 1
        variance = (scale * inverse[x, x], scale * inverse[x, y], scale * inverse[y, y])
        power = 0.0
        for k in range(len(subspace.values)):
            power += squared(fit.amplitudes[i, k]) * wobble(subspace, k) * excess(subspace, k)
        if subspace.significant == 0:
            misfit = 1.0
        doubt = chance_of_luck(layout.region, misfit, 1, elements - paths + 1)
        u, snr = get_row(fit.directions, i), power / subspace.noise
        _enter(table, i, layout.region, heading_deg, u, variance, snr, 1 - misfit, doubt)
    return table
