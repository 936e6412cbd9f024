"""What the receiver does to its channels, from the mixer to the host."""

import math

import numpy as np

from .flaws import Flaws
from .waveforms import DELAY_REACH, Filter, delay_taps


def _column(values: np.ndarray | None, count: int) -> np.ndarray:
    return (np.zeros(count) if values is None else values)[:, None]


class Skew:
    """Delays each channel. The first pieces come out shorter, so that no channel is early."""

    def __init__(self, delays: np.ndarray) -> None:
        self._early = reach = DELAY_REACH + math.ceil(np.abs(delays).max())
        self._taps = delay_taps(delays, reach)
        self._filter = Filter(np.zeros((len(delays), 2 * reach), np.complex64))

    def apply(self, piece: np.ndarray) -> np.ndarray:
        dropped = min(self._early, piece.shape[1])
        self._early -= dropped
        return self._filter.apply(piece, self._taps)[:, dropped:]


class Receiver:
    def __init__(self, gains: np.ndarray, flaws: Flaws, rng: np.random.Generator) -> None:
        count = len(gains)
        self.gain_db = 0.0
        self.clipped = 0
        """A bit for each channel that has reached full scale since this was last cleared."""
        self._gains, self._flaws = gains.astype(np.complex64)[:, None], flaws
        self._skew = None if flaws.skew_samples is None else Skew(flaws.skew_samples)
        self._quadrature = None
        if flaws.iq_gain_db is not None or flaws.iq_phase_deg is not None:
            phase = np.radians(_column(flaws.iq_phase_deg, count))
            gain = 10 ** (_column(flaws.iq_gain_db, count) / 20)
            self._quadrature = (gain * np.exp(1j * phase)).astype(np.complex64)
        self._offsets = None
        if flaws.dc_db is not None:
            offsets = 10 ** (flaws.dc_db / 20) * np.exp(2j * np.pi * rng.random(count))
            self._offsets = offsets.astype(np.complex64)[:, None]

    def apply(self, piece: np.ndarray) -> np.ndarray:
        flaws = self._flaws
        piece = piece if self._skew is None else self._skew.apply(piece)
        piece = piece * self._gains
        if self.gain_db:
            piece *= np.float32(10 ** (self.gain_db / 20))
        if self._quadrature is not None:  # the Q mixer has a gain and a phase of its own
            piece.imag = (piece * self._quadrature).imag
        if self._offsets is not None:
            piece += self._offsets
        if flaws.clip_db is not None:
            parts, full_scale = piece.view(np.float32), 10 ** (flaws.clip_db / 20)
            for channel in np.flatnonzero((np.abs(parts) > full_scale).any(axis=1)).tolist():
                self.clipped |= 1 << channel
            _convert(parts, full_scale, flaws.bits)
        piece[flaws.dead] = 0
        piece[list(flaws.duplicated)] = piece[list(flaws.duplicated.values())]
        return piece


def _convert(parts: np.ndarray, full_scale: float, bits: int | None) -> None:
    """Limit I and Q in place. As in an RTL-SDR, zero lies between two steps."""
    np.clip(parts, -full_scale, full_scale, out=parts)
    if bits is not None:
        step = 2 * full_scale / (2**bits - 1)
        parts[:] = (np.floor(parts / step) + 0.5) * step
