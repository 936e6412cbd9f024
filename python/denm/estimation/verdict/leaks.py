"""What a strong signal leaks into other eigenvectors.

In general, up to 2% of its power, in any shape. Three kinds of leak can pass for a plane wave:

- Drift. Bandwidth, skew between channels and motion sway the phases to and fro.
- Products. Clipping and I/Q imbalance multiply the phases, and mix those of two signals.
- Scatter. Reflections round the transmitter arrive from beside it.
"""

import numpy as np

from ...numerics.arithmetic import inner, rare_sum, squared
from ...numerics.jit import helper
from ..search.peaks import Peaks, allowed_null
from ..search.region import Region, beamwidths_apart, dot, get_row
from ..subspace.fsd import Subspace, excess
from .novelty import Novelty, likeness_of_signals

LEAK = 0.02  # -17 dB: a tenth of a sample of skew, or a converter driven 4 dB too hard
SOUND_MISFIT = 0.01  # no array is held to a better fit than this

_DRIFT_BEAMWIDTHS = 0.55  # within the half-power beam, a weak wave is the strong one's smear
_ONE_SWAY = 0.97  # how nearly a weak wave's channels move in one line, for that to be drift

CLIPPING = 0.12  # a square wave's third harmonic has a ninth of the power
_IMAGE = 0.002  # -27 dB: an uncorrected mixer's I/Q imbalance
# The multiples of two signals' phases that a product has. Clipping I and Q treats four quadrants
# alike, so they add up to 1, give or take fours. Higher orders are weak, and an image adds to -1.
_HIGHEST_ORDER = 15
_THIRD = (-3, 0)
_OTHERS = tuple(
    (p, q)
    for p in range(-_HIGHEST_ORDER, _HIGHEST_ORDER + 1)
    for q in range(-_HIGHEST_ORDER, _HIGHEST_ORDER + 1)
    if ((p + q) % 4 == 1 and abs(p) + abs(q) > 1 and (p * q == 0 or abs(p) + abs(q) <= 5))
    or (p + q == -1 and p * q == 0)
    if (p, q) != _THIRD
)
_MULTIPLES = (_THIRD, *_OTHERS)
_SAME_WAVE = 0.5  # squared correlation

# Reflections hold up to 5% of the power, within 60 degrees, and come several at once, within 20 dB.
SCATTER, _SCATTER_COSINE, _SCATTER_SPAN = 0.05, 0.5, 100.0
_RARE_FLAW = 4.0  # times its mean: what a flaw reaches once in fifty
_ROUNDING = 1e-7  # of a misfit, from single-precision samples


@helper
def phases_of(subspace: Subspace, peaks: Peaks, rows: np.ndarray) -> np.ndarray:
    """Return each peak's wavefront as it was received, with the levels made 1."""
    rank, elements = subspace.vectors.shape
    waves = np.empty((len(rows), elements), np.complex128)
    for i in range(len(rows)):
        for m in range(elements):
            value = 0j
            for k in range(rank):
                value += peaks.parts[rows[i], k] * subspace.vectors[k, m]
            waves[i, m] = value * (1 / np.sqrt(squared(value) + 1e-60))
    return waves


@helper
def is_drift(region: Region, peaks: Peaks, novelty: Novelty, waves: np.ndarray, own: int) -> bool:
    rows, powers, elements = novelty.rows, novelty.powers, waves.shape[1]
    for strong in range(own):
        if powers[own] < LEAK * powers[strong]:
            u, v = get_row(peaks.directions, rows[own]), get_row(peaks.directions, rows[strong])
            mean, square = inner(waves, strong, waves, own) / elements, 0j
            for m in range(elements):
                sway = waves[own, m] * waves[strong, m].conjugate() - mean
                square += sway * sway
            is_one_sway = abs(square) > _ONE_SWAY * elements * (1 - squared(mean))
            if is_one_sway or beamwidths_apart(region, u, v) < _DRIFT_BEAMWIDTHS:
                return True
    return False


