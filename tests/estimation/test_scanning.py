"""Whole scans of bands whose emissions are known."""

import numpy as np
import pytest
from gnuradio import denm

from bands import (
    RATE,
    Sent,
    belongs,
    received,
    scanned,
    scanner_for,
    tally,
    through_a_filter,
    white,
)
from signals import FREQUENCY, RING5, RING12, steering

LASTING = 3  # results in 0.7 s
PLAIN = [Sent(-100e3, 40, 15), Sent(50e3, 200, 12, 0.3, 0.02, 1e3, "tone"), Sent(150e3, 300, -3)]
SCENES = {
    "a blip": ([Sent(90e3, 10, 10, 0.2, 0.001, 100e3)], [1]),
    "a hopper": ([Sent(25e3 * (3 * k % 7), 70, 15, 0.01 * k, 0.005) for k in range(9)], [1] * 9),
    "broadcast FM": ([Sent(100e3, 100, 25, width=150e3, shape="music")], [LASTING]),
    "a slow chirp": ([Sent(0, 100, 10, 0.1, 0.2, 125e3, "chirp")], [1]),
    "a weak neighbour": ([Sent(50e3, 0, 60), Sent(75e3, 140, 10)], [LASTING] * 2),
    "one channel for two": ([Sent(50e3, 30), Sent(50e3, 150)], [LASTING] * 2),
    "a modulated signal at the centre": ([Sent(0, 70, 15)], [LASTING]),
    "wide and below the noise": ([Sent(0, 100, -6, width=200e3, shape="noise")], [LASTING]),
    "sidelobes": ([Sent(-50e3, 40, 45, 0.1, 0.1, 20e3, "keyed")], [1]),
    "sidelobes that fill the band": ([Sent(-50e3, 40, 35, width=20e3, shape="keyed")], [LASTING]),
    "one mast": ([Sent(25e3 * k, 70, 15 + 5 * k) for k in range(1, 4)], [LASTING] * 3),
    "a crowded band": (
        [
            Sent(50e3 * k - 275e3, 83 * k, 10 + k % 4 * 8, width=40e3, shape="noise")
            for k in range(12)
        ],
        [LASTING] * 12,
    ),
}


@pytest.mark.parametrize("scene", SCENES)
def test_each_emission_gets_its_results_and_nothing_else_does(scene):
    sents, counts = SCENES[scene]
    assert tally(scanned(received(sents, 0.7)), sents) == (counts, [])


def with_an_image(x):
    return x + 0.05 * np.exp(1j * np.arange(5))[:, None] * x.conj()


def with_gain_steps(x):
    return x * np.repeat([1, 4, 0.4], [100_000, 200_000, 120_000])


FLAWS = {
    "slopes and DC": lambda x: through_a_filter(x) + 3,
    "gain steps": with_gain_steps,
    "a gain that drifts": lambda x: x * np.geomspace(1, 3, x.shape[1]),
    "a late start": lambda x: x * (np.arange(x.shape[1]) > 4000),
    "tiny samples": lambda x: 1e-9 * x,
    "huge samples": lambda x: 1e9 * x,
}


@pytest.mark.parametrize("flaw", FLAWS)
def test_a_receivers_flaws_are_not_emissions(flaw):
    counts, strays = tally(scanned(FLAWS[flaw](received(PLAIN, 0.7))), PLAIN)
    assert counts[:2] == [LASTING, 1] and 3 <= counts[2] <= 5 and not strays


def test_an_image_is_no_emission_but_a_signal_beneath_it_is():
    sents = [
        Sent(-50e3, 40, 50),
        Sent(50e3, 250, 10, 0.1, 0.1),
        Sent(120e3, 9, 40, 0.1, 0.003, 5e4),
    ]
    assert tally(scanned(with_an_image(received(sents, 0.24))), sents) == ([1, 1, 1], [])


def test_the_image_of_two_transmitters_goes_and_a_signal_there_keeps_its_wavefront():
    sents = [Sent(-50e3, 40, 40), Sent(-50e3, 160, 40), Sent(50e3, 250, 25, 0.1, 0.1)]
    counts, strays = tally(scanned(with_an_image(received(sents, 0.24))), sents)
    assert min(counts) == counts[2] == 1 and not strays


def test_correlated_noise_is_no_second_transmitter():
    sents = [Sent(-100e3, 40), Sent(50e3, 200, 15, 0.3, 0.02), Sent(150e3, 300, 5)]
    rng, x = np.random.default_rng(1), received(sents, 0.7)
    mixing = 0.7 * np.exp(2j * np.pi * rng.random((5, 5)))  # equal noise in each channel
    results = scanned(x + mixing @ white(rng, *x.shape))
    assert tally(results, sents) == ([LASTING, 1, LASTING], [])
    noise = (1 + np.sum(np.abs(mixing) ** 2) / 5) * results[0].bandwidth_hz / sents[0].width
    assert results[0].sources[0].snr_db == pytest.approx(20 - 10 * np.log10(noise), abs=1)


def test_a_carrier_far_below_the_noise_is_found_if_it_lasts():
    sents = [Sent(77e3, 123, -8, width=4e3, shape="tone")]
    counts, strays = tally(scanned(received(sents, 0.9)), sents, within=8)
    assert 2 <= counts[0] <= 5 and not strays


def test_replies_without_a_pause_are_parted_by_their_directions():
    sents = [Sent(100e3, 100 + 100 * k, 20, 0.05 + 0.06 * k, 0.06) for k in range(3)]
    results = scanned(received(sents))
    assert len(results) == 3
    for result, sent in zip(results, sents):
        assert belongs(result, result.sources[0], sent)
        assert result.sample_count / RATE == pytest.approx(0.06, abs=0.004)


