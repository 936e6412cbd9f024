"""Which peaks are transmitters. An eigenvalue is evidence of something, but not of that.

The model: a strong signal leaks up to 2% of its power into other eigenvectors, through its
bandwidth, skew between channels, motion, scatter, clipping and I/Q imbalance. Each peak is
judged by what it adds to the stronger ones. If that is more than they can leak, it need only
have a direction. If it is less, it must prove itself: fit about as well as the strongest does,
fit beyond luck, and be none of the plane waves that a leak is known to make.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.arithmetic import inner, normalise, rare_sum, remove, squared
from ...numerics.jit import helper
from ..search.layout import Layout
from ..search.peaks import Peaks
from ..search.region import beamwidths_apart, dot, extent, get_row
from ..search.steering import steering_error
from ..subspace.fsd import Subspace, excess, wobble
from .luck import chance_of_bright_floor, chances_of_luck

LEAK = 0.02  # -17 dB: a tenth of a sample of skew, or a converter driven 4 dB too hard
_IMAGE_LEAK = 0.002  # -27 dB: an uncorrected mixer's I/Q imbalance
_DRIFT_BEAMWIDTHS = 0.55  # within the half-power beam, a weak wave is the strong one's smear
# Reflections round a transmitter hold up to 5% of its power, within 60 degrees of it. They are
# plane waves, but come several at once, within 20 dB, and bend its own wavefront a little.
_SCATTER, _SCATTER_COSINE, _SCATTER_SPAN, _SCATTER_OVER_BEND = 0.05, 0.5, 100.0, 30.0
_CLEAR = 10.0  # a wave within 10 dB of what stays unexplained may be a blend of that
_SAME_WAVE = 0.5  # squared correlation

ROUGH_FLOOR = 1.0  # times the noise: what uneven or shared noise may add to an eigenvalue
_SOUND_MISFIT = 0.01  # no array is held to a better fit than this
_SPREAD = 4.0  # a misfit has few degrees of freedom, and reaches this many times its mean
_WORST_SOUND_MISFIT = 0.25
# The odds that a wavefront is no plane wave: in general, and if it is as weak as the floor.
_ODDS, _ODDS_NEAR_THE_FLOOR = 0.5, 10.0
BEYOND_LUCK = 0.02
_LIKELY = 0.3  # a chance from which a doubt, or luck, is no longer a remote one
_ALIKE_SIGNALS = 0.3  # squared correlation, from which two waves are hardly two transmitters


class Novelty(NamedTuple):
    """What each peak adds to the stronger ones, strongest first."""

    rows: np.ndarray
    powers: np.ndarray
    misfits: np.ndarray
    noise_misfits: np.ndarray
    """The most that noise alone would give."""


class Verdict(NamedTuple):
    rows: np.ndarray
    doubts: np.ndarray
    """For each row, the chance that its direction means nothing."""
    misfit: float
    surprise: float
    luck: float
    """Of the strongest peak, listed or not: its misfit, how many times that exceeds what a
    sound array gives, and the chance that a random wavefront does as well."""


@helper
def _novelty(subspace: Subspace, peaks: Peaks, chosen: np.ndarray) -> Novelty:
    (rank, elements), count = subspace.vectors.shape, len(chosen)
    rows, fresh = chosen.copy(), np.empty((count, rank + elements), np.complex128)
    for i in range(count):
        for k in range(rank + elements):
            fresh[i, k] = peaks.parts[chosen[i], k]
    powers, misfits, noises = np.zeros(count), np.empty(count), np.empty(count)
    is_taken = np.zeros(count, np.bool_)
    for place in range(count):
        best, length = 0, 1.0
        powers[place] = -1.0
        for i in range(count):
            total, power = inner(fresh, i, fresh, i).real + 1e-300, 0.0
            for k in range(rank):
                power += squared(fresh[i, k]) * excess(subspace, k) / total
            if power > powers[place] and not is_taken[i]:
                best, length, powers[place] = i, total, power
        normalise(fresh, best)
        inside = invented = noise = 0.0
        for k in range(rank):
            share = squared(fresh[best, k])
            inside, noise = inside + share, noise + share * wobble(subspace, k)
            invented += share * (k >= subspace.significant)
        rows[place], is_taken[best] = chosen[best], True
        powers[place] = min(powers[place], excess(subspace, place))
        misfits[place] = max(min(1 - inside, peaks.nulls[chosen[best]] / length), 0.0) + invented
        noises[place] = noise * rare_sum(elements - rank - 1.0)
        for i in range(count):
            if not is_taken[i]:
                remove(fresh, i, fresh, best)
    return Novelty(rows, powers, misfits, noises)


@helper
def _wave(subspace: Subspace, peaks: Peaks, row: int, m: int) -> complex:
    """Return the phase of a peak's wavefront at one element, as it was received."""
    value = 0j
    for k in range(len(subspace.values)):
        value += peaks.parts[row, k] * subspace.vectors[k, m]
    return value * (1 / (abs(value) + 1e-30))


