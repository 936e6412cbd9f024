"""Detection alone: samples in, emissions with their covariances out."""

import numpy as np
import pytest
from gnuradio.denm.streams.band import Band
from gnuradio.denm.streams.band_sums import aligned, covariance_of, row_width
from gnuradio.denm.streams.clock import Mark
from gnuradio.denm.streams.spectra import Spectra
from hypothesis import given, settings
from hypothesis import strategies as st

from bands import RATE, Sent, received, through_a_filter, white
from signals import FREQUENCY, RING5


def emissions_of(x, marks=(), cuts=(), **options):
    band = Band(len(x), FREQUENCY, RATE, **options)
    band.expect(marks)
    for piece in np.split(x, sorted(cuts), axis=1):
        band.feed(piece)
    band.flush()
    return band.emissions


@pytest.mark.parametrize(("channels", "bins"), [(2, 64), (5, 128), (7, 1024), (3, 2048)])
def test_the_transform_agrees_with_numpy(channels, bins):
    spectra, rows = Spectra(channels, bins), aligned(bins, row_width(channels))
    spectra.samples[:] = x = white(np.random.default_rng(0), *spectra.samples.shape)
    spectra.measure(16, 1.0, rows, aligned(bins, 16), levels := aligned(bins))
    window = np.blackman(bins + 1)[:-1]
    frames = np.lib.stride_tricks.sliding_window_view(x, bins, axis=1)[:, :: bins // 2]
    cells = np.fft.fftshift(np.fft.fft(frames * window / window.sum()), axes=-1)
    for k in (k for k in range(bins) if abs(k - bins // 2) > 2):
        expected = cells[..., k] @ cells[..., k].conj().T / 16
        assert covariance_of(rows[k], channels) == pytest.approx(expected, abs=1e-5 / bins)
        assert levels[k] == pytest.approx(expected.trace().real, rel=1e-4)


MIXED = [Sent(-90e3, 10), Sent(40e3, 99, 15, 0.05, 0.03), Sent(200e3, 222, -3)]
MIXED_SAMPLES = received(MIXED, 0.28)
MARKS = [Mark(0, 5), Mark(50_001, gap=True), Mark(90_000, frequency=2 * FREQUENCY)]


@settings(max_examples=15)
@given(st.lists(st.integers(0, MIXED_SAMPLES.shape[1]), max_size=40))
def test_the_cuts_of_the_stream_change_nothing(cuts):
    whole, pieces = (emissions_of(MIXED_SAMPLES, MARKS, each) for each in ((), cuts))
    assert len(whole) == len(pieces) >= 7
    for one, other in zip(whole, pieces):
        assert one.window[1:] == other.window[1:]
        assert np.array_equal(one.window.covariance, other.window.covariance)


def test_no_emission_spans_a_gap_or_a_retune():
    for window in (emission.window for emission in emissions_of(MIXED_SAMPLES, MARKS)):
        end = window.offset + window.snapshots
        assert not any(window.offset < mark.offset < end for mark in MARKS)
        assert abs(window.frequency / FREQUENCY - (1 if end <= 90_000 else 2)) < 1e-3
        middle = pytest.approx(5 + (end - window.snapshots / 2) / RATE)
        assert window.time == (middle if end <= 50_001 else None)


def test_a_burst_is_out_soon_after_its_end():
    band, x = Band(5, FREQUENCY, RATE), received([Sent(40e3, 0, 15, 0.05, 0.03)], 0.1)
    band.feed(x[:, : round(0.095 * RATE)])
    (emission,) = band.emissions
    assert emission.window.offset / RATE == pytest.approx(0.05, abs=5e-4)
    assert emission.window.snapshots / RATE == pytest.approx(0.03, abs=1e-3)


def test_an_emission_knows_which_channels_clipped_during_it():
    x = received([Sent(40e3, 0, 20, 0.03 + 0.04 * k, 0.02) for k in range(3)], 0.15)
    changes = [(0.055, 1), (0.06, 0), (0.075, 2), (0.08, 4), (0.095, 8), (0.1, 0)]
    marks = [Mark(round(time * RATE), clipped=channels) for time, channels in changes]
    assert [each.window.clipped for each in emissions_of(x, marks)] == [None, 6, None]


def test_the_snapshots_are_as_independent_as_stated():
    """The squared coherence of two channels of noise has a mean of one over the snapshots."""
    band = Band(5, FREQUENCY, RATE, report_interval=0.02)
    band.watch([(FREQUENCY + 25e3 * k, 12e3 if k % 2 else 2e3) for k in range(1, 11)])
    band.feed(received([], 0.5))
    products = [
        each.window.independent * np.abs(matrix[0, 1:]) ** 2 / (matrix[0, 0] * matrix[1, 1]).real
        for each in band.emissions
        for matrix in [each.window.covariance]
    ]
    assert len(products) > 200 and np.mean(products) == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize("flaw", ["none", "unequal noise", "noise from the sky"])
def test_noise_alone_is_detected_no_more_often_than_stated(flaw):
    x = received([], 4)
    if flaw == "unequal noise":
        x[0] *= 3
    elif flaw == "noise from the sky":
        apart = np.linalg.norm(RING5.positions[:, None] - RING5.positions, axis=-1)
        x = np.linalg.cholesky(np.eye(5) + 2 * np.sinc(apart)).astype(np.complex64) @ x
    assert len(emissions_of(through_a_filter(x) + 2, false_alarm=0.25)) <= 3  # one is expected


def test_the_spectrum_and_floor_are_in_decibels_over_full_scale():
    band, t = Band(5, FREQUENCY, RATE), np.arange(150_000)
    band.spectrum_tiles = 10
    band.feed(0.01 * received([], 0.25) + 0.1 * np.exp(2j * np.pi * 40 / 256 * t))
    spectrum = band.spectra[-1]
    assert spectrum.power_db.argmax() == 128 + 40
    assert spectrum.power_db.max() == pytest.approx(-20, abs=0.1)
    noise_db = 10 * np.log10(0.01**2 * 1.727 / 256)  # a Blackman window's bin is 1.727 wide
    assert spectrum.floor_db == pytest.approx(noise_db, abs=2)
    assert np.median(spectrum.floor_db) == pytest.approx(noise_db, abs=0.1)


@settings(max_examples=25)
@given(st.lists(st.tuples(st.sampled_from([0, 1e-30, 1e-17, 1e-3, 1e5, 1e17, 1e30, np.nan, np.inf]),
                          st.integers(0, 40_000), st.integers(1, 20_000), st.integers(0, 5)),
                max_size=4))  # fmt: skip
def test_bad_samples_raise_nothing_and_the_scan_recovers(faults):
    x = MIXED_SAMPLES.copy()
    with np.errstate(all="ignore"):
        for factor, start, count, first_channel in faults:
            x[first_channel % 5 :, start : start + count] *= factor
    late = emissions_of(np.c_[x, received([Sent(120e3, 0, 15, 0.2, 0.02)], 0.25)])
    assert any(
        abs(each.window.frequency - FREQUENCY - 120e3) < 2e3 and each.bandwidth_hz < 20e3
        for each in late
    )
