import pickle
import warnings

import numpy as np
import pytest
from gnuradio import denm
from gnuradio.denm.formats.response_file import to_bytes
from gnuradio.denm.model.response_pattern import spherical_harmonics

from real_arrays import RealArray, misses, towards
from signals import FREQUENCY, RING5, noise, steering

REAL = RealArray()
AZIMUTHS, ELEVATIONS = np.arange(0, 360, 15), np.arange(0, 91, 15)
ANYWHERE = np.random.default_rng(1).uniform((0, 0), (360, 90), (300, 2)).T


def tabled(azimuths=AZIMUTHS, elevations=ELEVATIONS, frequency=FREQUENCY, real=REAL, gains=1):
    """Each direction has a phase and a size of its own."""
    values = real.vectors(azimuths, np.reshape(elevations, (-1, 1)), frequency) * gains
    values *= noise(np.random.default_rng(0), *values.shape[:2], 1)
    return denm.Response.from_table(real.array, frequency, azimuths, elevations, values)


@pytest.fixture(scope="module")
def response():
    return tabled()


def test_the_harmonics_are_orthonormal():
    heights, weights = np.polynomial.legendre.leggauss(16)
    directions = towards(np.arange(32) * 360 / 32, np.degrees(np.arcsin(heights))[:, None])
    basis = spherical_harmonics(15, directions)
    assert np.allclose(basis * weights.repeat(32) / 64 @ basis.T, np.eye(256))


def test_it_is_right_between_the_points_and_knows_how_right(response):
    found, stated = (
        misses(response, REAL, *ANYWHERE),
        response.errors(FREQUENCY, towards(*ANYWHERE)),
    )
    assert found.max() < 0.01
    assert np.mean(found < 2 * stated) > 0.9
    assert np.median(stated) < 0.02
    assert response.elevation_range == (0, 90)


def test_it_is_smooth_round_the_whole_sphere(response):
    angles = np.radians(np.arange(0, 361, 0.5))
    for axes in ([0, 2], [0, 1]):  # over the top and underneath, then through north
        path = np.zeros((len(angles), 3))
        path[:, axes] = np.c_[np.cos(angles), np.sin(angles)]
        vectors = response.vectors(FREQUENCY, path)
        assert np.allclose(np.mean(np.abs(vectors) ** 2, axis=1), 1)
        assert np.abs(np.diff(vectors, 2, axis=0)).max() < 0.003


def test_its_error_grows_to_one_where_it_saw_nothing(response):
    errors = response.errors(FREQUENCY, towards(100, np.array([0, -5, -20, -60])))
    assert errors[0] < 0.02
    assert np.all(np.diff(errors) > 0)
    assert errors[-1] == 1


def test_an_uneven_partial_table_with_holes():
    azimuths, elevations = np.array([80, -50, 0, 12, 30, -20, 55, -35, 68]), np.array([30, 0, 12])
    values = REAL.vectors(azimuths, elevations[:, None])
    values[1, 3], values[2, 4, 1] = 0, np.nan
    response = denm.Response.from_table(RING5, FREQUENCY, azimuths, elevations, values)
    assert misses(response, REAL, np.arange(-45, 76, 10), 15).max() < 0.03
    assert response.errors(FREQUENCY, towards(190, 15)) == 1


def test_one_elevation():
    response = tabled(elevations=7)
    assert response.elevation_range == (7, 7)
    assert misses(response, REAL, np.arange(5, 360, 10), 7).max() < 0.003


def test_a_wrong_row_does_not_bend_its_neighbours():
    azimuths = np.arange(0, 360, 10)
    values = REAL.vectors(azimuths)
    values[9] = values[9, ::-1]
    response = denm.Response.from_table(RING5, FREQUENCY, azimuths, 0, values)
    assert misses(response, REAL, np.arange(70, 111, 5)).max() < 0.003


