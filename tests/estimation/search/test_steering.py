"""Searching a measured response, on antennas that the ideal model does not describe."""

import pickle

import numpy as np
import pytest
from gnuradio import denm

from flowgraphs import Graph, Tap, wait_until
from real_arrays import RealArray
from signals import (
    FREQUENCY,
    RING5,
    RING8,
    azimuth_error,
    covariance_of,
    noise,
    result_of,
    spread_out,
    worst_error,
)

FIVE, EIGHT = RealArray(RING5), RealArray(RING8, reflector=(0.8, 0.7, 0.3))
TWO = [(72, 33), (201, 48)]


def tabulated(real, elevations):
    azimuths = np.arange(0, 360, 5)
    values = real.vectors(azimuths, np.c_[elevations])
    return denm.Response.from_table(real.array, FREQUENCY, azimuths, elevations, values)


@pytest.fixture(scope="module")
def responses():
    return {real: tabulated(real, np.arange(0, 91, 5)) for real in (FIVE, EIGHT)}


def heard(real, truth, snr_db=20, count=1000, seed=0, coherent=False):
    rng = np.random.default_rng(seed)
    waves = noise(rng, len(truth), count)
    if coherent:
        waves = waves[:1] * np.exp(2j * np.pi * rng.random((len(truth), 1)))
    vectors = real.vectors(*np.transpose(truth)).T * 10 ** (np.array(snr_db) / 20)
    return (vectors @ waves + noise(rng, len(real.array), count)).astype(np.complex64)


@pytest.mark.parametrize(("real", "count"), [(FIVE, 1), (FIVE, 2), (EIGHT, 1), (EIGHT, 3)])
def test_the_automatic_count_finds_what_the_ideal_model_cannot(responses, real, count):
    for seed in range(15):
        truth = spread_out(seed, count)
        x = heard(real, truth, seed=seed)
        result = result_of(real.array, x, response=responses[real])
        assert result.status == "ok" and worst_error(result.sources, truth) < 1.5
        assert worst_error(result_of(real.array, x).sources, truth) > 5


@pytest.mark.parametrize(
    "direction", [(0, 30), (359.8, 30), (0.2, 60), (0, 90), (130, 89), (310, 87), (45, 1)]
)
def test_through_north_and_overhead(responses, direction):
    result = result_of(RING5, heard(FIVE, [direction], 30), response=responses[FIVE])
    assert worst_error(result.sources, [direction]) < 0.7


@pytest.mark.parametrize("count", [2, "auto"])
def test_an_echo_is_resolved(responses, count):
    for seed in range(10):
        x = heard(EIGHT, TWO, [20, 16], seed=seed, coherent=True)
        result = result_of(RING8, x, count, coherent=True, response=responses[EIGHT])
        assert worst_error(result.sources, TWO) < 1.5


@pytest.mark.parametrize("dead", range(5))
def test_a_dead_channel_is_left_out_of_the_response(responses, dead):
    x = heard(FIVE, TWO[:1])
    x[dead] = 0
    result = result_of(RING5, x, response=responses[FIVE])
    assert result.status == f"dead channel {dead}" and worst_error(result.sources, TWO[:1]) < 1


@pytest.mark.parametrize(
    ("limits", "inside"),
    [
        ({"azimuth_range": (340, 100)}, TWO[:1]),
        ({"elevation_range": (42, 90)}, TWO[1:]),
        ({"azimuth_range": (180, 220), "elevation_range": (48, 48)}, TWO[1:]),
    ],
)
def test_limits_leave_a_source_out(responses, limits, inside):
    result = result_of(RING8, heard(EIGHT, TWO), response=responses[EIGHT], **limits)
    sharp = [source for source in result.sources if source.elevation_std_deg < 2]
    assert result.status == "ok" and worst_error(sharp, inside) < 1
    for source in set(result.sources) - set(sharp):  # just outside, it shows at the limit
        assert abs(source.elevation_deg - TWO[0][1]) < 2 * source.elevation_std_deg


def test_a_radio_that_restarts_needs_only_a_new_calibration(responses):
    phases = np.exp(1j * np.arange(5.0) ** 2)
    x, calibration = phases[:, None] * heard(FIVE, TWO), denm.Calibration(1 / phases)
    assert worst_error(result_of(RING5, x, response=responses[FIVE]).sources, TWO) > 5
    result = result_of(RING5, x, response=responses[FIVE], calibration=calibration)
    assert worst_error(result.sources, TWO) < 1


@pytest.mark.parametrize("elevation", [0, 15, 35])
def test_a_response_of_the_horizon_gives_no_confident_elevation(elevation):
    azimuths = np.arange(0, 360, 10)
    response = denm.Response.learn(RING5, FREQUENCY, FIVE.covariances(azimuths), azimuths)
    for seed in range(10):
        truth = spread_out(seed, elevation=elevation)
        sources = result_of(RING5, heard(FIVE, truth, seed=seed), response=response).sources
        assert all(source.elevation_std_deg > 20 for source in sources)
        assert azimuth_error(sources, truth) < 2 or elevation > 0


def test_a_response_may_be_a_path_replaced_or_pickled(responses, tmp_path):
    responses[FIVE].save(tmp_path / "roof.npz")
    matrix, ideal = covariance_of(heard(FIVE, TWO)), denm.Estimator(RING5, FREQUENCY)
    fresh = denm.Estimator(RING5, FREQUENCY, response=responses[FIVE])
    replaced = ideal.replace(response=tmp_path / "roof.npz")
    for estimator in (replaced, pickle.loads(pickle.dumps(replaced))):
        assert estimator.estimate(matrix, 1000) == fresh.estimate(matrix, 1000)
    assert fresh.replace(response=None).estimate(matrix, 1000) == ideal.estimate(matrix, 1000)


def test_a_response_of_another_array_is_refused(responses):
    with pytest.raises(ValueError, match="response"):
        denm.Estimator(RING8, FREQUENCY, response=responses[FIVE])


def test_a_running_block_takes_a_response_and_draws_its_spectrum(responses, tmp_path):
    responses[FIVE].save(tmp_path / "roof.npz")
    tap, block = Tap(5), denm.direction_finder(RING5, FREQUENCY, window=1000, display_rate=1000)
    graph, x = Graph().chain(5, tap, block), heard(FIVE, TWO[:1])
    results, spectra = graph.messages(block), graph.messages(block, "spectrum")
    send = graph.sender(block, "command")

    def is_right():
        count = len(results())
        tap.pour(x)
        wait_until(lambda: len(results()) > count)
        return worst_error(results()[-1]["sources"], TWO[:1]) < 1

    with graph.running():
        send({"response": str(tmp_path / "absent.npz")})
        assert not is_right()
        send({"response": str(tmp_path / "roof.npz")})
        wait_until(lambda: is_right() and spectra() and "levels" in spectra()[-1])
    levels = np.reshape(spectra()[-1]["levels"], spectra()[-1]["levels_shape"])
    row, column = np.unravel_index(levels.argmin(), levels.shape)
    assert (360 * column / levels.shape[1], 90 * row / (len(levels) - 1)) == TWO[0]
    assert 0 <= levels.min() < 0.01 < 0.5 < levels.max() <= 1
