from fractions import Fraction
from itertools import chain

import numpy as np
import pytest
from gnuradio.denm.streams.clock import Mark
from gnuradio.denm.streams.selection import Selector
from hypothesis import given, settings
from hypothesis import strategies as st

from signals import noise

# Rate, bandwidth and decimation: usual, prime, least, greatest, and with a short first stage.
SETTINGS = [
    (2.4e6, 12.5e3, None),
    (2.425e6, 12.5e3, None),
    (1e6, 25e3, 1),
    (1e6, 25e3, 32),
    (2.4e6, 200e3, None),
    (1e6, 120e3, None),
    (1e6, 200e3, None),
    (1e6, 800e3, None),
]


def through(tones_hz, rate, width, decimation):
    """Send a channel for each tone. Return the outputs, and the time of each sample."""
    offset = 0.31 * (rate - width)
    selector = Selector(len(tones_hz), rate, 1e8, offset, width, decimation)
    selector.expect([Mark(0, Fraction(0))])
    times = np.arange(int(80 * rate / width)) / rate
    samples, (mark,), _ = selector.feed(np.exp(2j * np.pi * np.outer(tones_hz + offset, times)))
    assert mark.frequency == 1e8 + offset
    return samples, float(mark.time) + np.arange(samples.shape[1]) / mark.rate


@pytest.mark.parametrize(("rate", "width", "decimation"), SETTINGS)
def test_the_channel_passes_unchanged_and_on_time(rate, width, decimation):
    tones = np.linspace(-0.45, 0.45, 19) * width
    samples, times = through(tones, rate, width, decimation)
    ratio = samples / np.exp(2j * np.pi * np.outer(tones, times))
    assert np.abs(ratio - ratio[0, 0] / abs(ratio[0, 0])).max() < 1e-3


@pytest.mark.parametrize(("rate", "width", "decimation"), SETTINGS)
def test_the_edges_are_6_db_down_and_all_beyond_them_is_gone(rate, width, decimation):
    edges, _ = through(np.array([-0.5, 0.5]) * width, rate, width, decimation)
    assert np.abs(edges) == pytest.approx(0.5, abs=0.005)
    near = np.linspace(0.55 * width, min(4.6 * width, rate / 2), 100)
    outside = np.r_[near, -near[::4], np.linspace(0.55 * width, rate - 0.55 * width, 100)]
    samples, _ = through(outside, rate, width, decimation)
    assert 20 * np.log10(np.abs(samples).max()) < -80


def test_the_narrowest_channel_works():
    samples, _ = through(np.array([0.0, 66.0]), 2.4e6, 120, None)
    assert np.abs(samples[0]) == pytest.approx(1, abs=1e-3)
    assert np.abs(samples[1]).max() < 2e-4


BURSTS = noise(np.random.default_rng(0), 2, 40_000) * (np.arange(40_000) % 9000 < 4000)
NEWS = [Mark(0, Fraction(5)), Mark(12_345, frequency=2e8), Mark(29_000, Fraction(9))]
NEWS += [Mark(30_000, clipped=2), Mark(33_000, clipped=0)]


def in_pieces(cuts, decimation):
    selector = Selector(2, 1e5, 1e8, 2e4, 4e3, decimation, squelch_db=-25)
    selector.expect(NEWS)
    samples, marks, levels = zip(*map(selector.feed, np.split(BURSTS, sorted(cuts), axis=1)))
    return np.hstack(samples), [*chain(*marks)], np.array([*chain(*levels)])


@settings(max_examples=25)
@given(st.lists(st.integers(0, 40_000), max_size=30), st.integers(1, 20))
def test_how_the_stream_is_cut_changes_nothing(cuts, decimation):
    (samples, marks, levels), whole = in_pieces(cuts, decimation), in_pieces([], decimation)
    assert np.array_equal(samples, whole[0])
    assert marks == whole[1] and sum(mark.ends_burst for mark in marks) >= 3
    assert levels == pytest.approx(whole[2])


def test_no_output_mixes_what_came_before_a_gap_with_what_came_after():
    selector = Selector(1, 1e5, 1e8, 0, 4e3)
    selector.expect([Mark(5000, gap=True)])
    samples, marks, _ = selector.feed(np.repeat([[1, -1]], 5000, axis=1))
    before, after = np.split(samples[0], [marks[1].offset])
    assert len(before) == len(after) > 250
    assert np.allclose(before, 1, atol=1e-3) and np.allclose(after, -1, atol=1e-3)


def test_samples_that_are_not_finite_spoil_only_their_surroundings():
    stream = np.ones((1, 20_000), np.complex64)
    stream[0, 10_000] = np.nan
    samples = Selector(1, 1e5, 1e8, 0, 4e3).feed(stream).samples
    assert 0 < np.isnan(samples).sum() < 130


@pytest.mark.parametrize(("decimation", "rates"), [(None, [1e4, 5e4]), (4, [2.5e4, 2.5e4])])
def test_a_wider_channel_takes_in_its_neighbour_and_keeps_the_time(decimation, rates):
    selector, times = Selector(1, 1e5, 1e8, 2e4, 5e3, decimation), np.arange(20_000) / 1e5
    selector.expect([Mark(0, Fraction(0))])
    first, second = np.split(np.exp(2j * np.pi * 2.7e4 * times)[None], 2, axis=1)
    narrow = selector.feed(first)
    selector.tune(bandwidth_hz=2e4)
    wide = selector.feed(second)
    assert np.abs(narrow.samples).max() < 1e-4
    assert np.abs(wide.samples) == pytest.approx(1, abs=1e-3)
    assert [mark.rate for mark in narrow.marks + wide.marks] == rates
    (mark,) = wide.marks
    assert mark.gap and mark.offset == narrow.samples.shape[1]
    assert float(mark.time) == pytest.approx(0.1 + 55 / 2e4 / 2, abs=2e-4)  # half the filter


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"bandwidth_hz": 7e4}, "offset_hz"),
        ({"bandwidth_hz": 0}, "bandwidth_hz"),
        ({"offset_hz": None}, "offset_hz"),
    ],
)
def test_a_refused_tuning_changes_nothing(changes, cause):
    refusing, untouched = (Selector(2, 1e5, 1e8, 2e4, 4e3) for _ in range(2))
    with pytest.raises(ValueError, match=cause):
        refusing.tune(**changes)
    assert np.array_equal(refusing.feed(BURSTS).samples, untouched.feed(BURSTS).samples)
