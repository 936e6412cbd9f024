import numpy as np
import pytest
from gnuradio import denm
from gnuradio.denm.model.reference import measure

from signals import FREQUENCY, RING5, RING12, covariance, covariance_of, samples, worst_error

OVERHEAD = [(0, 90)]  # reaches a flat array as a splitter would


def random_gains(count, rng):
    return 10 ** (rng.uniform(-2, 2, (count, 1)) / 20) * np.exp(2j * np.pi * rng.random((count, 1)))


@pytest.mark.parametrize("array", [RING5, RING12])
@pytest.mark.parametrize("beacon", [None, (75.0, 10.0)])
def test_a_calibrated_array_is_nearly_as_good_as_a_perfect_one(array, beacon):
    rng, truth, errors = np.random.default_rng(3), [(200, 35)], []
    for trial in range(60):
        gains = random_gains(len(array), rng)
        reference = gains * samples(array, [beacon] if beacon else OVERHEAD, 20, 8192, 900 + trial)
        factors, _ = measure(covariance_of(reference), 8192, array, FREQUENCY, beacon)
        calibrated = denm.Estimator(array, FREQUENCY, 1, calibration=denm.Calibration(factors))
        x = samples(array, truth, 5, 200, trial)
        pairs = ((calibrated, gains * x), (denm.Estimator(array, FREQUENCY, 1), x))
        errors.append([worst_error(e.estimate(covariance_of(y)).sources, truth) for e, y in pairs])
    after, perfect = np.sqrt(np.mean(np.square(errors), axis=0))
    assert after < 1.2 * perfect


def test_unequal_noise_does_not_bias_the_gains():
    gains = np.array([1, 0.8j, -1.25, 1, 0.9 - 0.3j])
    matrix = 4 * np.outer(gains, gains.conj()) + np.diag([1, 2, 0.5, 3, 1])
    factors, quality = measure(matrix, 10_000, None, FREQUENCY, None)
    assert np.allclose(factors, 1 / gains, atol=1e-5)
    assert quality.snr_db == pytest.approx(10 * np.log10(4 * 0.8**2 / 2), abs=1e-3)


@pytest.mark.parametrize(
    ("matrix", "snapshots", "cause"),
    [
        (covariance(RING5, OVERHEAD, -10), 1000, "too weak"),
        (covariance(RING5, [(0, 90), (50, 0)], [20, 16]), 1000, "not one clean signal"),
        (covariance(RING5, OVERHEAD, 30, 8), 8, "too short"),
        (np.diag([1, 1, 0, 1, 1]), 1000, "channel 2 is silent"),
        (np.full((5, 5), np.nan), 1000, "non-finite"),
        (
            covariance_of(samples(RING5, OVERHEAD, 20) * np.c_[[1, 1, 1, 0.05, 1]]),
            1000,
            "channel 3",
        ),
    ],
)
def test_a_poor_reference_is_refused(matrix, snapshots, cause):
    with pytest.raises(ValueError, match=cause):
        measure(matrix, snapshots, None, FREQUENCY, None)
