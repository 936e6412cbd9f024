"""The peaks of a subspace, also where MUSIC shows too few of them or too many."""

import numpy as np

from ...numerics.arithmetic import inner, normalise, squared
from ...numerics.jit import helper
from ..subspace.fsd import Subspace, excess
from .evolution import Tuning
from .fitting import fit_at, is_consistent, weighted
from .layout import Layout
from .music import search
from .paths import grow, replace_each
from .peaks import Peaks, allowed_null, directions_of, peaks_at

_ONE_MISSING = 1.5  # dimensions of the subspace


@helper
def _most_independent(
    subspace: Subspace, peaks: Peaks, chosen: np.ndarray, count: int
) -> np.ndarray:
    """Exchange peaks while that leaves their signals less correlated.

    With one noise eigenvector, false peaks are as deep as true ones. But only the true ones
    are orthogonal once the signal subspace is whitened.
    """
    rank, elements = subspace.vectors.shape
    white = np.empty((count, rank), np.complex128)
    for row in range(count):
        for k in range(rank):
            white[row, k] = peaks.parts[row, k] * (1 / np.sqrt(excess(subspace, k)))
        normalise(white, row)
    for turn in range(2 * rank):
        place, least = turn % len(chosen), np.inf
        for row in range(count):
            cost = peaks.nulls[row] / np.sqrt(elements)
            for other in range(len(chosen)):
                cost += squared(inner(white, row, white, chosen[other])) * (other != place)
            if cost < least:
                least, chosen[place] = cost, row
    return chosen


@helper
def _split(
    layout: Layout, tuning: Tuning, subspace: Subspace, peaks: Peaks, chosen: np.ndarray
) -> tuple[Peaks, np.ndarray]:
    """Perhaps two sources share one peak. Believe that only if it explains everything."""
    rank, targets = len(subspace.vectors), weighted(subspace)
    fit = fit_at(layout.steering, targets, directions_of(peaks, chosen[: rank - 1]))
    fit = grow(layout, tuning, targets, fit, rank, thorough=False)
    if peaks.nulls[chosen[0]] < allowed_null(subspace, peaks, chosen[0]):  # the model holds
        fit = replace_each(layout, tuning, targets, fit)
    if len(fit.directions) == rank and is_consistent(fit):
        peaks = peaks_at(layout.steering, layout.region, subspace.vectors, fit.directions)
        return peaks, np.arange(rank)
    return peaks, chosen


@helper
def find_peaks(
    layout: Layout, tuning: Tuning, subspace: Subspace, needed: int
) -> tuple[Peaks, np.ndarray]:
    """Return a table of peaks, and the rows that best explain the subspace.

    Eigenvectors beyond the first `needed` may be leaks, and get no second thought.
    """
    peaks, (chosen, count, shortfall) = search(layout, tuning, subspace, needed)
    rank, elements = subspace.vectors.shape
    if elements - rank == 1 and len(chosen) == needed == rank > 1:
        return peaks, _most_independent(subspace, peaks, chosen, count)
    if 0 < shortfall < _ONE_MISSING and subspace.significant == needed == rank > 1 and len(chosen):
        return _split(layout, tuning, subspace, peaks, chosen)
    return peaks, chosen