@pytest.mark.parametrize("kind", ["cardioids", "twice the size"])
def test_antennas_that_are_nothing_like_ideal_ones(kind):
    class Unlike:
        array = RING5

        def vectors(self, azimuths, elevations, frequency):
            angles = np.stack(np.broadcast_arrays(azimuths, elevations), -1)
            ideal = steering(RING5, angles).T
            outward = 1 + towards(azimuths, elevations) @ RING5.positions.T / 0.35
            values = ideal * outward if kind == "cardioids" else ideal**2
            return values.reshape(*angles.shape[:-1], 5)

    assert misses(tabled(real=Unlike()), Unlike(), *ANYWHERE).max() < 0.01


def test_between_frequencies_it_follows_the_cables_and_admits_more_error():
    def cables(frequency):
        return np.exp(2j * np.pi * frequency / FREQUENCY * np.array([0, 1, 3, 2, 0.5]))

    class Cabled:
        def vectors(self, azimuths, elevations, frequency):
            return REAL.vectors(azimuths, elevations, frequency) * cables(frequency)

    ends = [0.98 * FREQUENCY, 1.02 * FREQUENCY]
    parts = [tabled(elevations=0, frequency=end, gains=cables(end)) for end in ends]
    joined, around = denm.Response.join(parts[::-1]), np.arange(360)
    assert joined.frequencies == tuple(ends)
    assert misses(joined, Cabled(), around).max() < 0.01
    assert misses(parts[0], Cabled(), around).min() > 0.05
    at_end, between, beyond = (
        joined.errors(share * FREQUENCY, towards(40))[0] for share in (1.02, 1, 1.1)
    )
    assert at_end < between < 0.1 < beyond
    for part, end in zip(parts, ends):
        near = joined.vectors(end + np.sign(FREQUENCY - end), towards(around))
        own = part.vectors(end, towards(around))
        assert np.allclose(np.abs(np.mean(near.conj() * own, axis=1)), 1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        joined.check(RING5, FREQUENCY)
    restarted = tabled(elevations=0, frequency=ends[1], gains=np.exp(2j * np.arange(5)))
    with pytest.warns(UserWarning, match="nearest response"):
        denm.Response.join([parts[0], restarted]).check(RING5, FREQUENCY)


def test_another_array_is_refused_and_a_far_frequency_warned_of(response):
    response.check(denm.Array(RING5.positions.round(3) + 1), 1.005 * FREQUENCY)
    with pytest.raises(ValueError, match="4 channels, not 5"):
        response.check(denm.Array.uca(4, 0.35), FREQUENCY)
    with pytest.raises(ValueError, match="another array"):
        response.check(denm.Array.uca(5, 0.35, clockwise=True), FREQUENCY)
    with pytest.warns(UserWarning, match="far from 314"):
        response.check(RING5, 1.05 * FREQUENCY)


def test_it_pickles_and_hashes_by_identity(response):
    copy = pickle.loads(pickle.dumps(response))
    assert to_bytes(copy) == to_bytes(response)
    assert len({response, copy, response}) == 2


@pytest.mark.parametrize(
    ("azimuths", "elevations", "values", "cause"),
    [
        ([0, 90, 180], [0, 10], np.ones((3, 2, 5)), r"\(2, 3, 5\)"),
        ([0, 90, 180], [0], np.ones((1, 3, 4)), "must have shape"),
        ([0, 90, 180], [95], np.ones((1, 3, 5)), "elevation_deg must be from -90 to 90, not 95"),
        ([0, np.nan, 180], [0], np.ones((1, 3, 5)), "azimuth_deg"),
        ([0, 90], [0], np.ones((1, 2, 5)), "needs 3"),
        ([0, 360, 720], [0], np.ones((1, 3, 5)), "degrees apart"),
        ([0, 90, 180], [0], np.ones((1, 3, 5)) * [1, 1, 0, 1, 1], "channel 2 is silent"),
        ([0, 90, 180], [0], "values", "array of numbers"),
    ],
)
def test_a_bad_table_is_refused(azimuths, elevations, values, cause):
    with pytest.raises(ValueError, match=cause):
        denm.Response.from_table(RING5, FREQUENCY, azimuths, elevations, values)
