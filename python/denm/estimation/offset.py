"""A window's mean, judged apart from the rest: a receiver's DC offset, or a carrier at 0 Hz?"""

import numpy as np

from .finder import Finder, Outcome
from .settings import SearchSettings

_ROUNDING = 1e-5  # of the power: single precision resolves nothing finer beside the mean
_BEYOND_LUCK = (
    0.002  # an offset is the same in every window, so a lucky one would be a lasting ghost
)
_FITS_ANYTHING = 3  # antennas
_SAME_IN_ALL = 4.0  # times what noise leaves between the means of like channels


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
    # A converter's bias is the same in every channel, and would pass for a source overhead.
    spread = np.var(mean) * np.mean(np.abs(factors) ** 2)
    if spread < _SAME_IN_ALL * level / (snapshots or len(matrix)):
        return finder.find(rest, snapshots)
    method = finder.method._replace(wanted=1, coherent=False, search=SearchSettings())
    probe = Finder(
        finder.aperture._replace(azimuths=None, elevations=None), finder.frequency, method
    )
    probe.task = probe.task._replace(keeps_levels=True)
    alone = probe.find(own + level * np.eye(len(own)), snapshots)
    if alone.luck < _BEYOND_LUCK and len(matrix) > _FITS_ANYTHING:
        return finder.find(matrix, snapshots)
    outcome = finder.find(rest, snapshots)
    # Two or three antennas fit nearly anything, so there the mean yields to any other signal.
    if len(alone.table) and alone.surprise == 0 and not outcome.has_direction:
        return finder.find(matrix, snapshots)
    return outcome
