"""A window's mean, judged apart from the rest: a receiver's DC offset, or a carrier at 0 Hz?"""

import numpy as np

from .finder import Finder, Outcome
from .verdict.error_bars import FIT

_ROUNDING = 1e-5  # of the power: single precision resolves nothing finer beside the mean
_BEYOND_LUCK = (
    0.002  # an offset is the same in every window, so a lucky one would be a lasting ghost
)
_FITS_ANYTHING = 3  # antennas
# A converter's bias is about the same in every channel, and would pass for a source overhead. So
# a carrier must be further from that than 15%, and than its own misfit could take it.
_SAME_IN_ALL, _MISFITS_FROM_SAME, _NOT_THE_SAME = 0.02, 4.0, 0.3


def find_beside_mean(
    finder: Finder,
    matrix: np.ndarray,
    snapshots: float,
    mean: np.ndarray,
    factors: np.ndarray | None,
) -> Outcome:
    """Keep the mean if it is a plane wave, and otherwise take it out.

    `matrix` has been calibrated with `factors`, and `mean` has not.
    """
    if not (np.isfinite(matrix).all() and np.isfinite(mean).all()):
        return finder.find(matrix, snapshots)
    factors = np.ones(len(mean)) if factors is None else factors
    wave = mean * factors
    own = np.outer(wave, wave.conj())
    rest = matrix - own
    level = rest.trace().real / len(rest)
    if rest.trace().real <= _ROUNDING * matrix.trace().real:  # no receiver is so free of noise
        return finder.find(matrix, snapshots)
    probe = finder.probe(finder.method._replace(wanted=1, coherent=False), keeps_levels=True)
    alone = probe.find(own + level * np.eye(len(own)), snapshots)
    if not alone.table or _is_common(mean, 1 - alone.table[0][FIT]):
        return finder.find(rest, snapshots)
    if alone.luck < _BEYOND_LUCK and len(matrix) > _FITS_ANYTHING:
        return finder.find(matrix, snapshots)
    outcome = finder.find(rest, snapshots)
    # Two or three antennas fit nearly anything, so there the mean yields to any other signal.
    if alone.surprise == 0 and not outcome.has_direction:
        return finder.find(matrix, snapshots)
    return outcome


def _is_common(mean: np.ndarray, misfit: float) -> bool:
    live = mean[mean != 0]  # a dead channel has no bias either
    unlike = np.var(live) / np.mean(np.abs(live) ** 2) if len(live) else 0.0
    return bool(unlike < min(_SAME_IN_ALL + _MISFITS_FROM_SAME * misfit, _NOT_THE_SAME))
