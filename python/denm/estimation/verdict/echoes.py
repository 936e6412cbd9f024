"""The luck and the error bars of paths that were fitted together."""

import math

import numpy as np

from ...numerics.arithmetic import inner, invert, rare_sum, squared
from ...numerics.jit import helper
from ..search.fitting import Fit, linearise
from ..search.layout import Layout
from ..search.region import Region, extent, get_row
from ..subspace.fsd import Subspace, excess, wobble
from .error_bars import COLUMNS, Reporting, admitted_error, enter
from .luck import chances_of_luck


@helper
def _path_misfit(fit: Fit, path: int) -> tuple[float, float]:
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
    (paths, elements), (searched, beams) = fit.basis.shape, extent(region)
    spare, worst = elements - paths - paths * searched / (2 * len(fit.residual)), 1e-300
    if spare < 0.5:
        return 1.0
    for path in range(paths):
        worst = max(worst, _path_misfit(fit, path)[1])
    log_chance = spare * math.log(worst)
    for path in range(1, paths + 1):
        log_chance += math.log(beams * (spare + 1) ** (searched / 2) / path)
    return min(1.0, math.exp(log_chance))


@helper
def tabulate_paths(
    layout: Layout, reporting: Reporting, subspace: Subspace, fit: Fit
) -> np.ndarray:
    """Tabulate paths that were fitted together, by the same rules as `tabulate`."""
    paths, elements = fit.basis.shape
    inverse = linearise(layout.steering, layout.region, fit)[0]
    invert(inverse)
    table = np.empty((paths, COLUMNS))
    for i in range(paths):
        left, misfit = _path_misfit(fit, i)
        u, strength = get_row(fit.directions, i), inner(fit.amplitudes, i, fit.amplitudes, i).real
        admitted = strength * admitted_error(layout, reporting, u)
        scale = (1 + admitted + max(left - rare_sum(elements - paths - 1.0), 0.0)) / 2
        x, y = 2 * i, 2 * i + 1
        variance = (scale * inverse[x, x], scale * inverse[x, y], scale * inverse[y, y])
        power = 0.0
        for k in range(len(subspace.values)):
            power += squared(fit.amplitudes[i, k]) * wobble(subspace, k) * excess(subspace, k)
        if subspace.significant == 0:
            misfit = 1.0
        doubt = chances_of_luck(layout.region, misfit, 1, elements - paths + 1)[0]
        snr = power / subspace.noise
        enter(table, i, layout.region, reporting, u, variance, snr, 1 - misfit, doubt)
    return table
