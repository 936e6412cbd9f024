from fractions import Fraction

import numpy as np
import pytest
from gnuradio.denm.streams.clock import Mark
from gnuradio.denm.streams.windows import Windows
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from signals import covariance_of, noise

X = noise(np.random.default_rng(0), 3, 30_000).astype(np.complex64)


def cut(x, cuts=(), marks=(), **options):
    windows, found = Windows(len(x), **options), []
    windows.expect(marks)
    for piece in np.split(x, sorted(cuts), axis=1):
        while piece.shape[1]:
            done, taken = windows.feed(list(piece), 3)
            found, piece = found + done, piece[:, taken:]
    return found


@given(st.integers(50, 20_000), st.sampled_from([0, 0, 0.3, 0.8]), st.lists(st.integers(0, 30_000)))
def test_every_window_is_right_and_the_same_however_the_stream_is_cut(window, share, cuts):
    options = {"window": window, "overlap": int(share * window)}
    whole, pieces = cut(X, **options), cut(X, cuts, **options)
    starts = range(0, X.shape[1] - window + 1, window - options["overlap"])
    assert [w.offset for w in whole] == list(starts)
    assert np.allclose(
        whole[-1].covariance, covariance_of(X[:, starts[-1] :][:, :window]), atol=1e-5
    )
    for one, other in zip(whole, pieces, strict=True):
        assert all(map(np.array_equal, one, other))


def test_averaging_weighs_the_past_and_forgets_a_bad_window():
    x = X[:, :500].copy()
    x[1, 250] = np.nan
    own = [covariance_of(part) for part in np.split(x, 5, axis=1)]
    found = cut(x, window=100, averaging=0.5)
    assert np.allclose(found[1].covariance, (0.5 * own[0] + own[1]) / 1.5, atol=1e-6)
    assert found[1].independent == pytest.approx(100 * 1.5**2 / 1.25)
    assert not np.isfinite(found[2].covariance).all()
    assert np.allclose(found[3].covariance, own[3], atol=1e-6)


@pytest.mark.parametrize(
    ("news", "second"),
    [
        (Mark(150, Fraction(23, 2), 100.0, 1e6), (100, 11.5, 1e6)),
        (Mark(150, frequency=1e6), (100, 11.5, 1e6)),
        (Mark(150, Fraction(20), 100.0, 1e6), (150, 20.5, 1e6)),
        (Mark(150, frequency=2e6), (150, 12.0, 2e6)),
        (Mark(150, rate=200.0), (150, 11.75, 1e6)),
        (Mark(150, rate=100.0, frequency=1e6), (150, None, 1e6)),
    ],
    ids=["same clock", "same frequency", "overflow", "retune", "new rate", "overflow, no clock"],
)
def test_only_a_real_break_ends_a_window(news, second):
    found = cut(X[:, :260], marks=[Mark(0, Fraction(10), 100.0, 1e6), news], window=100)
    assert [(w.offset, w.time, w.frequency) for w in found] == [(0, 10.5, 1e6), second]


@pytest.mark.parametrize("factor", [1, 2, 8, 40])
def test_oversampled_noise_is_worth_fewer_snapshots(factor):
    x = signal.resample(noise(np.random.default_rng(1), 5, 40_960 // factor), 40_960, axis=1)
    assert cut(x.astype(np.complex64))[-1].independent == pytest.approx(8192 / factor, rel=0.25)


def test_a_mean_is_given_only_where_it_is_more_than_chance():
    offset = np.array([0.1, 0, -0.05j])
    assert [w.mean for w in cut(X)] == [None] * 3
    for window in cut(X + offset[:, None].astype(np.complex64)):
        assert window.mean == pytest.approx(offset, abs=0.04)


def test_a_window_knows_which_channels_clipped_in_it():
    marks = [Mark(150, clipped=1), Mark(160, clipped=4), Mark(300, clipped=0)]
    assert [w.clipped for w in cut(X[:, :400], marks=marks, window=100)] == [None, 5, 4, None]


def test_a_huge_window_needs_no_buffer_unless_it_overlaps():
    assert cut(X, window=2**40) == []
    with pytest.raises(ValueError, match="a window that overlaps"):
        Windows(3, 2**30, 1)
