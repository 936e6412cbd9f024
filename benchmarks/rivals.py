"""The contenders. Each makes a function to time, and one that turns its answer into vectors."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from gnuradio import denm
from gnuradio.denm.estimation.estimator import parts_of
from gnuradio.denm.estimation.pipeline import signal_subspace
from gnuradio.denm.estimation.search.music import NEWTON_STEPS
from gnuradio.denm.estimation.search.peaks import choose, new_peaks, refine
from gnuradio.denm.estimation.search.region import get_column, place
from gnuradio.denm.estimation.search.spectrum import evaluate, objective_of
from gnuradio.denm.estimation.search.steering import Population, populate
from gnuradio.denm.estimation.verdict.error_bars import COLUMNS, strongest_first, tabulate
from gnuradio.denm.estimation.verdict.transmitters import judge
from gnuradio.denm.model.directions import SPEED_OF_LIGHT, steering, unit_vectors
from gnuradio.denm.numerics.arithmetic import descending
from gnuradio.denm.numerics.jit import FAST_MATH, without_dispatch
from gnuradio.denm.numerics.parcels import borrowed, parcel_of
from scipy.ndimage import maximum_filter
from scipy.spatial import cKDTree

from scenes import FREQUENCY, Ring

Contender = tuple[Callable[[np.ndarray], Any], Callable[[Any], np.ndarray]]


GRID_SPACINGS = (0.6, 0.5, 0.4, 0.3, 0.25, 0.2, 0.15, 0.1)  # beamwidths


def finder_of(estimator: denm.Estimator) -> Any:
    return parts_of(estimator, np.eye(len(estimator.array)))[0]


def contender_of(estimator: denm.Estimator, snapshots: int) -> Contender:
    return (
        lambda matrix: estimator.estimate(matrix, snapshots),
        lambda result: unit_vectors(*np.reshape([s[:2] for s in result.sources], (-1, 2)).T),
    )


def ours(ring: Ring, **options: Any) -> Contender:
    options = {"num_sources": ring.sources} | options
    return contender_of(denm.Estimator(ring.array, FREQUENCY, **options), ring.snapshots)


def counting(ring: Ring) -> Contender:
    return ours(ring, num_sources="auto")


def paper(ring: Ring) -> Contender:
    return ours(ring, search=denm.SearchSettings(method="paper"))


def degree_grid(ring: Ring) -> Contender:
    """A cached single-precision manifold, so that a frame costs one matrix product."""
    points = unit_vectors(np.arange(360), np.arange(91)[:, None])
    manifold = steering(ring.array.positions, FREQUENCY, points.reshape(-1, 3)).astype("c8")

    def search(matrix: np.ndarray) -> np.ndarray:
        rows = np.linalg.eigh(matrix)[1].T[-ring.sources :].conj().astype("c8")
        parts = (rows @ manifold).view("f4")
        squares = np.einsum("kn,kn->n", parts, parts)
        level = (squares[::2] + squares[1::2]).reshape(91, 360)
        is_top = level >= maximum_filter(level, 3, mode=("nearest", "wrap"))
        is_top[90] = (np.arange(360) == 0) & (level[90, 0] >= level[89].max())
        return points[is_top][np.argsort(-level[is_top])[: ring.sources]]

    return search, lambda found: found


@numba.njit(fastmath=FAST_MATH, error_model="numpy")
def _refine_grid_peaks(stack: Any, snapshots: Any, parcel: Any) -> Any:
    (task, grid, near), stack = borrowed((parcel.content, stack))
    _, subspace, flaw = signal_subspace(stack[0], snapshots[0], task, task.wanted)
    layout = task.layout
    vectors, level = subspace.vectors, np.empty(grid.size, np.float32)
    evaluate(grid, objective_of(vectors, vectors[:0]), level)
    floor, tops, count = 0.5 * level.max(), np.empty(grid.size, np.int64), 0
    for i in range(grid.size):
        is_top = level[i] > floor
        for j in range(near.shape[1] if is_top else 0):
            is_top &= level[i] >= level[near[i, j]] and not (
                near[i, j] < i and level[i] == level[near[i, j]]
            )
        tops[count] = i
        count += is_top
    order = descending(level[tops[:count]])[: len(vectors) + (len(vectors) > 1)]
    peaks = new_peaks(len(order), len(vectors), vectors.shape[1])
    for row in range(len(order)):
        start = place(layout.region, get_column(grid.directions, tops[order[row]]))
        refine(layout.steering, layout.region, vectors, start, NEWTON_STEPS, peaks, row)
    chosen = choose(peaks, len(order), vectors.shape[1])[0]
    verdict = judge(layout, subspace, subspace, flaw, peaks, chosen, False)
    table = strongest_first(tabulate(layout, task.reporting, subspace, peaks, verdict), False)
    rows = np.zeros((len(table) + 1, COLUMNS))
    for row in range(len(table)):
        for column in range(COLUMNS):
            rows[row + 1, column] = table[row, column]
    return rows


def coarse_grid(ring: Ring, spacing: float = 0.5) -> Contender:
    """Our own estimator, with its search replaced by refining the peaks of a grid."""
    estimator = denm.Estimator(ring.array, FREQUENCY, ring.sources)
    finder, step = finder_of(estimator), spacing * min(ring.beamwidth, 1)
    ticks = step * (np.arange(-(reach := np.ceil(1 / step)), reach) + 0.5)
    half = np.stack(np.meshgrid(ticks[ticks > 0], ticks), -1).reshape(-1, 2)
    half = half[np.hypot(*half.T) < 1 + step / 2]
    half = np.resize(half, (-(-len(half) // 16) * 16, 2))
    flat = np.r_[half, -half]  # it gets the mirrored half free, as we do
    near = cKDTree(flat).query(flat, 9, distance_upper_bound=1.1 * step)[1]
    near = np.where(near < len(flat), near, np.arange(len(flat))[:, None])
    flat /= np.maximum(np.hypot(*flat.T), 1)[:, None]
    points = np.c_[flat, np.sqrt(np.abs(1 - np.sum(flat**2, axis=1)))]
    vectors = populate(finder.task.layout.steering, points[: len(half)]).steering
    grid = Population(len(points), np.ascontiguousarray(points.T, np.float32), vectors)
    finder._parcel = parcel_of((finder.task, grid, near))
    examples = np.zeros((1, 2, 2), complex), np.zeros(1), finder._parcel
    finder._locate_each = without_dispatch(_refine_grid_peaks, *examples)
    return contender_of(estimator, ring.snapshots)


def pyroomacoustics_music(ring: Ring) -> Contender:
    """It takes samples, so it gets the M that have exactly this covariance."""
    from pyroomacoustics.doa import MUSIC

    angles = {"azimuth": np.radians(np.arange(360)), "colatitude": np.radians(np.arange(0.5, 90))}
    positions = ring.array.positions.T
    music = MUSIC(positions, 2 * FREQUENCY, 2, SPEED_OF_LIGHT, ring.sources, dim=3, **angles)

    def search(matrix: np.ndarray) -> np.ndarray:
        spectra = np.repeat(np.linalg.cholesky(matrix)[:, None], 2, axis=1)
        music.locate_sources(spectra, num_src=ring.sources, freq_bins=[1])
        return np.degrees([music.azimuth_recon, np.pi / 2 - music.colatitude_recon])

    return search, lambda found: unit_vectors(*found)


CONTENDERS = {
    "default": ours,
    "default, counting": counting,
    "coarse grid": coarse_grid,
    "1° grid": degree_grid,
    "paper's DE-NM": paper,
    "pyroomacoustics": pyroomacoustics_music,
}
