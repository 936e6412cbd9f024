"""The compiled path for echoes, which are fitted as paths of their own."""

import numpy as np

from ..numerics.jit import kernel
from .pipeline import Task, signal_subspace
from .search.fitting import fit_at, is_consistent, weighted
from .search.paths import fit_paths
from .subspace.fsd import AUTO, leading
from .verdict.echoes import chance_of_lucky_fit, tabulate_paths
from .verdict.error_bars import COLUMNS, strongest_first

_MOST_ECHOES = 6
_LOOK_AHEAD = 3  # paths: with one echo still missing, another does not stand out
_BEYOND_LUCK = 0.05


@kernel
def locate_paths(
    covariance: np.ndarray, snapshots: float, task: Task, signals: int
) -> tuple[int, np.ndarray]:
    """Return a fault code, and a row for each path of so many independent signals at most."""
    fault, subspace, _ = signal_subspace(covariance, snapshots, task, AUTO)
    if len(subspace.values) == 0:
        fault, subspace, _ = signal_subspace(covariance, snapshots, task, 1)
    if len(subspace.values) == 0:
        return fault, np.empty((0, COLUMNS))
    subspace = leading(subspace, signals)
    layout, targets = task.layout, weighted(subspace)
    fit = fit_at(layout.steering, targets, np.empty((0, 3)))
    fit = fit_paths(layout, task.tuning, targets, fit, task.wanted or len(targets))
    if task.wanted == AUTO:
        trial, most = fit, min(targets.shape[1] // 2, len(targets) + _MOST_ECHOES)
        for paths in range(len(fit.directions) + 1, most + 1):
            if is_consistent(trial) or paths > len(fit.directions) + _LOOK_AHEAD:
                break
            trial = fit_paths(layout, task.tuning, targets, trial, paths)
            if chance_of_lucky_fit(layout.region, trial) < _BEYOND_LUCK:
                fit = trial
    table = tabulate_paths(layout, task.reporting, subspace, fit)
    return fault, strongest_first(table, task.wanted == AUTO)
