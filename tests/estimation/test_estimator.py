import pickle
import sys
import warnings

import numpy as np
import pytest
from gnuradio import denm
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.spatial.transform import Rotation

from programs import run
from signals import FREQUENCY, PAPER, RING5, RING12, covariance, steering, turn, worst_error

TILTED = denm.Array(Rotation.from_euler("x", 30, degrees=True).apply(RING12.positions.copy()))
SOLID = denm.Array(np.random.default_rng(0).uniform(-0.5, 0.5, (10, 3)))


def estimate(array, truth, snr_db=15, count="auto", **options):
    estimator = denm.Estimator(array, FREQUENCY, count, **options)
    return estimator.estimate(covariance(array, truth, snr_db), 1000).sources


@pytest.mark.parametrize(
    ("array", "truth"),
    [
        (RING12, PAPER),
        (RING12, [(359.95, 30), (0, 90), (180, 20)]),
        (RING12, [(40, 50), (47, 50)]),
        (denm.Array.ura(4, 4, 0.45), [(10, 40), (200, 70)]),
        (denm.Array.ula(6, 0.45), [(50, 0), (110, 0)]),
        (denm.Array.ula(2, 0.45), [(70, 0)]),
        (denm.Array.uca(32, 2.5), [(36 * i, 20 + 6 * i) for i in range(10)]),
        (TILTED, [(270, -10), (60, 70)]),
        (SOLID, [(100, -50), (300, 20)]),
    ],
)
def test_any_geometry(array, truth):
    sources = estimate(array, truth)
    assert worst_error(sources, truth) < 0.6
    assert {source.ambiguous for source in sources} == {not array.positions[:, 1].any()}


def test_sources_come_strongest_first_with_their_snr_and_bearing():
    sources = estimate(RING12, PAPER, [0, 40, 10], heading_deg=100)
    assert [source.snr_db for source in sources] == pytest.approx([40, 10, 0], abs=0.6)
    assert [s.bearing_deg for s in sources] == pytest.approx([339.73, 219.49, 69.58], abs=0.3)


def test_noise_free_input_is_exact():
    a = steering(RING12, PAPER)
    assert (
        worst_error(denm.Estimator(RING12, FREQUENCY).estimate(a @ a.conj().T).sources, PAPER)
        < 1e-3
    )


def test_limits_may_span_zero_and_leave_sources_out():
    sources = estimate(RING12, [(355, 40), (180, 40)], azimuth_range=(340, 20))
    assert worst_error(sources, [(355, 40)]) < 0.3
    below = estimate(RING12, [(80, -40)], elevation_range=(-90, 0))
    assert worst_error(below, [(80, -40)]) < 0.3


def test_one_warning_of_grating_lobes_unless_the_limits_exclude_them():
    sparse = denm.Array.ura(3, 3, 1.0)
    with pytest.warns(UserWarning, match="grating lobes") as caught:
        assert estimate(sparse, [(10, 80)])[0].ambiguous
    assert len(caught) == 1
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert not estimate(sparse, [(10, 80)], elevation_range=(70, 90))[0].ambiguous


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "paper"},
        {"population": 256, "generations": 20, "mutation": 0.6, "crossover": 0.5},
        {"neighbours": 8, "eps": 0.2, "min_samples": 3},
    ],
)
def test_other_searches_find_the_papers_scene_and_repeat(settings):
    search = denm.SearchSettings(**settings)
    sources = estimate(RING12, PAPER, 5, 3, search=search, seed=4)
    assert worst_error(sources, PAPER) < 1
    assert sources == estimate(RING12, PAPER, 5, 3, search=search, seed=4)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"frequency": -1}, "frequency must be a number above 0, not -1"),
        ({"frequency": 915}, "frequency in hertz"),
        ({"frequency": 1e12}, "64 wavelengths"),
        ({"num_sources": 5}, "from 1 to 4, not 5"),
        ({"num_sources": "many"}, "'many'"),
        ({"elevation_range": (50, 10)}, "low to high"),
        ({"azimuth_range": 3}, "two numbers"),
        ({"heading_deg": np.nan}, "heading_deg"),
        ({"false_alarm": 0}, "false_alarm"),
        ({"array_error_deg": -1}, "array_error_deg .* 0 to 45, not -1"),
        ({"array_error_deg": np.nan}, "array_error_deg"),
        ({"calibration": denm.Calibration([1, 1])}, "5 channels, not 2"),
    ],
)
def test_bad_settings_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        denm.Estimator(RING5, **{"frequency": FREQUENCY} | options)


