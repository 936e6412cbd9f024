"""A noise floor that is not white neither hides a source nor adds one."""

import numpy as np
import pytest
from gnuradio import denm

from flaws import received
from signals import (
    FREQUENCY,
    GRID9,
    RING4,
    RING5,
    RING12,
    azimuth_error,
    covariance_of,
    result_of,
    spread_out,
)

TIGHT5 = denm.Array.uca(5, 0.17)


def share_right(array, count, snr_db, flaws, knows_snapshots=True):
    """`flaws` makes the keywords of `received` from a random generator."""
    estimator, right = denm.Estimator(array, FREQUENCY), []
    for seed in range(20):
        truth = spread_out(seed, count) if count else []
        x = received(array, truth, snr_db, 2048, seed, **flaws(np.random.default_rng(seed)))
        sources, status, *_ = estimator.estimate(
            covariance_of(x), 2048 if knows_snapshots else None
        )
        right.append(
            status == "ok" and (azimuth_error(sources, truth) < 5 if count else not sources)
        )
    return np.mean(right)


@pytest.mark.parametrize("count", [0, 1, 2])
@pytest.mark.parametrize("sky", [0.3, 0.9])
@pytest.mark.parametrize("array", [TIGHT5, RING5, GRID9])
def test_noise_from_the_sky(array, sky, count):
    assert share_right(array, count, 10, lambda rng: {"sky": sky}) >= 0.95


@pytest.mark.parametrize("count", [0, 1, 2])
@pytest.mark.parametrize("array", [RING4, RING5, RING12])
@pytest.mark.parametrize(("flaw", "reach_db"), [("gain_db", 10), ("noise_db", 6)])
def test_very_unequal_channels(flaw, reach_db, array, count):
    def flaws(rng):
        return {flaw: rng.uniform(-reach_db, reach_db, len(array))}

    assert share_right(array, count, 15, flaws) >= 0.95


@pytest.mark.parametrize(
    ("flaw", "level_db"), [("gain_db", 30), ("gain_db", -25), ("noise_db", 15)]
)
def test_one_channel_unlike_the_rest(flaw, level_db):
    assert (
        share_right(RING5, 1, 10, lambda rng: {flaw: level_db * rng.permutation(np.eye(5)[0])}) == 1
    )


@pytest.mark.parametrize("count", [0, 1, 2])
@pytest.mark.parametrize("array", [RING4, RING5, RING12])
def test_the_count_needs_no_snapshots(array, count):
    assert share_right(array, count, 10, lambda rng: {"phase_deg": 2}, False) >= 0.95


@pytest.mark.parametrize("array", [RING5, RING12])
def test_a_towering_eigenvalue_over_a_rough_floor_needs_no_snapshots(array):
    assert share_right(array, 1, 30, lambda rng: {"scatter_db": -20, "skew": 0.03}, False) >= 0.95


def test_a_source_far_below_the_noise_shows_in_a_long_window():
    for seed in range(5):
        truth = spread_out(seed)
        x = received(RING5, truth, -13, 16384, seed, gain_db=[3, 0, -4, 1, -2])
        assert azimuth_error(result_of(RING5, x).sources, truth) < 6
