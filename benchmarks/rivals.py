"""The contenders. Each makes a function to time, and one that turns its answer into vectors."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from gnuradio import denm
from gnuradio.denm.estimation.pipeline import signal_subspace
from gnuradio.denm.estimation.search.music import NEWTON_STEPS
from gnuradio.denm.estimation.search.peaks import choose, new_peaks, refine
from gnuradio.denm.estimation.search.region import get_row
from gnuradio.denm.estimation.search.spectrum import evaluate, objective_of, populate
from gnuradio.denm.estimation.verdict.uncertainty import describe_peaks
from gnuradio.denm.model.directions import SPEED_OF_LIGHT, steering, unit_vectors
from gnuradio.denm.numerics.arithmetic import descending
from gnuradio.denm.numerics.jit import FAST_MATH, without_dispatch
from scipy.ndimage import maximum_filter
from scipy.spatial import cKDTree

from scenes import FREQUENCY, Ring

Contender = tuple[Callable[[np.ndarray], Any], Callable[[Any], np.ndarray]]


def ours(ring: Ring, **options: Any) -> Contender:
    estimator = denm.Estimator(ring.array, FREQUENCY, ring.sources, **options)
    return (
        lambda matrix: estimator.estimate(matrix, ring.snapshots),
        lambda result: unit_vectors(*np.reshape([s[:2] for s in result.sources], (-1, 2)).T),
    )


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
def _refine_grid_peaks(
    matrix: Any, snapshots: Any, task: Any, grid: Any, points: Any, near: Any
) -> Any:
    subspace, layout = signal_subspace(matrix, snapshots, task)[1], task.layout
    vectors, level = subspace.vectors, np.empty(grid.directions.shape[1], np.float32)
    evaluate(grid, objective_of(vectors, vectors[:0]), level)
    floor, tops, count = 0.5 * level[: grid.size].max(), np.empty(grid.size, np.int64), 0
    for i in range(grid.size):
        is_top = level[i] > floor
        for j in range(near.shape[1] if is_top else 0):
            is_top &= level[i] >= level[near[i, j]]
        tops[count] = i
        count += is_top
    order = descending(level[tops[:count]])[: len(vectors) + (len(vectors) > 1)]
    peaks = new_peaks(len(order), len(vectors), len(matrix))
    for row in range(len(order)):
        start = get_row(points, tops[order[row]])
        refine(layout.positions, layout.region, vectors, start, NEWTON_STEPS, peaks, row)
    return describe_peaks(layout, 0.0, subspace, peaks, choose(peaks, len(order), len(matrix))[0])


def coarse_grid(ring: Ring) -> Contender:
    """Our own FSD, fitness kernel and refinement, on the peaks of a half-beamwidth grid."""
    task = denm.Estimator(ring.array, FREQUENCY, ring.sources)._task
    ticks = np.linspace(-1, 1, 2 * int(np.ceil(2 / ring.beamwidth)) + 1)
    flat = np.stack(np.meshgrid(ticks, ticks), -1).reshape(-1, 2)
    flat = flat[np.hypot(*flat.T) < 1 + (ticks[1] - ticks[0]) / 2]
    near = cKDTree(flat).query(flat, 5)[1]
    flat /= np.maximum(np.hypot(*flat.T), 1)[:, None]
    points = np.c_[flat, np.sqrt(np.abs(1 - np.sum(flat**2, axis=1)))]
    rest = (float(ring.snapshots), task, populate(task.layout.positions, points), points, near)
    call = without_dispatch(_refine_grid_peaks, np.eye(ring.elements, dtype=complex), *rest)
    return lambda matrix: call(matrix, *rest), lambda table: unit_vectors(*table[:, :2].T)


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
    "coarse grid, refined": coarse_grid,
    "1° grid": degree_grid,
    "paper's DE-NM": paper,
    "pyroomacoustics": pyroomacoustics_music,
}
