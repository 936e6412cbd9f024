"""Broken channels are named and left out, and the rest carry on."""

import numpy as np
import pytest
from gnuradio import denm

from flaws import received
from signals import (
    FREQUENCY,
    GRID9,
    PAPER,
    RING3,
    RING5,
    RING8,
    RING12,
    azimuth_error,
    covariance_of,
    noise,
    result_of,
    spread_out,
    steering,
    worst_error,
)


def broken(x, zeroed=(), faint=(), unplugged=(), copied=(), late=()):
    x = x.copy()
    x[list(zeroed)] = 0
    x[list(faint)] *= 1e-3
    x[list(unplugged)] = noise(np.random.default_rng(99), len(unplugged), x.shape[1])
    for source, target in copied:
        x[target] = x[source]
    for row in late:
        x[row] = np.roll(x[row], 5 + row)
    return x


@pytest.mark.parametrize("count", ["auto", 1])
@pytest.mark.parametrize("array", [RING5, GRID9])
@pytest.mark.parametrize(
    ("faults", "status"),
    [
        ({"zeroed": [0]}, "dead channel 0"),
        ({"faint": [2]}, "dead channel 2"),
        ({"unplugged": [4]}, "dead channel 4"),
        ({"zeroed": [1], "unplugged": [2]}, "dead channels 1, 2"),
        ({"copied": [(1, 2)]}, "duplicate channels 1 and 2"),
        ({"late": [3]}, "no common signal in channel 3: check the cable and the timing"),
    ],
)
def test_a_broken_channel_is_named_and_the_source_stays(faults, status, array, count):
    for seed in range(8):
        truth = spread_out(seed)
        result = result_of(array, broken(received(array, truth, 20, 1024, seed), **faults), count)
        assert result.status == status
        assert worst_error(result.sources, truth) < 1.5 or result.sources[0].ambiguous


@pytest.mark.parametrize("coherent", [False, True])
def test_several_faults_at_once_leave_two_sources(coherent):
    for seed in range(8):
        truth = spread_out(seed, 2)
        x = received(GRID9, truth, 20, 1024, seed, gain_db=np.linspace(-0.2, 0.2, 9))
        x = broken(x, zeroed=[0], unplugged=[8], copied=[(2, 6)])
        result = result_of(GRID9, x, coherent=coherent)
        assert result.status == "dead channels 0, 8; duplicate channels 2 and 6"
        assert worst_error(result.sources, truth) < 1.5


def test_the_bars_are_those_of_the_array_that_is_left():
    x, kept = received(RING8, [(200, 30)], 10), [0, 1, 2, 3, 4, 7]
    (whole,), (left,) = (result_of(RING8, y).sources for y in (x, broken(x, zeroed=[5, 6])))
    (expected,) = result_of(denm.Array(RING8.positions[kept]), x[kept]).sources
    assert left[:7] == pytest.approx(expected[:7], rel=0.02)
    assert left.azimuth_std_deg > 1.15 * whole.azimuth_std_deg


@pytest.mark.parametrize(("array", "zeroed"), [(RING3, [0]), (GRID9, [0, 1, 2, 6, 7, 8])])
def test_a_line_that_is_left_is_ambiguous(array, zeroed):
    x = received(array, [(60, 0)], 20)
    assert not result_of(array, x).sources[0].ambiguous
    (source,) = result_of(array, broken(x, zeroed)).sources
    along = np.diff(np.delete(array.positions, zeroed, axis=0)[:2, :2], axis=0)[0]
    mirror = 2 * np.degrees(np.arctan2(along[1], along[0])) - 60
    assert source.ambiguous
    assert min(azimuth_error([source], [(azimuth, 0)]) for azimuth in (60, mirror)) < 1


@pytest.mark.parametrize("count", ["auto", 2])
def test_one_channel_gives_no_direction(count):
    result = result_of(RING3, broken(received(RING3, [(60, 20)]), zeroed=[0, 2]), count)
    assert (result.status, result.sources) == ("dead channels 0, 2", ())


def test_a_fixed_count_shrinks_to_what_the_rest_can_hold():
    result = result_of(RING5, broken(received(RING5, spread_out(0, 4)), zeroed=[1]), 4)
    assert result.status.startswith("dead channel 1") and len(result.sources) <= 3


def test_a_dead_channel_adds_no_source_to_noise():
    result = result_of(RING5, broken(received(RING5, []), zeroed=[3]))
    assert (result.status, result.sources) == ("dead channel 3", ())


def test_the_next_window_uses_every_channel_again():
    estimator, x = denm.Estimator(RING5, FREQUENCY), received(RING5, [(60, 20)])
    before = estimator.estimate(covariance_of(x), 2048)
    assert estimator.estimate(covariance_of(broken(x, [1])), 2048).status == "dead channel 1"
    assert estimator.estimate(covariance_of(x), 2048) == before


@pytest.mark.parametrize("late", [[1, 4], [5, 6, 7]])
def test_channels_that_slipped_together_are_out_of_step(late):
    for seed in range(8):
        truth = spread_out(seed)
        x = received(RING8, truth, 20, 1024, seed)
        x[late] = np.roll(x[late], 9, axis=1)
        result = result_of(RING8, x)
        named = ", ".join(map(str, late))
        assert result.status == f"channels {named} out of step: synchronise the receivers again"
        assert worst_error(result.sources, truth) < 1


@pytest.mark.parametrize(("count", "gain"), [(2, 1), ("auto", 1), (2, 1e-100), (2, 1e100)])
@pytest.mark.parametrize(("phase", "status"), [(-1, "ok"), (1, "dead channel 4")])
def test_an_antenna_where_echoes_cancel_is_not_called_dead(count, gain, phase, status):
    rng, paths = np.random.default_rng(0), steering(RING12, PAPER[:2])
    wave = paths @ (3 * np.array([1, phase]) / paths[4])
    wave[4] = 0  # a null if the paths oppose each other there, and otherwise a lost antenna
    x = np.outer(wave, noise(rng, 1000)) + noise(rng, 12, 1000)
    result = result_of(RING12, gain * x, count, coherent=True)
    assert result.status == status
    assert worst_error(result.sources, PAPER[:2]) < 1
