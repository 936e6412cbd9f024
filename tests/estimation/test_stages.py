"""Each compiled stage against an independent answer."""

import numba
import numpy as np
import pytest
from gnuradio import denm
from gnuradio.denm.estimation.estimator import parts_of
from gnuradio.denm.estimation.search import clusters, evolution, spectrum, steering
from gnuradio.denm.estimation.search.layout import Aperture, lay_out
from gnuradio.denm.estimation.subspace import fsd
from gnuradio.denm.numerics import arithmetic
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import cKDTree
from sklearn.cluster import DBSCAN

from signals import FREQUENCY, PAPER, RING12, covariance, noise, unit


def from_python(helper):
    return numba.njit(helper.py_func, error_model="numpy")


dbscan, decompose, evaluate = map(from_python, (clusters.dbscan, fsd.decompose, spectrum.evaluate))
evolve, nearest_neighbours = map(from_python, (evolution.evolve, evolution.nearest_neighbours))
steer, remove = from_python(steering.steer), from_python(arithmetic.remove)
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
    ideal = steering.Steering(positions, np.empty((0, 0, 0), np.complex64), 0.0)
    lanes = steering.populate(ideal, unit([(0, 0), (90, 0), (180, 60)])).steering[0]
    by_hand = np.radians([[90, 0, -45], [0, 45, 0], [180, 0, -90]])
    assert np.allclose(lanes[:, :3] + 1j * lanes[:, 16:19], np.exp(1j * by_hand), atol=2e-3)


def test_evolution_alone_climbs_every_peak():
    estimator = denm.Estimator(RING12, FREQUENCY, search=denm.SearchSettings(generations=30))
    task = parts_of(estimator, np.eye(12))[0].task
    layout, signal = task.layout, np.linalg.eigh(covariance(RING12, PAPER, 20))[1][:, -3:]
    objective = spectrum.Objective(np.ascontiguousarray(signal.T, np.complex64), 3)
    last, _ = evolve(layout.steering, layout.region, layout.start, task.tuning, objective, 32, 0)

    def gaps(directions):
        world = directions.T @ np.array(layout.region.axes)
        return np.degrees(np.arccos((unit(PAPER) @ world.T).max(axis=1).clip(max=1)))

    assert gaps(layout.start.directions[:, : layout.start.size]).max() > 4
    assert gaps(last).max() < 1.5


@given(st.integers(1, 20), SEEDS)
def test_rows_of_any_length_are_projected_as_numpy_does(size, seed):
    rows = noise(np.random.default_rng(seed), 2, size)
    part = np.vdot(rows[1], rows[0])
    rest = rows[0] - part * rows[1]
    assert remove(rows, 0, rows, 1) == pytest.approx(part) and np.allclose(rows[0], rest)


@pytest.mark.parametrize("array", [RING12, denm.Array.ula(5, 0.4), denm.Array(np.eye(4, 3))])
def test_the_mirrored_half_of_the_first_generation_has_its_own_fitness(array):
    layout, target = (
        lay_out(Aperture(array), FREQUENCY),
        noise(np.random.default_rng(0), 1, len(array)),
    )
    start, fitness = layout.start, np.empty(layout.start.size, np.float32)
    evaluate(start, spectrum.Objective(target.astype(np.complex64), 1), fitness)
    world = start.directions.T @ np.array(layout.region.axes)
    waves = np.exp(2j * np.pi * world @ array.positions.T)
    assert np.allclose(fitness, np.abs(waves @ target[0].conj()) ** 2 / len(array), atol=0.25)


@pytest.mark.parametrize("direction", [(0.2, 10), (359.9, 47), (120, 89), (200, -30)])
def test_a_tables_slopes_are_those_of_its_values(direction):
    def pattern(u):
        return 1 + 0.3j * u @ RING12.positions.T + 0.2 * u[..., 2:] * np.arange(12) / 12

    azimuths, elevations = np.arange(0, 360, 5), np.arange(-90, 91, 5)
    grid = unit(np.stack(np.meshgrid(azimuths, elevations), -1)).reshape(37, 72, 3)
    values = pattern(grid) * np.exp(2j * np.pi * grid @ RING12.positions.T)
    response = denm.Response.from_table(RING12, FREQUENCY, azimuths, elevations, values)
    model = lay_out(Aperture(RING12, response=response), FREQUENCY).steering
    u = unit(direction)[0]
    a, b = np.linalg.svd(u[None])[2][1:]
    here, there = np.empty((2, 3, 12), complex)
    steer(model, tuple(u), tuple(a), tuple(b), here)
    true = pattern(u) * np.exp(2j * np.pi * RING12.positions @ u)
    assert abs(np.vdot(true, here[0])) / np.linalg.norm(true) == pytest.approx(12**0.5, rel=1e-3)
    for row, tangent in ((1, a), (2, b)):
        steer(model, tuple(u + 1e-6 * tangent), tuple(a), tuple(b), there)
        assert np.allclose((there[0] - here[0]) / 1e-6, here[row], atol=0.01)