def test_what_spills_from_a_neighbour_is_not_a_second_transmitter():
    sents = [
        Sent(12.5e3 * k, 77 * k, 20 + k % 3 * 5, width=9e3, shape="noise") for k in range(1, 7)
    ]
    sents += [Sent(-30e3, 10, 60, 0.1, 0.03, 1e3, "tone")]
    counts, strays = tally(scanned(received(sents, 0.24)), sents)
    assert min(counts) >= 1 and not strays


def test_a_signal_that_fills_the_band_is_reported_and_hides_no_stronger_one():
    sents = [Sent(0, 100, 15, width=590e3, shape="noise"), Sent(100e3, 300, 30, 0.3, 0.05)]
    results = scanned(received(sents, 0.44))
    assert sorted(round(result.bandwidth_hz / 3e5) for result in results) == [0, 2, 2]
    assert tally(results, sents)[1] == []


@pytest.mark.parametrize(
    ("array", "rate"),
    [
        (RING12, RATE),
        (denm.Array.uca(32, 2), RATE),
        (denm.Array.uca(3, 0.25), RATE),
        (RING5, 48e3),
        (RING5, 8e6),
    ],
)
def test_other_arrays_and_rates(array, rate):
    sents = [Sent(-0.2 * rate, 40, 15, width=rate / 20), Sent(0.3 * rate, 200, 20, 0.04, 0.04, 2e3)]
    results = scanned(received(sents, 0.12, rate, array), rate, array)
    assert tally(results, sents, rate=rate) == ([1, 1], [])


def test_each_emission_is_steered_at_its_own_frequency():
    line, centre = denm.Array([(0, 0, 0), (30, 0, 0), (70, 0, 0), (0, 40, 0)]), 1.5e6
    sents = [Sent(-250e3, 30, 30), Sent(250e3, 30, 30)]
    results = scanned(received(sents, 0.2, array=line, centre=centre), RATE, line, centre)
    assert [result.sources[0].elevation_deg for result in results] == pytest.approx([10, 10], abs=3)


def test_a_short_bursts_snr_and_width_are_its_own():
    (result,) = scanned(received([Sent(90e3, 10, 15, 0.1, 0.001, 100e3, "noise")], 0.15))
    assert result.sources[0].snr_db == pytest.approx(15, abs=1.5)
    assert result.bandwidth_hz == pytest.approx(100e3, rel=0.15)
    assert result.frequency_hz == pytest.approx(FREQUENCY + 90e3, abs=8e3)


def test_bad_samples_give_one_status_each_time_and_no_bearing():
    x = received(PLAIN[:1], 0.4)
    x[2, 60_000], x[:, 120_000:150_000] = np.nan, 0
    results = scanned(x)
    assert [r.status for r in results if r.status != "ok"] == ["non-finite samples", "silence"]
    assert tally(results, PLAIN[:1]) == ([3], [])


def test_watched_channels_always_report_and_ignored_ranges_never():
    sents = [Sent(-100e3, 40), Sent(100e3, 200), Sent(150e3, 300)]
    watch = [(FREQUENCY + 20e3, 12.5e3), (FREQUENCY + 150e3, 12.5e3), (2 * FREQUENCY, 1e3)]
    results = scanned(received(sents, 0.7), watch=watch, ignore=[(FREQUENCY, FREQUENCY + 3e5)])
    assert tally(results, sents) == ([LASTING, 0, LASTING], [])
    empty = [(result.frequency_hz, result.bandwidth_hz) for result in results if not result.sources]
    assert empty == watch[:1] * LASTING


def test_overload_skips_the_weakest_and_counts_them():
    sents = [
        Sent(40e3 * k - 220e3, 30 * k, 30 if k % 4 == 0 else 12, 0.02 * n, 0.005)
        for k in range(12)
        for n in range(50)
    ]
    scanner = scanner_for(max_rate=300)
    results = scanner.feed(received(sents, 1)) + scanner.flush()
    counts = np.reshape(tally(results, sents, within=8)[0], (12, 50))
    assert scanner.found == 600 and scanner.skipped == 600 - len(results)
    assert 300 <= len(results) <= 450 and counts[::4].all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"watch": "433e6"}, "watch must be a list"),
        ({"watch": [433e6]}, "two numbers"),
        ({"watch": [(433e6, 434e6)]}, "below its centre"),
        ({"ignore": [(2e6, 1e6)]}, "from low to high"),
        ({"ignore": [(1, 2)] * 300}, "256 entries"),
        ({"max_rate": 0}, "max_rate"),
        ({"band": {"resolution_hz": 1}}, "resolution_hz must be a number from"),
        ({"band": {"report_interval": 0}}, "report_interval"),
        ({"rate": 0}, "sample_rate"),
    ],
)
def test_bad_settings_are_named(options, words):
    with pytest.raises(ValueError, match=words):
        scanner_for(**options)


def test_real_meter_bursts_each_get_their_bearing(measured):
    """One receiver's cuts, each given a direction, over noise that drowns their own."""
    raw = np.fromfile(measured("meters") / "sample.cu8", np.uint8).astype(np.float32) - 127.4
    cuts, rate, step = raw.view(np.complex64).reshape(15, -1), 2.556e6, 60_000
    x = 7 * white(np.random.default_rng(0), 5, 16 * step)
    for k, cut in enumerate(cuts, 1):
        x[:, k * step - 9000 :][:, : len(cut)] += steering(RING5, [(23 * k, 10)]) * cut
    results = scanned(x, rate)
    turns = [(round(result.sample_offset / step), result.sources) for result in results]
    assert {k for k, _ in turns} == set(range(1, 16)) and len(results) < 40
    for k, (source,) in turns:
        assert source.azimuth_deg == pytest.approx(23 * k, abs=1 + 3 * source.azimuth_std_deg)
