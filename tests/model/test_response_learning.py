import json

import numpy as np
import pytest
from gnuradio import denm

from real_arrays import RealArray, azimuth_errors, misses, towards
from signals import FREQUENCY, RING5, turn

REAL, AROUND = RealArray(), np.arange(1, 360, 4.0)


def learnt(azimuths, elevations=0.0, real=REAL, heard=None, slip_deg=0.0, **options):
    covariances = real.covariances(azimuths if heard is None else heard, elevations, **options)
    told = azimuths + np.random.default_rng(3).normal(0, slip_deg, len(azimuths))
    return denm.Response.learn(real.array, FREQUENCY, covariances, told, elevations)


def stated_std_deg(response, azimuths):
    """What independent errors of the stated size do to a bearing."""
    here, there = (response.vectors(FREQUENCY, towards(azimuths + step)) for step in (0, 0.01))
    slope = (there - here) / 0.01
    slope -= here * np.mean(here.conj() * slope, axis=1, keepdims=True)
    return response.errors(FREQUENCY, towards(azimuths)) / 2**0.5 / np.linalg.norm(slope, axis=1)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize(
    ("array", "search"),
    [
        (RING5, (0, 360)),
        (denm.Array.ula(4, 0.4), (30, 150)),
        (denm.Array.ura(3, 3, 0.35), (0, 360)),
    ],
    ids=["ring", "line", "grid"],
)
def test_uneven_and_partly_wrong_sightings_give_bearings_that_the_bars_cover(array, search):
    rng, real = np.random.default_rng(2), RealArray(array, reflector=(0.6, 0.8, 0.3))
    azimuths = rng.uniform(search[0] - 10, search[1] + 10, 70)
    heard = np.where(np.arange(70) % 7, azimuths, rng.uniform(0, 360, 70))
    response, tried = learnt(azimuths, 0, real, heard, slip_deg=0.5), np.arange(*search, 3.0)
    errors = azimuth_errors(response, real.vectors(tried), tried, search)
    stated = stated_std_deg(response, tried)
    assert rms(errors) < 0.5
    assert np.mean(errors < 2 * stated) > 0.9
    assert np.median(stated) < 1


def test_sixteen_sightings_are_enough():
    response = learnt(np.arange(0, 360, 22.5))
    errors = azimuth_errors(response, REAL.vectors(AROUND), AROUND)
    assert rms(errors) < 1
    assert np.mean(errors < 2 * stated_std_deg(response, AROUND)) > 0.9


def test_many_rough_sightings_average_out():
    azimuths = np.random.default_rng(4).uniform(0, 360, 1000)
    response = learnt(azimuths, slip_deg=3, snr_db=5)
    assert rms(azimuth_errors(response, REAL.vectors(AROUND), AROUND)) < 0.6


def test_a_stretch_of_reflections_that_agree_with_each_other_is_left_out():
    azimuths = np.arange(0, 360, 4.0)
    response = learnt(azimuths, heard=azimuths + 100 * (np.abs(azimuths - 200) < 20))
    assert azimuth_errors(response, REAL.vectors(AROUND), AROUND).max() < 1


def test_a_long_wait_in_a_reflection_does_not_outvote_the_circle():
    azimuths = np.r_[np.arange(0, 360, 10.0), np.full(300, 45.0)]
    response = learnt(azimuths, heard=np.where(azimuths == 45, 170, azimuths))
    assert azimuth_errors(response, REAL.vectors(AROUND), AROUND).max() < 0.5


def test_a_transmitter_that_is_mostly_off_and_broken_windows_do_no_harm():
    azimuths = np.arange(0, 360, 3.0)
    covariances = REAL.covariances(azimuths, snr_db=np.resize([20, -99, -99], 120))
    covariances[1], covariances[2] = np.nan, 0
    response = denm.Response.learn(RING5, FREQUENCY, covariances, azimuths)
    assert azimuth_errors(response, REAL.vectors(AROUND), AROUND).max() < 0.5
    assert response.errors(FREQUENCY, towards(AROUND)).max() < 0.1


