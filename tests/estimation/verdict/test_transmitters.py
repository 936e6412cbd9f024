"""The automatic count lists transmitters: none for a leak, and one for each that is real."""

import numpy as np
import pytest

from flaws import received
from signals import (
    GRID9,
    LINE8,
    RING4,
    RING5,
    RING8,
    RING12,
    azimuth_error,
    covariance_of,
    noise,
    result_of,
    spread_out,
    steering,
)

ARRAYS = {"ring of 4": RING4, "ring of 5": RING5, "ring of 12": RING12, "grid": GRID9}
LEAKS = {
    "bandwidth": {"bandwidth": 0.02},
    "skew": {"skew": 0.03},
    "clipping": {"clip": 2.0, "bits": 8},
    "I/Q imbalance": {"imbalance": 0.03},
    "turning": {"turn_deg": 3},
    "scatter": {"scatter_db": -20},
    "several": {"bandwidth": 0.005, "skew": 0.02, "turn_deg": 2, "imbalance": 0.02, "clip": 2.5},
}


@pytest.mark.parametrize("array", ARRAYS)
@pytest.mark.parametrize("flaw", LEAKS)
def test_a_loud_transmitter_is_listed_once_whatever_it_leaks(flaw, array):
    array, right = ARRAYS[array], 0
    for seed in range(20):
        truth = spread_out(seed)
        x = received(array, truth, 45, 1024, seed, **LEAKS[flaw])
        assert np.linalg.eigvalsh(covariance_of(x))[-2] > 2  # the leak stands over the noise
        result = result_of(array, x)
        assert result.status == "ok" and azimuth_error(result.sources[:1], truth) < 2
        right += len(result.sources) == 1
    assert right >= 19


@pytest.mark.parametrize("snr_db", [5, 40])
@pytest.mark.parametrize("array", ARRAYS)
def test_one_transmitter_on_a_cheap_radio_in_a_car(array, snr_db):
    array, right = ARRAYS[array], 0
    flaws = LEAKS["several"] | {"coupled": 0.08, "sky": 0.5, "phase_deg": 3, "bits": 8}
    for seed in range(20):
        truth, gains = spread_out(seed), np.random.default_rng(seed).uniform(-2, 2, len(array))
        result = result_of(
            array, received(array, truth, snr_db, 1024, seed, gain_db=gains, **flaws)
        )
        right += result.status == "ok" and azimuth_error(result.sources, truth) < 6
    assert right >= 19


@pytest.mark.parametrize("array", [RING5, RING12])
def test_scatter_leaves_a_strong_source_its_tight_error_bar(array):
    for seed in range(20):
        x = received(array, spread_out(seed), 40, 1024, seed, scatter_db=-20)
        assert result_of(array, x).sources[0].azimuth_std_deg < 2


@pytest.mark.parametrize(("likeness", "count"), [(0.0, 2), (0.8, 1)])
def test_a_weak_neighbour_is_an_echo_if_it_carries_the_same_signal(likeness, count):
    right = 0
    for seed in range(20):
        rng, azimuth = np.random.default_rng(seed), 18 * seed
        own, other = noise(rng, 2, 4096)
        signals = np.array([30 * own, 4 * (likeness * own + np.sqrt(1 - likeness**2) * other)])
        errors = np.exp(1j * np.radians(rng.normal(0, 1.5, (5, 1))))
        x = errors * steering(RING5, [(azimuth, 5), (azimuth + 45, 5)]) @ signals
        right += len(result_of(RING5, x + noise(rng, 5, 4096)).sources) == count
    assert right >= 18


@pytest.mark.parametrize(
    ("array", "flaws"),
    [(RING5, {}), (RING5, {"phase_deg": 2}), (GRID9, {"phase_deg": 2}), (RING12, {"skew": 0.01})],
)
def test_a_second_transmitter_25_db_weaker_shows(array, flaws):
    found = 0
    for seed in range(20):
        truth = spread_out(seed, 2)
        sources = result_of(array, received(array, truth, [35, 10], 2048, seed, **flaws)).sources
        if azimuth_error(sources, truth) < 4:
            found += [s.snr_db for s in sources] == pytest.approx([35, 10], abs=2)
    assert found >= 19


@pytest.mark.parametrize(
    ("array", "truth"),
    [
        (RING5, [(100, 20), (115, 20)]),
        (RING12, [(357, 30), (3, 30)]),
        (LINE8, [(80, 0), (85, 0)]),
    ],
)
def test_a_pair_within_a_third_of_a_beam_is_two(array, truth):
    for seed in range(10):
        x = received(array, truth, 25, 2048, seed, phase_deg=0.5)
        assert azimuth_error(result_of(array, x).sources, truth) < 1.5


@pytest.mark.parametrize(("array", "least"), [(RING4, 15), (RING5, 19), (RING8, 19)])
def test_two_transmitters_show_on_coupled_antennas(array, least):
    found = 0
    for seed in range(20):
        truth = spread_out(seed, 2)
        x = received(array, truth, [25, 20], 1024, seed, coupled=0.15)
        found += azimuth_error(result_of(array, x).sources, truth) < 8
    assert found >= least