@helper
def _is_made_by(
    layout: Layout, subspace: Subspace, peaks: Peaks, novelty: Novelty, weak: int, other: int
) -> bool:
    """Whether a peak is a plane wave that a stronger one leaks.

    Drift lies beside it. I/Q imbalance mirrors its phases, and clipping multiplies them by -3
    and by 5: one of those is believed if it is like the peak, and fits as well.
    """
    share = novelty.powers[weak] / (novelty.powers[other] + 1e-300)
    row, strong = novelty.rows[weak], novelty.rows[other]
    if share > LEAK:
        return False
    u, v = get_row(peaks.directions, row), get_row(peaks.directions, strong)
    if beamwidths_apart(layout.region, u, v) < _DRIFT_BEAMWIDTHS:
        return True
    rank, elements = subspace.vectors.shape
    waves = np.empty((4, elements), np.complex128)
    for m in range(elements):
        wave = _wave(subspace, peaks, strong, m)
        cubed = wave * wave * wave
        waves[0, m], waves[1, m] = _wave(subspace, peaks, row, m), cubed * wave * wave
        waves[2, m], waves[3, m] = cubed.conjugate(), wave.conjugate()
    for product in range(1, 4 if share < _IMAGE_LEAK else 3):
        null = float(elements)
        for k in range(rank):
            null -= squared(inner(subspace.vectors, k, waves, product))
        is_alike = squared(inner(waves, 0, waves, product)) > _SAME_WAVE * elements**2
        if is_alike and null < peaks.nulls[row] + _SOUND_MISFIT * elements:
            return True
    return False


@helper
def _likeness_of_signals(subspace: Subspace, peaks: Peaks, rows: np.ndarray, own: int) -> float:
    """Return the highest squared correlation between one peak's signal and another's."""
    highest = 0.0
    for row in rows:
        cross, first, second = 0j, 1e-300, 1e-300
        for k in range(len(subspace.values)):
            a, b, weight = peaks.parts[own, k], peaks.parts[row, k], 1 / excess(subspace, k)
            cross += a.conjugate() * b * weight
            first, second = first + squared(a) * weight, second + squared(b) * weight
        highest = max(highest, squared(cross) / (first * second) * (row != own))
    return highest


@helper
def _is_scatter(
    subspace: Subspace, peaks: Peaks, novelty: Novelty, own: int, unexplained: float
) -> bool:
    """Whether a peak is one of several weak waves round a source whose wavefront is bent."""
    rows, powers = novelty.rows, novelty.powers
    bend = 1 - novelty.noise_misfits[0]
    for k in range(len(subspace.values)):
        if excess(subspace, k) > _SCATTER * excess(subspace, 0):
            bend -= squared(peaks.parts[rows[0], k]) / subspace.vectors.shape[1]
    reach, u = min(_SCATTER, _SCATTER_OVER_BEND * bend), get_row(peaks.directions, rows[own])
    for strong in range(own):
        v, company = get_row(peaks.directions, rows[strong]), unexplained
        for other in range(strong + 1, len(rows)):
            is_near = dot(v, get_row(peaks.directions, rows[other])) > _SCATTER_COSINE
            if is_near and other != own and powers[other] < reach * powers[strong]:
                company = max(company, powers[other])
        is_near = dot(u, v) > _SCATTER_COSINE
        if is_near and powers[own] < min(reach * powers[strong], _SCATTER_SPAN * company):
            return True
    return False