def test_the_horizon_says_nothing_of_the_sky_nor_a_half_circle_of_the_other():
    azimuths = np.arange(0, 181, 5.0)
    response = learnt(azimuths, np.random.default_rng(5).uniform(-1, 1, len(azimuths)))
    lowest, highest = response.elevation_range
    assert lowest == highest == pytest.approx(0, abs=0.5)
    for azimuth, elevation in [(90, 20), (90, 60), (210, 0), (270, 0)]:
        stated = response.errors(FREQUENCY, towards(azimuth, elevation))
        assert stated > max(0.2, misses(response, REAL, azimuth, elevation))


def test_a_wrong_sighting_does_not_widen_the_elevations_seen():
    azimuths = np.arange(0, 360, 10.0)
    covariances = REAL.covariances(np.r_[azimuths, 200])
    told = np.r_[azimuths, 20], np.r_[0 * azimuths, 10]
    assert denm.Response.learn(RING5, FREQUENCY, covariances, *told).elevation_range == (0, 0)


def test_sightings_all_over_the_sky():
    rng = np.random.default_rng(6)
    response = learnt(rng.uniform(0, 360, 200), rng.uniform(5, 70, 200))
    tried = rng.uniform(0, 360, 200), rng.uniform(10, 65, 200)
    assert rms(misses(response, REAL, *tried)) < 0.015


def test_a_restarted_radio_needs_a_calibration_and_no_new_response():
    response, phases = learnt(np.arange(0, 360, 10.0)), np.exp(2j * np.arange(5))
    estimator = denm.Estimator(
        RING5, FREQUENCY, response=response, calibration=denm.Calibration(1 / phases)
    )
    for azimuth, covariance in zip(AROUND[::9], REAL.covariances(AROUND[::9], seed=1)):
        restarted = covariance * np.outer(phases, phases.conj())
        (source,) = estimator.estimate(restarted, snapshots=200).sources
        assert turn(source.azimuth_deg - azimuth) < min(1, 3 * source.azimuth_std_deg)
        assert source.elevation_std_deg > 20


def test_sightings_of_noise_alone_claim_nothing():
    response = learnt(np.arange(0, 360, 10.0), snr_db=-99)
    assert response.errors(FREQUENCY, towards(AROUND)).min() > 0.8


@pytest.mark.parametrize(
    ("covariances", "azimuths", "cause"),
    [
        (np.ones((4, 4, 4)), [0, 90, 180, 270], r"\(K, 5, 5\)"),
        (np.ones((4, 5, 5)), [0, 90, 180], "each of the 4 covariances"),
        (np.zeros((4, 5, 5)), [0, 90, 180, 270], "not 0"),
        (np.triu(np.ones((4, 5, 5))), [0, 90, 180, 270], "Hermitian"),
    ],
)
def test_bad_sightings_are_refused(covariances, azimuths, cause):
    with pytest.raises(ValueError, match=cause):
        denm.Response.learn(RING5, FREQUENCY, covariances, azimuths)


def test_measured_sightings_indoors_beat_the_ideal_model(measured):
    folder = measured("bluetooth")
    truth, array = json.loads((folder / "truth.json").read_text()), folder / "array.csv"
    paths = [(folder / case["file"]).with_suffix(".sigmf-data") for case in truth["cases"]]
    x = np.array([np.fromfile(path, "<c8").reshape(-1, 16).T for path in paths])
    covariances = x @ x.conj().transpose(0, 2, 1)
    angles = np.array([(case["azimuth_deg"], case["elevation_deg"]) for case in truth["cases"]])
    places = np.unique([path.name.rsplit("_", 1)[0] for path in paths], return_inverse=True)[1]
    grid, errors = towards(np.arange(360), np.arange(91)[:, None]), []
    for out in (places % 4 == fold for fold in range(4)):
        frequency = truth["frequency_hz"]
        response = denm.Response.learn(array, frequency, covariances[~out], *angles[~out].T)
        waves = np.linalg.eigh(covariances[out])[1][:, :, -1]
        found = grid[np.abs(response.vectors(frequency, grid).conj() @ waves.T).argmax(axis=0)]
        errors += list(np.degrees(np.arccos(np.sum(found * towards(*angles[out].T), axis=1))))
    assert np.median(errors) < 6.8  # the ideal model gives 7.9