def test_a_population_past_the_limit_is_refused():
    with pytest.raises(ValueError, match="8 to 8192, not 1000000"):
        denm.SearchSettings(population=10**6)


@pytest.mark.parametrize(
    ("mixing", "status"),
    [
        (np.eye(5) * np.nan, "non-finite samples"),
        (np.zeros((5, 5)), "silence"),
        (np.eye(5)[[0] * 5], "duplicate channels 0 and 1"),
    ],
)
def test_a_window_with_nothing_usable_gives_a_status_and_no_sources(mixing, status):
    matrix = mixing @ covariance(RING5, [(10, 20)]).astype(np.complex64).round(6) @ mixing.T
    result = denm.Estimator(RING5, FREQUENCY, 1).estimate(matrix)
    assert (result.status, result.sources) == (status, ())


@given(
    arrays(complex, (5, 7), elements=st.complex_numbers(max_magnitude=1e100)),
    st.sampled_from([1, 2, 4, "auto"]),
    st.booleans(),
    st.sampled_from([None, 1, 7, 10**9]),
)
def test_any_input_gives_finite_angles_within_range(x, count, coherent, snapshots):
    estimator = denm.Estimator(RING5, FREQUENCY, count, coherent=coherent)
    for source in estimator.estimate(x @ x.conj().T, snapshots).sources:
        assert np.isfinite(source).all()
        assert 0 <= source.azimuth_deg < 360 and 0 <= source.elevation_deg <= 90


@given(st.floats(0, 360), st.floats(10, 80), st.floats(-25, 25))
def test_any_direction_is_found_at_any_scale(azimuth, elevation, exponent):
    matrix = 10**exponent * covariance(RING5, [(azimuth, elevation)], 30)
    (source,) = denm.Estimator(RING5, FREQUENCY).estimate(matrix, 1000).sources
    assert turn(source.azimuth_deg - azimuth) < 0.5 and abs(source.elevation_deg - elevation) < 0.5


def test_an_estimator_can_be_sent_to_another_process():
    estimator, matrix = denm.Estimator(RING12, FREQUENCY, heading_deg=5), covariance(RING12, PAPER)
    assert pickle.loads(pickle.dumps(estimator)).estimate(matrix) == estimator.estimate(matrix)


@pytest.mark.parametrize(
    "changes",
    [
        {"frequency": 1.001 * FREQUENCY},
        {"frequency": 0.6 * FREQUENCY},
        {"num_sources": 2},
        {"heading_deg": 123.4},
        {"calibration": None},
        {"calibration": denm.Calibration(np.exp(0.02j * np.arange(12))), "heading_deg": -10},
    ],
)
def test_a_replaced_estimator_is_like_a_fresh_one_and_leaves_the_first_alone(changes):
    settings = {
        "frequency": FREQUENCY,
        "heading_deg": 5,
        "calibration": denm.Calibration(np.exp(-0.01j * np.arange(12))),
        "elevation_range": (10, 80),
        "array_error_deg": 4,
        "seed": 7,
    }
    matrix = covariance(RING12, PAPER, frequency=changes.get("frequency", FREQUENCY))
    first = denm.Estimator(RING12, **settings)
    before, replaced = first.estimate(matrix, 1000), first.replace(**changes)
    expected = denm.Estimator(RING12, **settings | changes).estimate(matrix, 1000)
    assert expected.sources and expected != before
    assert replaced.estimate(matrix, 1000) == expected
    assert pickle.loads(pickle.dumps(replaced)).estimate(matrix, 1000) == expected
    assert first.estimate(matrix, 1000) == before


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"seed": 1}, "seed"), ({"frequency": 0}, "above 0"), ({"num_sources": 5}, "1 to 4, not 5")],
)
def test_a_bad_replacement_is_named(changes, cause):
    with pytest.raises(ValueError, match=cause):
        denm.Estimator(RING5, FREQUENCY).replace(**changes)


def test_the_library_imports_neither_gnu_radio_nor_qt():
    code = (
        "import sys; from gnuradio import denm; denm.Estimator('uca:5:0.1', 1e9); "
        "print({'gnuradio.gr', 'pmt', 'PyQt5'} & set(sys.modules))"
    )
    assert run(sys.executable, "-c", code).strip() == "set()"