@helper
def is_product(
    subspace: Subspace, peaks: Peaks, novelty: Novelty, waves: np.ndarray, own: int
) -> bool:
    """Whether a product of the two strongest signals is like a peak, and fits as well.

    Once the third harmonic is seen, likeness is enough: high orders magnify every error.
    """
    (rank, elements), share = subspace.vectors.shape, novelty.powers[own] / novelty.powers[0]
    if share > CLIPPING:
        return False
    raised = np.ones((2, 2 * _HIGHEST_ORDER + 1, elements), np.complex128)  # negative from the end
    for signal in range(2):
        for order in range(1, _HIGHEST_ORDER + 1):
            for m in range(elements):
                raised[signal, order, m] = raised[signal, order - 1, m] * waves[signal, m]
                raised[signal, -order, m] = raised[signal, order, m].conjugate()
    product, is_clipped = np.empty((1, elements), np.complex128), False
    has_second = own > 1 and novelty.powers[1] > LEAK * novelty.powers[0]
    for p, q in _MULTIPLES:
        if (q != 0 and not has_second) or (p + q == -1 and share > _IMAGE):
            continue
        for m in range(elements):
            product[0, m] = raised[0, p, m] * raised[1, q, m]
        is_alike = squared(inner(waves, own, product, 0)) > _SAME_WAVE * elements**2
        if is_alike or (p, q) == _THIRD:
            null = float(elements)
            for k in range(rank):
                null -= squared(inner(subspace.vectors, k, product, 0))
            fits = null < peaks.nulls[novelty.rows[own]] + SOUND_MISFIT * elements
            if is_alike and (fits or is_clipped):
                return True
            is_clipped |= fits
    return False


@helper
def bend_of(subspace: Subspace, peaks: Peaks, row: int) -> float:
    """Return a peak's misfit without the help of eigenvectors as weak as scatter."""
    bend, elements = peaks.nulls[row], subspace.vectors.shape[1]
    chance = elements * rare_sum(1.0) / subspace.snapshots  # independent signals correlate so far
    for k in range(len(subspace.values)):
        share = excess(subspace, k) / excess(subspace, 0)
        bend += max(squared(peaks.parts[row, k]) - chance * share, 0.0) * (share < SCATTER)
    return bend / elements


@helper
def _is_echo(subspace: Subspace, peaks: Peaks, novelty: Novelty, own: int, strong: int) -> bool:
    """Whether a weak wave is more bent, or more like a strong one, than the array makes it.

    The array's flaws show in the strong wave's misfit, and bend every transmitter about as much.
    """
    (rank, elements), rows, powers = subspace.vectors.shape, novelty.rows, novelty.powers
    likeness = likeness_of_signals(subspace, peaks, rows[strong : strong + 1], rows[own])
    flaw = novelty.misfits[strong] / max(elements - rank - 1, 1)  # along any one direction
    chance = rare_sum(1.0) / subspace.snapshots + _RARE_FLAW * flaw * powers[strong] / powers[own]
    bend = peaks.nulls[rows[own]] - allowed_null(subspace, peaks, rows[own])
    return likeness > chance * (1 - likeness) or bend > _RARE_FLAW * peaks.nulls[rows[strong]]


@helper
def is_scatter(
    subspace: Subspace, peaks: Peaks, novelty: Novelty, own: int, unexplained: float
) -> bool:
    """Whether a weak peak is near a strong one, and is its echo or one of several weak waves.

    A few plane waves never explain scatter down to the noise, so where they do, there is none.
    """
    rows, powers, is_exact = novelty.rows, novelty.powers, unexplained == 0
    for i in range(len(rows)):
        is_exact &= novelty.misfits[i] < novelty.noise_misfits[i] + _ROUNDING
    for strong in range(0 if is_exact else own):
        company, reach = unexplained, SCATTER * powers[strong]
        for other in range(strong + 1, len(rows)):
            if other != own and powers[other] < reach:
                company = max(company, powers[other])
        u, v = get_row(peaks.directions, rows[own]), get_row(peaks.directions, rows[strong])
        is_near = dot(u, v) > _SCATTER_COSINE and powers[own] < reach
        has_company = powers[own] < _SCATTER_SPAN * company
        if is_near and (has_company or _is_echo(subspace, peaks, novelty, own, strong)):
            return True
    return False
