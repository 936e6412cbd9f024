"""The count, the echoes, the error bars and the fit."""

import numpy as np
import pytest
from gnuradio import denm

from signals import (
    FREQUENCY,
    PAPER,
    RING5,
    RING12,
    covariance,
    covariance_of,
    samples,
    turn,
    worst_error,
)


@pytest.mark.parametrize("count", [0, 1, 2, 3])
def test_the_count_holds_when_noise_levels_differ(count):
    estimator, rng = denm.Estimator(RING12, FREQUENCY), np.random.default_rng(count)
    for seed in range(15):
        gains = 10 ** (rng.uniform(-1, 1, (12, 1)) / 20)
        matrix = covariance_of(gains * samples(RING12, PAPER[:count], 0, 8192, seed))
        assert len(estimator.estimate(matrix, 8192).sources) == count


def test_the_false_alarm_rate_can_be_set():
    matrices = [covariance(RING5, [], count=50, seed=seed) for seed in range(500)]
    strict, lax = (
        np.mean([bool(estimator.estimate(matrix, 50).sources) for matrix in matrices])
        for estimator in (denm.Estimator(RING5, FREQUENCY, false_alarm=f) for f in (1e-3, 0.5))
    )
    assert strict <= 0.002 < 0.03 < lax <= 0.5


@pytest.mark.parametrize("count", [3, "auto"])
def test_coherent_paths_are_resolved(count):
    estimator = denm.Estimator(RING12, FREQUENCY, count, coherent=True)
    for seed in range(25):
        matrix = covariance(RING12, PAPER, [15, 12, 9], 100, seed, coherent=True)
        assert worst_error(estimator.estimate(matrix, 100).sources, PAPER) < 1.5


@pytest.mark.parametrize("direction", [(100, 40), (0, 0), (0, 90), (50, 4), (50, 89.5)])
def test_two_deviations_cover_the_error(direction):
    estimator, inside = denm.Estimator(RING12, FREQUENCY, 1, array_error_deg=0), []
    for seed in range(300):
        (s,) = estimator.estimate(covariance(RING12, [direction], 0, 100, seed), 100).sources
        assert s.azimuth_std_deg <= 90 and s.elevation_std_deg < 10
        errors = [turn(s.azimuth_deg - direction[0]), abs(s.elevation_deg - direction[1])]
        inside.append(errors <= 2 * np.array([s.azimuth_std_deg, s.elevation_std_deg]))
    azimuth, elevation = np.mean(inside, axis=0)
    assert elevation > 0.9
    assert azimuth > 0.88 or direction[1] == 90  # overhead, there is no true azimuth
    assert max(azimuth, elevation) < 0.99 or direction != (100, 40)


CLEAN = samples(RING12, [(100, 20)], 15)
SCRAMBLED = np.exp(2j * np.pi * np.random.default_rng(1).random((12, 1))) * CLEAN


@pytest.mark.parametrize(
    ("x", "options"),
    [
        pytest.param(CLEAN[[1, 0, *range(2, 12)]], {}, id="swapped cables"),
        pytest.param(SCRAMBLED, {}, id="lost calibration"),
        pytest.param(samples(RING12, PAPER[:2], [15, 12], coherent=True), {}, id="echo"),
        pytest.param(CLEAN, {"num_sources": 2}, id="count too high"),
    ],
)
def test_a_fault_shows_as_a_poor_fit_and_a_wide_error_bar(x, options):
    exact = denm.Estimator(RING12, FREQUENCY, array_error_deg=0)
    (sound,) = exact.estimate(covariance_of(CLEAN), 1000).sources
    estimator = denm.Estimator(RING12, FREQUENCY, **{"num_sources": 1} | options)
    doubtful = estimator.estimate(covariance_of(x), 1000).sources[-1]
    assert doubtful.fit < 0.8 < 0.99 < sound.fit
    assert doubtful.azimuth_std_deg > 2 > 0.1 > sound.azimuth_std_deg


@pytest.mark.parametrize("coherent", [False, True])
def test_the_count_lists_nothing_for_a_lost_calibration(coherent):
    estimator = denm.Estimator(RING12, FREQUENCY, coherent=coherent)
    result = estimator.estimate(covariance_of(SCRAMBLED), 1000)
    assert not result.sources and result.status.startswith("a signal does not fit")
