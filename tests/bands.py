"""Bands of emissions with known answers, made without the project's own simulator."""

import warnings
from typing import NamedTuple

import numpy as np
import scipy.fft
from gnuradio import denm
from gnuradio.denm.estimation.scanning import Scanner
from gnuradio.denm.streams.band import Band

from signals import FREQUENCY, RING5, steering, turn

RATE = 600e3


class Sent(NamedTuple):
    """`snr_db` is at one element, within `width`. A wave of mean power 1 replaces the shape."""

    offset: float
    azimuth: float
    snr_db: float = 20
    start: float = 0
    length: float = np.inf
    width: float = 10e3
    shape: str | np.ndarray = "fm"


def white(rng, *shape):
    parts = rng.standard_normal((*shape, 2), np.float32) * np.float32(0.5**0.5)
    return parts.view(np.complex64)[..., 0]


def wave(sent, rng, count, rate):
    t = np.arange(count) / rate
    if not isinstance(sent.shape, str):
        return sent.shape[:count]
    if sent.shape == "noise":
        is_inside = np.abs(np.fft.fftfreq(count, 1 / rate)) < sent.width / 2
        return scipy.fft.ifft(white(rng, count) * is_inside) * count / np.sqrt(is_inside.sum())
    if sent.shape == "keyed":  # square chips, with all their sidelobes
        chips = rng.choice([-1.0, 1.0], int(t[-1] * sent.width) + 1)
        return chips[(t * sent.width).astype(int)]
    if sent.shape == "tone":  # switched hard, so that it clicks
        return np.ones(count)
    if sent.shape == "chirp":
        sweep = t / 0.03 % 1 - 0.5
    else:
        knots = np.arange(0, t[-1] + 1, 4 / sent.width if sent.shape == "fm" else 0.01)
        sweep = np.interp(t, knots, rng.uniform(-0.35, 0.35, len(knots)))
    edges = np.sin(np.pi / 2 * np.clip(np.minimum(t, t[-1] - t) * sent.width / 4, 0, 1)) ** 2
    return edges * np.exp(2j * np.pi * np.cumsum(sweep) * sent.width / rate)


def received(sents, seconds=0.3, rate=RATE, array=RING5, centre=FREQUENCY, seed=0):
    rng = np.random.default_rng(seed)
    x = white(rng, len(array), round(seconds * rate))
    for sent in sents:
        first = round(sent.start * rate)
        count = round(min(sent.length * rate, x.shape[1] - first))
        level = np.sqrt(10 ** (sent.snr_db / 10) * sent.width / rate)
        carrier = np.exp(2j * np.pi * sent.offset / rate * np.arange(count))
        signal = (level * wave(sent, rng, count, rate) * carrier).astype(np.complex64)
        front = steering(array, [(sent.azimuth, 10)], centre + sent.offset).astype(np.complex64)
        x[:, first : first + count] += front * signal
    return x


def through_a_filter(x):
    """Give it the slopes of a receiver, and the flat noise of its converter."""
    slopes = (1 + (np.fft.fftfreq(x.shape[1]) / 0.4) ** 16) ** -0.5
    later = 0.1 * white(np.random.default_rng(1), *x.shape)
    return scipy.fft.ifft(scipy.fft.fft(x) * slopes.astype(np.float32)) + later


def scanner_for(rate=RATE, array=RING5, centre=FREQUENCY, band=None, **options):
    found = Band(len(array), centre, rate, **(band or {}))
    return Scanner(found, denm.Estimator(array, centre), warnings.warn, **options)


def scanned(x, *arguments, marks=(), **options):
    scanner = scanner_for(*arguments, **options)
    scanner.band.expect(marks)
    return scanner.feed(x) + scanner.flush()


def belongs(result, source, sent, rate=RATE, centre=FREQUENCY, within=4):
    start, end = result.sample_offset / rate, (result.sample_offset + result.sample_count) / rate
    return (
        abs(result.frequency_hz - centre - sent.offset) < sent.width / 2 + 2e3
        and start < sent.start + sent.length
        and end > sent.start
        and turn(source.azimuth_deg - sent.azimuth) < within
    )


def tally(results, sents, **options):
    """Return how many bearings each emission got, and those that belong to none."""
    found = [(result, source) for result in results for source in result.sources]
    counts = [sum(belongs(*each, sent, **options) for each in found) for sent in sents]
    return counts, [each for each in found if not any(belongs(*each, s, **options) for s in sents)]
