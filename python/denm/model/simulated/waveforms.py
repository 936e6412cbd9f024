"""What an emitter sends, at a power of 1, and filters that delay it."""

import math
from collections.abc import Callable

import numpy as np
import scipy.fft

from ..scene import Emitter, white_noise

_LEAST_BINS = 32  # across a signal, which keeps its edges steep
_SHORTEST_HOP, _LONGEST_HOP = 2**12, 2**19
_CARRIER_RISE = 5e-4  # seconds: a keyed carrier without clicks across the whole band
DELAY_REACH = 48  # taps to either side: a delay is exact over the middle 93% of the band


class Pieces:
    """Cuts a stream that is made piece by piece in any other way. Time is the last axis."""

    def __init__(self, make: Callable[[], np.ndarray]) -> None:
        self._make = make
        self._rest: np.ndarray = np.zeros(0, np.complex64)

    def take(self, count: int) -> np.ndarray:
        parts = [self._rest] if self._rest.size else [self._make()]
        while sum(part.shape[-1] for part in parts) < count:
            parts.append(self._make())
        whole = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)
        self._rest = whole[..., count:]
        return whole[..., :count]


class NoiseBand:
    """Gaussian noise between two frequencies, given in cycles a sample.

    Frames of random bins fade into each other, which costs a fraction of filtering white noise.
    What lies outside the receiver's band is lost.
    """

    def __init__(self, centre: float, width: float, rng: np.random.Generator) -> None:
        width = max(width, 0.5 / _LONGEST_HOP)
        hop = 2 ** math.ceil(math.log2(_LEAST_BINS / 2 / width))
        self._hop, self._rng = min(max(hop, _SHORTEST_HOP), _LONGEST_HOP), rng
        size = 2 * self._hop
        bins, half = np.arange(-self._hop, self._hop), width * size / 2
        covered = np.clip(half + 0.5 - np.abs(bins - centre * size), 0, 1)
        self._bins = bins[covered > 0]
        self._levels = np.sqrt(covered[covered > 0] / (2 * half)).astype(np.float32)
        # Its square and its neighbour's add up to 1, and its skirts fall 18 dB an octave.
        fade = np.sin(np.pi / 2 * np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2)
        self._fade = fade.astype(np.float32)
        self._tail = self._frame()[self._hop :]
        self.take = Pieces(self._next).take

    def _frame(self) -> np.ndarray:
        spectrum = np.zeros(2 * self._hop, np.complex64)
        spectrum[self._bins] = self._levels * white_noise(self._rng, 1, len(self._bins))[0]
        return scipy.fft.ifft(spectrum, norm="forward") * self._fade

    def _next(self) -> np.ndarray:
        frame = self._frame()
        piece, self._tail = frame[: self._hop] + self._tail, frame[self._hop :]
        return piece


def carrier(cycles: float, start: int, count: int) -> np.ndarray:
    return np.exp(2j * np.pi * (cycles * (start + np.arange(count)) % 1)).astype(np.complex64)


def keying(emitter: Emitter, is_carrier: bool, times: np.ndarray) -> np.ndarray | None:
    """Return the amplitude at these times, or None for an emitter that is always on."""
    if emitter.start_s is None and emitter.on_s is None:
        return None
    length, since = emitter.on_s or math.inf, times - (emitter.start_s or 0.0)
    if period := emitter.period_s:
        if length >= period:
            length = math.inf
        else:  # counted from the middle of the pause, so that each edge is whole
            since -= period * np.maximum(np.floor((since + (period - length) / 2) / period), 0)
    rise = _CARRIER_RISE if is_carrier else 2 / (emitter.bandwidth_hz or math.inf)
    rise = min(rise, length / 10, (period or math.inf) - length if length < math.inf else rise)
    if rise == 0:
        return ((since >= 0) & (since < length)).astype(np.float32)
    inside = np.clip(np.minimum(since, length - since) / rise + 0.5, 0, 1).astype(np.float32)
    return np.sin(np.float32(np.pi / 2) * inside)


def delay_taps(delays: np.ndarray, reach: int) -> np.ndarray:
    """Return a filter for each delay, in samples. All are late by a further `reach`."""
    lags = np.arange(-reach, reach + 1) - delays[:, None]
    taper = np.cos(np.pi / 2 * np.clip(lags / DELAY_REACH, -1, 1)) ** 3
    taps = np.sinc(lags) * taper
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


class Filter:
    """Convolves one piece after another with taps that may change."""

    def __init__(self, past: np.ndarray) -> None:
        self._past = past

    def apply(self, piece: np.ndarray, taps: np.ndarray) -> np.ndarray:
        whole, memory = np.concatenate([self._past, piece], axis=-1), self._past.shape[-1]
        self._past, size = whole[..., -memory:], scipy.fft.next_fast_len(whole.shape[-1])
        filtered = scipy.fft.ifft(scipy.fft.fft(whole, size) * scipy.fft.fft(taps, size))
        return filtered[..., memory : whole.shape[-1]]
