"""From a signal subspace to directions: DE-NM, DBSCAN, refinement, and a check for misses."""

import numpy as np

from ...numerics.arithmetic import index_of_largest, rare_sum
from ...numerics.jit import helper
from ...numerics.lanes import WIDTH
from ..subspace.fsd import Subspace, wobble
from .clusters import clear_lobe, cluster_leaders, dbscan
from .evolution import Tuning, evolve, in_beamwidths
from .fitting import fit_at
from .layout import Layout
from .peaks import Peaks, allowed_null, choose, directions_of, new_peaks, refine
from .region import get_column, get_row, place, set_row
from .spectrum import evaluate, objective_of

NEWTON_STEPS = 25
_SPARE_CLUSTERS, _THOROUGH_SPARE_CLUSTERS = 3, 8
_THOROUGH_SURVIVORS = 160
# A peak whose null is this share of an arbitrary direction's may well be a false one.
_SUSPECT_NULL = 0.25
# No real array matches its model down to the noise. This little, per source, hides no miss.
_NEGLIGIBLE_SHORTFALL = 0.012
_NEARLY_AS_DEEP = 8  # times the best null: the spread among true sources on a flawed array
# Another attempt is worth its cost while each removes this much of the shortfall, or of the room.
_PROGRESS, _PROGRESS_IN_ROOM = 0.3, 0.01
_SPARE_ATTEMPTS, _PEAKS_A_CLUSTER = 4, 6
_FEW_SOURCES = 3
_ON_A_PEAK = 0.5  # of the best peak's height: the first generation does better in every true lobe

Found = tuple[np.ndarray, int, float]
"""The rows chosen from a table of peaks, its length, and the dimensions left unexplained."""


