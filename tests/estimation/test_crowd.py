"""Nearly as many signals as antennas, and more."""

import numpy as np
import pytest
from gnuradio import denm
from hypothesis import given, settings
from hypothesis import strategies as st

from flaws import coupling, received
from signals import (
    FREQUENCY,
    RING4,
    RING5,
    RING8,
    azimuth_error,
    covariance_of,
    noise,
    spread_out,
    steering,
    turn,
)

RING6 = denm.Array.uca(6, 0.45)  # its own mirror image through the centre, as all even rings are
CROWDED = "more signals than the array can tell apart"


def scenes(array, count, elevation=None, wanted="auto", **flaws):
    limits = None if elevation is None else (elevation, elevation)
    estimator = denm.Estimator(array, FREQUENCY, wanted, elevation_range=limits)
    for seed in range(20):
        truth = spread_out(seed, count, elevation)
        x = received(array, truth, 25, 4096, seed, **flaws)
        yield truth, estimator.estimate(covariance_of(x), 4096)


def deviations_off(source, truth):
    return turn(np.array(truth)[:, 0] - source.azimuth_deg).min() / source.azimuth_std_deg


@pytest.mark.parametrize("is_given", [False, True])
@pytest.mark.parametrize(
    ("array", "count", "elevation"),
    [
        (RING4, 3, 0),
        (RING5, 4, 0),
        (RING6, 5, 0),
        (RING5, 4, None),
        (RING6, 4, None),
        (RING6, 5, None),
        (RING8, 7, None),
    ],
)
def test_all_of_a_crowd_are_found(array, count, elevation, is_given):
    results = list(scenes(array, count, elevation, count if is_given else "auto"))
    found = [r.status == "ok" and azimuth_error(r.sources, truth) < 4 for truth, r in results]
    assert sum(found) >= 18
    levels = [source.snr_db for _, result in results for source in result.sources]
    assert np.median(levels) == pytest.approx(25, abs=1)


@pytest.mark.parametrize("array", [RING5, RING6])
def test_a_crowd_has_honest_bars_on_an_imperfect_array(array):
    offs = [
        deviations_off(source, truth)
        for truth, result in scenes(array, len(array) - 1, phase_deg=1.5)
        for source in result.sources
    ]
    assert np.mean(np.less(offs, 2)) > 0.9 and np.median(offs) > 0.3


@pytest.mark.parametrize(
    ("array", "count", "elevation"),
    [(RING5, 5, 0), (RING5, 6, 0), (RING5, 5, None), (RING6, 7, None), (RING4, 3, None)],
)
def test_too_many_give_no_confident_wrong_bearing(array, count, elevation):
    """A square has nine numbers in its covariance, and three free sources need ten."""
    results = list(scenes(array, count, elevation))
    wrong = [any(deviations_off(s, truth) > 4 for s in r.sources) for truth, r in results]
    assert sum(wrong) <= 2
    assert sum(result.status.startswith(CROWDED) for _, result in results) >= 10


def test_a_crowd_is_searched_in_the_measured_response():
    azimuths, elevations = np.arange(0, 360, 5), np.arange(0, 91, 5)
    directions = [(azimuth, elevation) for elevation in elevations for azimuth in azimuths]
    values = coupling(RING6, 0.2) @ steering(RING6, directions)
    table = values.T.reshape(len(elevations), len(azimuths), -1)
    response = denm.Response.from_table(RING6, FREQUENCY, azimuths, elevations, table)
    estimator, found = denm.Estimator(RING6, FREQUENCY, response=response), 0
    for seed in range(10):
        truth = spread_out(seed, 5)
        x = received(RING6, truth, 25, 4096, seed, coupled=0.2)
        found += azimuth_error(estimator.estimate(covariance_of(x), 4096).sources, truth) < 4
    assert found >= 9


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.integers(3, 6), st.integers(0, 2**32), st.integers(2, 9), st.sampled_from([None, 3, 10**9])
)
def test_any_covariance_gives_finite_answers(size, seed, rank, snapshots):
    x = noise(np.random.default_rng(seed), size, rank)
    estimator = denm.Estimator(denm.Array.uca(size, 0.25), FREQUENCY)
    result = estimator.estimate(covariance_of(x), snapshots)
    assert len(result.sources) < size
    assert np.isfinite([source[:7] for source in result.sources]).all()
