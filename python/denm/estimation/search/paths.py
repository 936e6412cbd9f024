"""The search for coherent paths: DE-NM proposes each one, and all are fitted together."""

import numpy as np

from ...numerics.jit import helper
from .evolution import Tuning
from .fitting import Fit, fit_at, is_consistent, refine_together
from .layout import Layout
from .music import find_clusters
from .region import get_row, set_row

_ROUNDS, _RESTARTS = 3, 9
_PROPOSALS = 2  # tried for each path: the best is right but for a sidelobe's luck
_BETTER = 0.99  # a cost that falls by less has found the same paths again


@helper
def _joined(directions: np.ndarray, others: np.ndarray, row: int) -> np.ndarray:
    result = np.empty((len(directions) + 1, 3))
    for i in range(len(directions)):
        set_row(result, i, get_row(directions, i))
    set_row(result, len(directions), get_row(others, row))
    return result


@helper
def _without(directions: np.ndarray, dropped: int) -> np.ndarray:
    rest = np.empty((len(directions) - 1, 3))
    for i in range(len(rest)):
        set_row(rest, i, get_row(directions, i + (i >= dropped)))
    return rest


@helper
def _propose(layout: Layout, tuning: Tuning, fit: Fit, attempt: int, thorough: bool) -> np.ndarray:
    scaled = fit.residual * (1 / np.sqrt(fit.cost + 1e-30))
    return find_clusters(layout, tuning, scaled, fit.basis, 2, attempt, thorough)


@helper
def _extend(
    layout: Layout,
    tuning: Tuning,
    targets: np.ndarray,
    fit: Fit,
    attempt: int,
    tries: int,
    thorough: bool,
) -> Fit:
    """Add the path that best explains the residual, refining all together."""
    starts, best = _propose(layout, tuning, fit, attempt, thorough), fit
    for i in range(min(tries, len(starts))):
        directions = _joined(fit.directions, starts, i)
        trial = refine_together(layout.steering, layout.region, targets, directions)
        if trial.cost < best.cost:
            best = trial
        if is_consistent(best):
            break
    return best


@helper
def grow(
    layout: Layout, tuning: Tuning, targets: np.ndarray, fit: Fit, paths: int, thorough: bool
) -> Fit:
    """Add paths one at a time. A thorough search tries twice the proposals for each."""
    for attempt in range(len(fit.directions), paths):
        fit = _extend(layout, tuning, targets, fit, attempt, _PROPOSALS * (1 + thorough), thorough)
    return fit


@helper
def replace_each(layout: Layout, tuning: Tuning, targets: np.ndarray, fit: Fit) -> Fit:
    """While the fit is worse than noise, search for each of its paths anew."""
    size, unchanged = len(fit.directions), 0
    for attempt in range(_ROUNDS * size):
        if is_consistent(fit) or unchanged == size:
            break
        others = fit_at(layout.steering, targets, _without(fit.directions, attempt % size))
        trial = _extend(
            layout,
            tuning,
            targets,
            others,
            size + attempt,
            _PROPOSALS + 1,
            thorough=False,
        )
        unchanged = 0 if trial.cost < _BETTER * fit.cost else unchanged + 1
        if trial.cost < fit.cost and len(trial.directions) == size:
            fit = trial
    return fit


@helper
def fit_paths(layout: Layout, tuning: Tuning, targets: np.ndarray, fit: Fit, paths: int) -> Fit:
    """Grow a fit to so many paths, as well as can be found."""
    fit = grow(layout, tuning, targets, fit, paths, thorough=False)
    fit = replace_each(layout, tuning, targets, fit)
    if is_consistent(fit) or paths < 2:
        return fit
    # Echoes' sidelobes can add up to the highest peak, so begin again from the lesser ones.
    nothing = fit_at(layout.steering, targets, fit.directions[:0].copy())
    firsts = _propose(layout, tuning, nothing, 0, thorough=True)
    for i in range(1, min(len(firsts), _RESTARTS + 1)):
        trial = fit_at(layout.steering, targets, _joined(nothing.directions, firsts, i))
        trial = grow(layout, tuning, targets, trial, paths, thorough=True)
        if trial.cost < _BETTER * fit.cost and len(trial.directions) == paths:
            fit = replace_each(layout, tuning, targets, trial)
        if is_consistent(fit):
            break
    return fit
