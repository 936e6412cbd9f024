"""Delays between channels that hear one reference, and what to tell the user about them."""

import math

import numpy as np
from scipy import fft, ndimage, optimize, special

_NEGLIGIBLE = 0.02  # samples: it turns a signal at the band's very edge by under 4 degrees
_SLICES, _SHORTEST_SLICE, _FEWEST_TRIALS = 257, 32, 8
_FALSE_ALARM = 1e-6
_LEAST_GAIN = 1e-6  # in coherence: less can come of rounding alone
_BANDS = 1024  # a spectrum in so many parts is smooth, yet shows a narrow signal


def longest_look(channels: int) -> int:
    """Return how many samples to look at. Delays of up to half as many are found."""
    return min(2**18, 2**22 // channels)


def _weighted_spectrum(stream: np.ndarray, size: int) -> np.ndarray:
    """Return a padded spectrum in which the noise beside a narrow signal counts for little."""
    spectrum = fft.fft(stream, size)
    power = ndimage.uniform_filter1d(np.abs(spectrum) ** 2, size // _BANDS, mode="wrap")
    return spectrum * np.minimum(power / (power.mean() + 1e-30), 1)


def _best_lag(reference: np.ndarray, spectrum: np.ndarray) -> float:
    """Return the lag at which a channel, given as its padded spectrum, correlates best."""
    size, frequencies = len(spectrum), fft.fftfreq(len(spectrum))
    cross = spectrum * reference.conj()
    whole = (int(np.abs(fft.ifft(cross)).argmax()) + size // 2) % size - size // 2
    cross = cross * np.exp(2j * np.pi * frequencies * whole)
    bands, centres = (each.reshape(_BANDS, -1).mean(axis=1) for each in (cross, frequencies))
    best = optimize.minimize_scalar(
        lambda lag: -abs(np.sum(bands * np.exp(2j * np.pi * centres * lag))),
        bounds=(-1, 1),
        method="bounded",
    )
    return whole + float(best.x)


def _coherences(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return that of each row of one with the same row of the other."""
    powers = [np.sum(np.abs(rows) ** 2, axis=1, dtype=float) for rows in (first, second)]
    products = np.sum(first * second.conj(), axis=1, dtype=complex)
    return np.abs(products) / np.sqrt(powers[0] * powers[1] + 1e-300)


def _is_above_zero(gains: np.ndarray) -> bool:
    """Student's test."""
    if len(gains) < _FEWEST_TRIALS:
        return False
    margin = -special.stdtrit(len(gains) - 1, _FALSE_ALARM) * gains.std(ddof=1)
    return bool(gains.mean() > max(margin / math.sqrt(len(gains)), _LEAST_GAIN))


def find_delays(samples: np.ndarray) -> tuple[np.ndarray, float]:
    """Return each channel's lag behind channel 0, and the least share of coherence that one leaves.

    Lags are in samples, and NaN where nothing shows one. A correlation always peaks somewhere,
    also for a tone or for noise alone. So the peak is first sought with every other slice of
    channel 0, and counts only if it also suits the slices between.
    """
    delays, kept = np.full(len(samples), np.nan), 1.0
    count = min(_SLICES, samples.shape[1] // _SHORTEST_SLICE)
    count -= 1 - count % 2  # with both ends in the search, a repeating signal gives its least lag
    if count < 2 * _FEWEST_TRIALS or not 0 < (scale := np.abs(samples).max()) < np.inf:
        return delays, kept
    width = samples.shape[1] // count
    length = count * width
    samples = samples[:, :length] / scale
    samples -= samples.mean(axis=1, keepdims=True)  # DC offsets correlate at every lag
    size = _BANDS * fft.next_fast_len(math.ceil(2 * length / _BANDS))
    whole = _weighted_spectrum(samples[0], size)
    sought = _weighted_spectrum(samples[0] * (np.arange(length) // width % 2 == 0), size)
    starts = np.arange(1, count, 2) * width
    trials = starts[:, None] + np.arange(width)
    powers = np.sum(np.abs(samples[0, trials]) ** 2, axis=1)
    is_on = powers >= powers.mean() / 2  # the reference may come in bursts
    for m in range(1, len(samples)):
        spectrum = fft.fft(samples[m], size)
        lag = _best_lag(sought, spectrum)
        if abs(lag) < _NEGLIGIBLE / 2:
            continue
        aligned = fft.ifft(spectrum * np.exp(2j * np.pi * fft.fftfreq(size) * lag))
        rows = trials[is_on & (starts + lag >= 0) & (starts + width + lag <= length)]
        before, after = (_coherences(samples[0, rows], x[rows]) for x in (samples[m], aligned))
        if _is_above_zero(after - before):
            delays[m], kept = _best_lag(whole, spectrum), min(kept, before.sum() / after.sum())
    return delays, kept


def describe_delays(delays: np.ndarray) -> str | None:
    """Name the channels that are out of step with most others, and the remedy. None if none is."""
    differences = delays - delays[:, None]
    base = int(np.sum(np.abs(differences) < _NEGLIGIBLE, axis=1).argmax())
    odd = {m: lag for m, lag in enumerate(differences[base]) if abs(lag) >= _NEGLIGIBLE}
    if not odd:
        return None
    lags = ", ".join(
        f"channel {m} is {abs(lag):.2f} samples {'late' if lag > 0 else 'early'}"
        for m, lag in odd.items()
    )
    parts = [f"the channels are out of step, with delays against channel {base}: {lags}"]
    if any(round(lag) for lag in odd.values()):
        parts += [
            "Start all channels at one instant, or take out the whole samples with a Skip Head "
            "block on a late channel and a Delay block on an early one"
        ]
    if any(abs(lag - round(lag)) >= _NEGLIGIBLE for lag in odd.values()):
        parts += [
            "For a fraction of a sample, check that the channels share one clock and have equal "
            "cables and filters, or calibrate and find directions behind a Channel Selector"
        ]
    return ". ".join(parts)
