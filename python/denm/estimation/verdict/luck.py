"""How well an array fits what is no plane wave at all."""

import math

import numpy as np

from ...numerics.arithmetic import inner, squared
from ...numerics.jit import helper
from ..search.region import Region, extent
from ..subspace.fsd import Subspace

# A ball of misfit x holds (0.43 x)^(n / 2) of all sets of n phases: the factor is e / 2 pi.
_LOG_PHASE_BALL = math.log(math.e / (2 * math.pi))
_SKEW = 1.0  # deviations: a power's tail is longer than the normal law's


@helper
def chances_of_luck(
    region: Region, misfit: float, rank: int, dimensions: int
) -> tuple[float, float]:
    """Return how likely a random subspace is to have a peak this good somewhere.

    The second chance is for random phases alone, as a lost calibration or a leak gives them.
    With its levels right, such a wavefront fits far more easily.
    """
    (searched, beams), spare = extent(region), dimensions - rank
    if misfit >= 1 - rank / dimensions or 2 * spare <= searched:
        return 1.0, 1.0
    log_misfit = math.log(misfit + 1e-30)
    ways = beams
    for k in range(1, rank):
        ways *= (spare + k) / k * (1 - misfit)
    log_chance = (
        math.log(ways * (spare if searched == 2 else math.sqrt(spare)))
        + (spare - searched / 2) * log_misfit
    )
    log_ease = spare / 2 * max(_LOG_PHASE_BALL - log_misfit, 0.0)
    return math.exp(min(log_chance, 0.0)), math.exp(min(log_chance + log_ease, 0.0))


@helper
def chance_of_bright_floor(subspace: Subspace, outside: np.ndarray) -> float:
    """Return how likely noise is to be so strong along a vector (one row) outside the subspace.

    A wave as weak as the floor's roughness is spread over many eigenvectors. So its own fits it
    badly, but the rest of it shows in the noise, and that is evidence too.
    """
    matrix, (rank, elements) = subspace.matrix, subspace.vectors.shape
    power, length = 0.0, inner(outside, 0, outside, 0).real
    for m in range(elements):
        for n in range(elements):
            power += (outside[0, m].conjugate() * matrix[m, n] * outside[0, n]).real
    for k in range(rank):
        share = squared(inner(subspace.vectors, k, outside, 0))
        power, length = power - subspace.values[k] * share, length - share
    deviation = subspace.noise * math.sqrt(max(subspace.roughness, 1e-6) / (elements - rank))
    deviations = (power / max(length, 1e-12) - subspace.noise) / deviation
    return math.exp(-(max(deviations - _SKEW, 0.0) ** 2) / 2)
