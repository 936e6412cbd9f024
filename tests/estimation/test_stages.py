"""Each compiled stage against an independent answer."""

import numpy as np
import pytest
from gnuradio import denm
from gnuradio.denm.estimation.search.clusters import dbscan
from gnuradio.denm.estimation.search.evolution import evolve, nearest_neighbours
from gnuradio.denm.estimation.search.spectrum import Objective, populate
from gnuradio.denm.estimation.subspace.fsd import decompose
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import cKDTree
from sklearn.cluster import DBSCAN

from signals import FREQUENCY, PAPER, RING12, covariance, noise, unit

SEEDS = st.integers(0, 2**32)


def assert_same_subspace(matrix, count):
    matrix = matrix / matrix.diagonal().real.mean()
    values, vectors = np.linalg.eigh(matrix)
    found = decompose(matrix, count, 0.0, 3.0)
    assert np.allclose(found.values, values[::-1][:count], rtol=1e-7)
    leading = vectors[:, -count:]
    assert np.allclose(
        found.vectors.T @ found.vectors.conj(), leading @ leading.conj().T, atol=1e-5
    )


@given(st.integers(2, 48), st.integers(1, 8), SEEDS)
def test_fsd_agrees_with_eigh(size, count, seed):
    rng, count = np.random.default_rng(seed), min(count, size - 1)
    x = noise(rng, size, count) * rng.uniform(1, 30, count) @ noise(rng, count, 200)
    x += noise(rng, size, 200)
    assert_same_subspace(x @ x.conj().T, count)


@pytest.mark.parametrize("floor", [0, 1])
def test_fsd_finds_equal_eigenvalues_with_or_without_noise(floor):
    basis = np.linalg.qr(noise(np.random.default_rng(0), 32, 4))[0]
    assert_same_subspace(5 * basis @ basis.conj().T + floor * np.eye(32), 4)


@given(st.integers(1, 150), st.floats(0.05, 1.5), st.integers(1, 6), SEEDS)
def test_clusters_are_those_of_scikit_learn(size, eps, min_samples, seed):
    points = np.random.default_rng(seed).standard_normal((3, size)).astype(np.float32)
    expected = DBSCAN(eps=eps, min_samples=min_samples).fit(points.T).labels_
    assert dbscan(points, eps, min_samples).tolist() == expected.tolist()


@given(st.integers(9, 200), SEEDS)
def test_neighbours_are_the_nearest(size, seed):
    points = np.random.default_rng(seed).standard_normal((3, size)).astype(np.float32)
    expected = cKDTree(points.T).query(points.T, 6)[0][:, 1:]
    found = np.linalg.norm(points.T[nearest_neighbours(points, 5)] - points.T[:, None], axis=2)
    assert np.allclose(found, expected, rtol=2e-3)


def test_compiled_steering_has_the_phases_worked_out_by_hand():
    positions = np.array([[0.25, 0, 10.5], [0, 0.125, 0], [0, 0, 0.0]])  # a column each
    lanes = populate(positions, unit([(0, 0), (90, 0), (180, 60)])).steering[0]
    by_hand = np.radians([[90, 0, -45], [0, 45, 0], [180, 0, -90]])
    assert np.allclose(lanes[:, :3] + 1j * lanes[:, 16:19], np.exp(1j * by_hand), atol=2e-3)


def test_evolution_alone_climbs_every_peak():
    task = denm.Estimator(RING12, FREQUENCY, search=denm.SearchSettings(generations=30))._task
    layout, signal = task.layout, np.linalg.eigh(covariance(RING12, PAPER, 20))[1][:, -3:]
    objective = Objective(np.ascontiguousarray(signal.T, np.complex64), 3)
    last, _ = evolve(layout.positions, layout.region, layout.start, task.tuning, objective, 32, 0)

    def gaps(directions):
        world = directions.T @ np.array(layout.region.axes)
        return np.degrees(np.arccos((unit(PAPER) @ world.T).max(axis=1).clip(max=1)))

    assert gaps(layout.start.directions[:, : layout.start.size]).max() > 4
    assert gaps(last).max() < 1.5
