"""A signal that does not fit gets a status that says what to do, and no confident bearing."""

import numpy as np
import pytest
from gnuradio import denm
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from flaws import received
from flowgraphs import results_of
from signals import FREQUENCY, GRID9, RING5, RING8, RING12, azimuth_error, result_of, spread_out

SCRAMBLE = np.exp(2j * np.pi * np.random.default_rng(1).random((12, 1)))


def is_misleading(sources, truth):
    return any(azimuth_error([s], truth) > max(3 * s.azimuth_std_deg, 3) for s in sources)


@pytest.mark.parametrize(("array", "pair"), [(RING5, (1, 3)), (RING8, (2, 6)), (GRID9, (0, 5))])
def test_swapped_cables_are_named(array, pair):
    """From some directions the two antennas have nearly one phase, and the swap does no harm."""
    named = misleading = 0
    for seed in range(20):
        truth = spread_out(seed)
        x = received(array, truth, 20, 1024, seed, phase_deg=1.5)
        x[list(pair)] = x[list(pair[::-1])]
        result = result_of(array, x)
        if "swapped: check the cables" in result.status:
            assert "{} and {}".format(*pair) in result.status
            named += 1
        misleading += result.status == "ok" and is_misleading(result.sources, truth)
    assert named >= 12 and misleading <= 1


@pytest.mark.parametrize("options", [{}, {"num_sources": 1}, {"elevation_range": (0, 0)}])
def test_a_lost_calibration_does_not_fit(options):
    for seed in range(10):
        truth = spread_out(seed, elevation=0)
        result = result_of(RING12, SCRAMBLE * received(RING12, truth, 20, 512, seed), **options)
        assert "does not fit the array: check its calibration" in result.status
        assert all(source.azimuth_std_deg > 45 for source in result.sources)
        assert len(result.sources) == options.get("num_sources", 0)


@pytest.mark.parametrize("limits", [{"azimuth_range": (0, 90)}, {"elevation_range": (70, 90)}])
def test_a_source_outside_the_limits_is_no_fault(limits):
    result = result_of(RING8, received(RING8, [(220, 20)], phase_deg=2), **limits)
    assert (result.status, result.sources) == ("ok", ())


def test_a_stream_that_has_stopped_fitting_is_told_from_one_that_never_did():
    x = received(RING12, [(100, 20)], 20, 12_000)
    jumped = np.c_[x[:, :4000], SCRAMBLE * x[:, 4000:10_000], x[:, 10_000:]]
    stopped, never = (
        results_of(y, denm.direction_finder(RING12, FREQUENCY, window=1000))
        for y in (jumped, SCRAMBLE * x)
    )
    assert [len(result["sources"]) for result in stopped] == [1] * 4 + [0] * 6 + [1] * 2
    assert "does not fit" in stopped[4]["status"]  # one window may be a passing reflection
    assert "stopped fitting" in stopped[9]["status"] and "calibrate again" in stopped[9]["status"]
    assert stopped[10]["status"] == "ok"
    assert len(never) == 12 and all("does not fit" in result["status"] for result in never)


@st.composite
def windows(draw):
    """Any numbers at all, or the moments of any samples, or of a wave with channels spoilt."""
    size = draw(st.integers(2, 8))
    array = draw(st.sampled_from([denm.Array.uca(size, 0.07 * size), denm.Array.ula(size, 0.45)]))
    kind = draw(st.sampled_from(["numbers", "samples", "wave"]))
    anything = arrays(complex, size, elements=st.complex_numbers())
    if kind == "numbers":
        matrix = draw(arrays(complex, (size, size), elements=st.complex_numbers()))
        return array, matrix, draw(st.none() | anything)
    if kind == "samples":
        x = draw(arrays(complex, (size, 9), elements=st.complex_numbers(max_magnitude=1e100)))
    else:
        seed = draw(st.integers(0, 99))
        x = received(array, spread_out(seed, 1 + seed % 3), 30, 64, seed).astype(complex)
        rows = draw(
            st.permutations(range(size)) | arrays(int, size, elements=st.integers(0, size - 1))
        )
        factors = arrays(complex, (size, 1), elements=st.sampled_from([1, 0, -1, 1j, 1e-3, 1e4]))
        x = x[rows] * draw(factors) + draw(factors)
    return array, x @ x.conj().T / x.shape[1], draw(st.just(x.mean(axis=1)) | st.none() | anything)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("coherent", [False, True])
@pytest.mark.parametrize("count", ["auto", 1, 7])
@given(window=windows(), snapshots=st.sampled_from([None, 1, 9, 64, 10**9]))
def test_no_window_raises_or_gives_nonsense(window, snapshots, count, coherent):
    array, matrix, mean = window
    count = count if count == "auto" else min(count, len(array) - 1)
    estimator = denm.Estimator(array, FREQUENCY, count, coherent=coherent)
    result = estimator.estimate(matrix, snapshots, mean)
    assert result.status and len(result.sources) < len(array)
    for source in result.sources:
        assert np.isfinite(source).all() and 0 <= source.fit <= 1
        assert 0 <= source.azimuth_deg < 360 and -90 <= source.elevation_deg <= 90
        assert 0 < source.azimuth_std_deg <= 90 and 0 < source.elevation_std_deg <= 45