@helper
def _beyond(whole: Subspace, rank: int) -> tuple[float, float]:
    """Return the largest signal eigenvalue after so many, and the sum of them all."""
    largest = total = 0.0
    for k in range(rank, len(whole.values)):
        largest, total = max(largest, excess(whole, k)), total + excess(whole, k)
    return largest, total


@helper
def judge(
    layout: Layout,
    whole: Subspace,
    subspace: Subspace,
    flaw: float,
    peaks: Peaks,
    chosen: np.ndarray,
    is_counting: bool,
) -> Verdict:
    """Weigh the chosen peaks, and if counting, keep the transmitters alone.

    They are peaks of `subspace`, which is the leading part of `whole`.
    `flaw` is the misfit that this array is known to have.
    """
    (rank, elements), region = subspace.vectors.shape, layout.region
    novelty = _novelty(subspace, peaks, chosen)
    rows, powers, misfits, noises = novelty
    count, floor = len(rows), ROUGH_FLOOR * subspace.noise
    doubts, lucks = np.empty(count), np.empty(count)
    surprise, luck, listed = 0.0, 1.0, 0
    for i in range(count - 1, -1, -1):
        misfit, u = misfits[i], get_row(peaks.directions, rows[i])
        own = _SOUND_MISFIT + noises[i] + _SPREAD * steering_error(layout.steering, u)
        shown = _SPREAD * misfits[0] * (i > 0)
        sound = min(own + shown + _SPREAD * flaw, _WORST_SOUND_MISFIT)
        surprise = max(misfit - sound, 0.0) / sound
        candidates = max(min(rank, subspace.significant) - i, 1)
        luck, lucks[i] = chances_of_luck(region, misfit, candidates, elements - i)
        if powers[i] < floor and surprise > 0:
            chance = chance_of_bright_floor(whole, peaks.parts[rows[i] : rows[i] + 1, rank:].copy())
            luck, lucks[i] = luck * chance, lucks[i] * chance
        odds = (_ODDS if powers[i] > floor else _ODDS_NEAR_THE_FLOOR) * surprise**2 * lucks[i]
        if 2 * (elements - rank) <= extent(region)[0]:
            # With no room to misfit, any subspace has perfect peaks, but not independent signals.
            odds += (_likeness_of_signals(subspace, peaks, rows, rows[i]) / _ALIKE_SIGNALS) ** 4
        doubts[i] = odds / (1 + odds)
        if is_counting and i > 0:
            unexplained, diffuse = _beyond(whole, i + 1 + listed)
            is_blend = unexplained > max(floor, powers[i] / _CLEAR)
            # Among diffuse echoes the strongest misfits too, which then excuses no other.
            is_diffuse = is_blend and diffuse > _SCATTER * excess(subspace, 0)
            allowed = min(own, 2 * _SOUND_MISFIT) if is_diffuse else own + shown
            is_proven = misfit < allowed and luck < BEYOND_LUCK
            is_leak = (is_blend or powers[i] < LEAK * excess(subspace, 0)) and not is_proven
            is_leak |= misfit > own and luck > _LIKELY
            for j in range(i):
                is_leak |= _is_made_by(layout, subspace, peaks, novelty, i, j)
            if is_leak or _is_scatter(subspace, peaks, novelty, i, unexplained):
                doubts[i] = 1.0
        listed += doubts[i] <= _LIKELY
    # Spare eigenvectors help any peak to fit, so beside them only a fit beyond luck counts.
    luckiest, kept = 1.0 if listed == rank else BEYOND_LUCK, 0
    for i in range(count):
        rows[kept], doubts[kept] = rows[i], doubts[i]
        kept += not is_counting or (doubts[i] <= _LIKELY and lucks[i] <= luckiest)
    return Verdict(rows[:kept], doubts[:kept], misfits[0] if count else 1.0, surprise, luck)
