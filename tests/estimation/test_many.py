"""A stack of covariances gives what single calls would."""

import numpy as np
import pytest
from gnuradio import denm

from signals import FREQUENCY, PAPER, RING12, covariance


@pytest.fixture(scope="module")
def stack():
    frames = np.array([covariance(RING12, PAPER[: k % 4], 10, 200, k) for k in range(150)])
    frames[5], frames[6] = np.nan, 0
    frames[7, 3] = frames[7, :, 3] = 0
    return frames


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"num_sources": 2},
        {"coherent": True},
        {"calibration": denm.Calibration([1j] + [1] * 11)},
    ],
)
def test_every_frame_is_as_if_alone(stack, options):
    estimator = denm.Estimator(RING12, FREQUENCY, **options)
    assert estimator.estimate_many(stack, 200) == [estimator.estimate(one, 200) for one in stack]


def test_each_frame_may_have_its_own_snapshots(stack):
    results = denm.Estimator(RING12, FREQUENCY).estimate_many(stack[:4], [200, None, 150, 200])
    assert [result.snapshots for result in results] == [200, None, 150, 200]
    assert [len(result.sources) for result in results] == [0, 1, 2, 3]


def test_an_empty_stack_gives_nothing_and_a_wrong_one_is_named(stack):
    estimator = denm.Estimator(RING12, FREQUENCY)
    assert estimator.estimate_many(stack[:0]) == []
    with pytest.raises(ValueError, match=r"shape \(K, 12, 12\), not \(12, 12\)"):
        estimator.estimate_many(stack[0])
    with pytest.raises(ValueError, match="one number or 3, not 2"):
        estimator.estimate_many(stack[:3], [1, 2])
