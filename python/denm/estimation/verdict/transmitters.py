"""Which peaks are transmitters. An eigenvalue is evidence of something, but not of that.

Each peak is judged by what it adds to the stronger ones. If that is more than they can leak, it
need only have a direction. If it is less, it must prove itself: fit about as well as the
strongest does, fit beyond luck, and be none of the plane waves that `leaks` describes.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.jit import helper
from ..search.layout import Layout
from ..search.peaks import Peaks
from ..search.region import Region, extent, get_row
from ..search.steering import steering_error
from ..subspace.fsd import Subspace, excess
from .leaks import LEAK, SCATTER, SOUND_MISFIT, bend_of, is_drift, is_product, is_scatter, phases_of
from .luck import chance_of_bright_floor, chances_of_luck
from .novelty import Novelty, likeness_of_signals, weigh

ROUGH_FLOOR = 1.0  # times the noise: what uneven or shared noise may add to an eigenvalue
BEYOND_LUCK = 0.02
CROWD_ROOM = 2  # noise eigenvectors: with so few, a search of two angles meets false peaks
_LIKELY = 0.3  # a chance from which a doubt, or luck, is no longer a remote one
_SPREAD = 4.0  # a misfit has few degrees of freedom, and reaches this many times its mean
_WORST_SOUND_MISFIT = 0.25  # antennas on a roof, coupled to it and to each other
# The odds that a wavefront is no plane wave: in general, and if it is as weak as the floor.
_ODDS, _ODDS_NEAR_THE_FLOOR = 0.5, 10.0
_ALIKE_SIGNALS = 0.3  # squared correlation, from which two waves are hardly two transmitters
_CLEAR = 10.0  # a wave within 10 dB of what stays unexplained may be a blend of that


class Verdict(NamedTuple):
    rows: np.ndarray
    doubts: np.ndarray
    """For each row, the chance that its direction means nothing."""
    misfit: float
    surprise: float
    luck: float
    """Of the strongest peak, listed or not: its misfit, how many times that exceeds what a
    sound array gives, and the chance that a random wavefront does as well."""
    likeness: float
    """In a crowd, the highest squared correlation between two peaks' signals; otherwise 0."""


@helper
def _is_leak(
    region: Region,
    whole: Subspace,
    subspace: Subspace,
    peaks: Peaks,
    novelty: Novelty,
    own: int,
    explained: int,
    usual: float,
    luck: float,
) -> bool:
    """`explained` counts the eigenvalues spoken for. `usual` is a flawless array's misfit."""
    power, misfit, strongest = novelty.powers[own], novelty.misfits[own], excess(whole, 0)
    unexplained = diffuse = 0.0
    for k in range(explained, len(whole.values)):
        unexplained, diffuse = max(unexplained, excess(whole, k)), diffuse + excess(whole, k)
    is_blend = unexplained > max(ROUGH_FLOOR * whole.noise, power / _CLEAR)
    allowed = usual + _SPREAD * novelty.misfits[0]
    if is_blend and diffuse > SCATTER * strongest:
        # Among diffuse echoes, the strongest one's misfit excuses nothing, and any wave fits.
        allowed, misfit = min(usual, 2 * SOUND_MISFIT), bend_of(subspace, peaks, novelty.rows[own])
    is_proven = misfit < allowed and luck < BEYOND_LUCK
    if (is_blend or power < LEAK * strongest) and not is_proven:
        return True
    if misfit > usual and luck > _LIKELY:
        return True
    if power > _CLEAR * LEAK * strongest:
        return False
    waves = phases_of(subspace, peaks, novelty.rows)
    return (
        is_drift(region, peaks, novelty, waves, own)
        or is_product(subspace, peaks, novelty, waves, own)
        or is_scatter(subspace, peaks, novelty, own, unexplained)
    )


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

    They are peaks of `subspace`, which is the leading part of `whole`. `flaw` is the misfit that
    this array is known to have.
    """
    (rank, elements), region = subspace.vectors.shape, layout.region
    rows, powers, misfits, noises = novelty = weigh(subspace, peaks, chosen)
    count = len(rows)
    doubts, stands_alone = np.empty(count), np.empty(count, np.bool_)
    surprise, luck, likeness, listed = 0.0, 1.0, 0.0, 0
    for i in range(count - 1, -1, -1):
        u, is_faint = get_row(peaks.directions, rows[i]), powers[i] < ROUGH_FLOOR * whole.noise
        usual = SOUND_MISFIT + noises[i] + _SPREAD * steering_error(layout.steering, u)
        sound = min(usual + _SPREAD * (flaw + misfits[0] * (i > 0)), _WORST_SOUND_MISFIT)
        surprise = max(misfits[i] - sound, 0.0) / sound
        candidates = max(min(rank, subspace.significant) - i, 1)
        luck, luck_of_phases = chances_of_luck(region, misfits[i], candidates, elements - i)
        if is_faint and surprise > 0:
            chance = chance_of_bright_floor(whole, peaks.parts[rows[i] : rows[i] + 1, rank:].copy())
            luck, luck_of_phases = luck * chance, luck_of_phases * chance
        odds = (_ODDS_NEAR_THE_FLOOR if is_faint else _ODDS) * surprise**2 * luck_of_phases
        if elements - rank <= CROWD_ROOM:
            # With no room to misfit, any subspace has perfect peaks, but not independent signals.
            alike = likeness_of_signals(subspace, peaks, rows, rows[i])
            likeness = max(likeness, alike)
            odds += (alike / _ALIKE_SIGNALS) ** 4 * (2 * (elements - rank) <= extent(region)[0])
        doubts[i] = odds / (1 + odds)
        if is_counting and i > 0:
            explained = i + 1 + listed
            if _is_leak(region, whole, subspace, peaks, novelty, i, explained, usual, luck):
                doubts[i] = 1.0
        listed += doubts[i] <= _LIKELY
        # Spare eigenvectors help any peak to fit: it must beat luck, or do without them.
        stands_alone[i] = luck_of_phases < BEYOND_LUCK or bend_of(subspace, peaks, rows[i]) < sound
    kept = 0
    for i in range(count):
        rows[kept], doubts[kept] = rows[i], doubts[i]
        kept += not is_counting or (doubts[i] <= _LIKELY and (listed == rank or stands_alone[i]))
    misfit = misfits[0] if count else 1.0
    return Verdict(rows[:kept], doubts[:kept], misfit, surprise, luck, likeness)
