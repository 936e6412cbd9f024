"""The compiled path from one covariance to a table of sources."""

from typing import NamedTuple

import numpy as np

from ..numerics.arithmetic import descending
from ..numerics.jit import helper, kernel, plain
from .search.evolution import Tuning
from .search.fitting import fit_at, is_consistent, weighted
from .search.layout import Layout
from .search.music import find_peaks
from .search.paths import fit_paths, grow, replace_each
from .search.peaks import allowed_null, directions_of, new_peaks, refine
from .search.region import get_row
from .subspace.fsd import AUTO, Subspace, decompose, dominant_part
from .subspace.screening import DUPLICATE, OK, has_twins, screen
from .verdict.uncertainty import (
    COLUMNS,
    FIT,
    SNR,
    chance_of_lucky_fit,
    describe_fit,
    describe_peaks,
)

# Within search limits, a counted source that fits worse than this lies outside them.
_LEAST_FIT_WITHIN_LIMITS = 0.6


class Task(NamedTuple):
    layout: Layout
    tuning: Tuning
    wanted: int
    """The number of sources, or AUTO."""
    coherent: bool
    deviations: float
    """Sets the false-alarm rate of the count."""
    heading_deg: float


@helper
def _is_crowded(subspace: Subspace) -> bool:
    rank, elements = subspace.vectors.shape
    return 2 * rank > elements


@helper
def _independent_sources(task: Task, subspace: Subspace) -> np.ndarray:
    layout, rank = task.layout, len(subspace.values)
    peaks, chosen, shortfall = find_peaks(layout, task.tuning, subspace)
    if task.wanted == AUTO and shortfall > 1.5 and _is_crowded(subspace):
        # Diffuse scatter fills the subspace with no plane wave. Keep what towers above it.
        subspace = dominant_part(subspace)
        peaks, chosen, shortfall = find_peaks(layout, task.tuning, subspace)
    elif 0 < shortfall < 1.5 and rank > 1 and subspace.significant == rank:
        # Perhaps two sources share one peak. Believe that only if it explains everything.
        targets = weighted(subspace)
        fit = fit_at(layout.positions, targets, directions_of(peaks, chosen[: rank - 1]))
        fit = grow(layout, task.tuning, targets, fit, rank, plain(2))
        if peaks.nulls[chosen[0]] < allowed_null(subspace, peaks, chosen[0]):  # the model holds
            fit = replace_each(layout, task.tuning, targets, fit)
        if len(fit.directions) == rank and is_consistent(fit):
            return describe_fit(layout, task.heading_deg, subspace, fit)
    return describe_peaks(layout, task.heading_deg, subspace, peaks, chosen)


@helper
def _coherent_paths(task: Task, subspace: Subspace) -> np.ndarray:
    if task.wanted == AUTO and _is_crowded(subspace):  # no room for echoes as well
        return _independent_sources(task, subspace)
    layout, targets = task.layout, weighted(subspace)
    fit = fit_at(layout.positions, targets, np.empty((0, 3)))
    fit = fit_paths(layout, task.tuning, targets, fit, task.wanted or len(targets))
    if task.wanted == AUTO:
        # Look two paths ahead: with one echo still missing, the other does not stand out.
        trial, most = fit, min(targets.shape[1] // 2, len(targets) + 6)
        for paths in range(len(fit.directions) + 1, most + 1):
            if is_consistent(trial) or paths > len(fit.directions) + 3:
                break
            trial = fit_paths(layout, task.tuning, targets, trial, paths)
            if chance_of_lucky_fit(layout.region, trial) < 0.05:
                fit = trial
    return describe_fit(layout, task.heading_deg, subspace, fit)


@helper
def _strongest_first(task: Task, table: np.ndarray) -> np.ndarray:
    least_fit = _LEAST_FIT_WITHIN_LIMITS * (task.wanted == AUTO and task.layout.region.limited)
    ordered, count = np.empty_like(table), 0
    for row in descending(table[:, SNR]):
        for column in range(COLUMNS):
            ordered[count, column] = table[row, column]
        count += table[row, FIT] >= least_fit
    return ordered[:count]


@kernel
def signal_subspace(covariance: np.ndarray, snapshots: float, task: Task) -> tuple[int, Subspace]:
    """Return a fault code, and the subspace to search, which is empty after a fault."""
    fault, matrix = screen(covariance)
    if fault == OK:
        wanted = AUTO if task.coherent else task.wanted
        subspace = decompose(matrix, wanted, snapshots, task.deviations)
        rank = len(subspace.values)
        if task.coherent and task.wanted != AUTO and not 0 < rank <= task.wanted:
            rank = min(max(rank, 1), task.wanted)
            subspace = decompose(matrix, rank, snapshots, task.deviations)
        if not has_twins(matrix, subspace.noise):
            return OK, subspace
        fault = DUPLICATE
    return fault, Subspace(np.empty(0), matrix[:0], 0, 0.0, 0.0)


@kernel
def locate(covariance: np.ndarray, snapshots: float, task: Task) -> tuple[int, np.ndarray]:
    """Return a fault code and one row for each source. `snapshots` is 0 when unknown."""
    fault, subspace = signal_subspace(covariance, snapshots, task)
    if len(subspace.values) == 0:
        return fault, np.empty((0, COLUMNS))
    if task.coherent:
        return fault, _strongest_first(task, _coherent_paths(task, subspace))
    return fault, _strongest_first(task, _independent_sources(task, subspace))


@kernel
def describe(task: Task, subspace: Subspace, directions: np.ndarray) -> np.ndarray:
    """Tabulate directions that another search has found, without moving them."""
    layout, count = task.layout, len(directions)
    peaks = new_peaks(count, len(subspace.values), layout.positions.shape[1])
    for row in range(count):
        u = get_row(directions, row)
        refine(layout.positions, layout.region, subspace.vectors, u, plain(0), peaks, row)
    table = describe_peaks(layout, task.heading_deg, subspace, peaks, np.arange(count))
    return _strongest_first(task, table)