@helper
def find_clusters(
    layout: Layout,
    tuning: Tuning,
    targets: np.ndarray,
    known: np.ndarray,
    sought: int,
    attempt: int,
    thorough: bool,
) -> np.ndarray:
    """Return the best direction of each cluster of an evolved population, best first.

    A thorough search evolves more individuals, and lets a lone one count as a cluster.
    """
    region = layout.region
    survivors = tuning.survivors or max(WIDTH * ((sought + 2) // 2), thorough * _THOROUGH_SURVIVORS)
    objective, seed = objective_of(targets, known), tuning.seed + attempt
    start = layout.dense_start if thorough else layout.start
    directions, fitness = evolve(layout.steering, region, start, tuning, objective, survivors, seed)
    min_samples = 1 if thorough else tuning.min_samples
    labels = dbscan(in_beamwidths(region, directions), tuning.eps, min_samples)
    leaders = cluster_leaders(labels, fitness)
    spare = _THOROUGH_SPARE_CLUSTERS if thorough else _SPARE_CLUSTERS
    found = np.empty((min(len(leaders), sought + spare), 3))
    for rank in range(len(found)):
        set_row(found, rank, place(region, get_column(directions, leaders[rank])))
    return found


@helper
def _explains(subspace: Subspace, peaks: Peaks, chosen: np.ndarray, shortfall: float) -> bool:
    """Whether the peaks span the signal subspace, and each is as deep as the noise allows."""
    rank, elements = subspace.vectors.shape
    allowed = 1e-6
    for k in range(rank):
        allowed += wobble(subspace, k) * rare_sum(elements - rank - 1.0)
    for row in chosen:
        limit = min(allowed_null(subspace, peaks, row), _SUSPECT_NULL * (elements - rank))
        if peaks.nulls[row] > limit:
            return False
    return len(chosen) == rank and shortfall < allowed


@helper
def _credible(subspace: Subspace, peaks: Peaks, chosen: np.ndarray) -> np.ndarray:
    """Return the peaks that fit as well as noise allows, or nearly as well as the best one."""
    kept, count, (rank, elements) = np.empty_like(chosen), 0, subspace.vectors.shape
    for row in chosen:
        kept[count] = row
        usual = max(allowed_null(subspace, peaks, row), _NEARLY_AS_DEEP * peaks.nulls[chosen[0]])
        count += peaks.nulls[row] < min(usual, _SUSPECT_NULL * (elements - rank))
    return kept[:count]


@helper
def _glance(layout: Layout, subspace: Subspace, peaks: Peaks) -> Found:
    """Refine the fittest of the first generation, one from each lobe.

    On most frames those already sit on every peak, and evolving them would add nothing.
    """
    start, region, (rank, elements) = layout.start, layout.region, subspace.vectors.shape
    directions, fitness = start.directions, np.empty(start.directions.shape[1], np.float32)
    evaluate(start, objective_of(subspace.vectors, subspace.vectors[:0]), fitness)
    count, least = 0, 0.0
    while count < 2 * rank + _SPARE_CLUSTERS:
        best = index_of_largest(fitness, start.size)
        if not fitness[best] > least and count > 0:
            break
        u = place(region, get_column(directions, best))
        refine(layout.steering, region, subspace.vectors, u, NEWTON_STEPS, peaks, count)
        clear_lobe(region, directions, get_row(peaks.directions, count), fitness)
        fitness[best], least = 0, max(least, _ON_A_PEAK * (1 - peaks.nulls[count] / elements))
        count += 1
        if count >= rank:
            chosen, shortfall = choose(peaks, count, elements)
            if _explains(subspace, peaks, chosen, shortfall):
                return chosen, count, 0.0
    chosen, shortfall = choose(peaks, count, elements)
    return chosen, count, shortfall


@helper
def search(layout: Layout, tuning: Tuning, subspace: Subspace, needed: int) -> tuple[Peaks, Found]:
    """Tabulate MUSIC peaks, insisting on `needed` of them: the other eigenvectors may be leaks."""
    rank, elements = subspace.vectors.shape
    peaks = new_peaks(_PEAKS_A_CLUSTER * (rank + _THOROUGH_SPARE_CLUSTERS), rank, elements)
    # So many sources on so few elements make false peaks that pass for true ones, until compared.
    is_crowded = needed > _FEW_SOURCES and 2 * needed >= elements
    if tuning.glances and not is_crowded:
        _, _, shortfall = found = _glance(layout, subspace, peaks)
        if shortfall == 0 or rank == 1:
            return peaks, found
    else:
        found = np.empty(0, np.int64), 0, np.inf
    return peaks, _insist(layout, tuning, subspace, needed, is_crowded, peaks, found)


@helper
def _insist(
    layout: Layout,
    tuning: Tuning,
    subspace: Subspace,
    needed: int,
    is_crowded: bool,
    peaks: Peaks,
    found: Found,
) -> Found:
    """Evolve until nothing is missed, or nothing more is gained.

    A miss shows as a part of the subspace that the peaks leave unexplained. Then the doubtful
    peaks are set aside, the others are projected out, and a population evolves.
    """
    steering, region, vectors = layout.steering, layout.region, subspace.vectors
    (rank, elements), (chosen, count, shortfall) = vectors.shape, found
    targets, known, thorough, before = vectors, vectors[:0], is_crowded, np.inf
    room = 1 - rank / elements  # the most that a false peak can be expected to leave over
    for attempt in range(rank + _SPARE_ATTEMPTS):
        if attempt > 0 or count == 0:  # a glance counts as the first attempt
            sought = rank - len(known)
            starts = find_clusters(layout, tuning, targets, known, sought, attempt, thorough)
            for i in range(min(len(starts), len(peaks.nulls) - count)):
                refine(steering, region, vectors, get_row(starts, i), NEWTON_STEPS, peaks, count)
                count += 1
                if (count >= rank and not is_crowded) or i == len(starts) - 1:
                    chosen, shortfall = choose(peaks, count, elements)
                    if _explains(subspace, peaks, chosen, shortfall):
                        return chosen, count, 0.0
        credible = _credible(subspace, peaks, chosen)
        if len(credible) == rank and shortfall < _NEGLIGIBLE_SHORTFALL * rank * room**2:
            return chosen, count, 0.0
        kept = chosen[: rank - 1]
        if shortfall > max(before - _PROGRESS_IN_ROOM * room, (1 - _PROGRESS) * before):
            if thorough or len(credible) >= needed:
                break
            kept, thorough = credible, True
        others = fit_at(steering, vectors, directions_of(peaks, kept))
        targets, known, before = others.residual, others.basis, shortfall
    return chosen, count, shortfall
