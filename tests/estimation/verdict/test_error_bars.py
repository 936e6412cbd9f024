"""The error bars hold what the user admits of the array, and what luck could do."""

import numpy as np
import pytest
from gnuradio import denm

from flaws import received
from signals import (
    FREQUENCY,
    GRID9,
    RING4,
    RING5,
    RING8,
    RING12,
    covariance,
    covariance_of,
    result_of,
    spread_out,
    turn,
)


@pytest.mark.parametrize(("setting", "error_deg"), [(None, 1.5), (0.5, 0.5), (6, 6)])
@pytest.mark.parametrize(("array", "radius"), [(RING5, 0.35), (RING12, 1.0)])
def test_a_loud_sources_bar_is_the_phase_error_over_the_aperture(array, radius, setting, error_deg):
    estimator = denm.Estimator(array, FREQUENCY, array_error_deg=setting)
    (source,) = estimator.estimate(covariance(array, [(70, 40)], 50), 1000).sources
    slope = 2 * np.pi * radius * np.sqrt(len(array) / 2)  # least squares over a ring's phases
    across, up = np.cos(np.radians(40)), np.sin(np.radians(40))
    assert source.azimuth_std_deg == pytest.approx(error_deg / slope / across, rel=0.1)
    assert source.elevation_std_deg == pytest.approx(error_deg / slope / up, rel=0.15)


def coverage(array, count, phase_deg, **options):
    estimator, inside = denm.Estimator(array, FREQUENCY, count, **options), []
    for seed in range(150):
        truth = spread_out(seed, count)
        x = received(array, truth, 20, 256, seed, phase_deg=phase_deg)
        for s in estimator.estimate(covariance_of(x), 256).sources:
            azimuth, elevation = min(truth, key=lambda true: turn(true[0] - s.azimuth_deg))
            errors = [turn(s.azimuth_deg - azimuth), abs(s.elevation_deg - elevation)]
            inside.append(errors <= 2 * np.array([s.azimuth_std_deg, s.elevation_std_deg]))
    return np.mean(inside, axis=0)


@pytest.mark.parametrize(("array", "count"), [(RING4, 1), (RING5, 1), (RING5, 2), (GRID9, 2)])
@pytest.mark.parametrize(("setting", "error_deg"), [(None, 1.5), (5, 5)])
def test_two_deviations_cover_an_array_as_wrong_as_admitted(array, count, setting, error_deg):
    assert coverage(array, count, error_deg, array_error_deg=setting).min() > 0.9


def test_an_error_that_was_not_admitted_widens_the_bars_where_it_shows():
    assert coverage(RING12, 1, 8, array_error_deg=0).min() > 0.85


def test_trust_moves_no_bearing():
    x = received(RING5, [(70, 30), (200, 40)], 20, phase_deg=1)
    exact, rough = (result_of(RING5, x, array_error_deg=error).sources for error in (0, 10))
    assert len(exact) == 2 and [s[:4] for s in exact] == [s[:4] for s in rough]


@pytest.mark.parametrize("count", [1, "auto"])
@pytest.mark.parametrize(("array", "most"), [(RING4, 0.2), (RING5, 0.08), (RING8, 0.01)])
def test_random_phases_seldom_get_a_narrow_bar(array, most, count):
    """Some sets of phases are a plane wave's, to a few degrees: the fewer antennas, the more."""
    estimator, narrow = denm.Estimator(array, FREQUENCY, count), []
    for seed in range(200):
        x = received(array, [(0, 90)], 20, 256, seed, phase_deg=1000)
        sources = estimator.estimate(covariance_of(x), 256).sources
        narrow.append(any(source.azimuth_std_deg < 10 for source in sources))
        if count == "auto":
            assert all(s.azimuth_std_deg < 45 or s.elevation_std_deg < 22.5 for s in sources)
    assert np.mean(narrow) <= most
