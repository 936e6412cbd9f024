"""The spectrum of one antenna, for flowgraphs that have no scanner to supply it."""

import time
from collections.abc import Callable, Iterable

import numpy as np
import scipy.fft

from ..streams.clock import Clock, Mark
from .history import Allowance
from .waterfall import COLUMNS, ROWS_A_SECOND, Power

_MOST_TRANSFORMS = 256  # in a row: every sample up to 2.6 MS/s, and an even choice above
_FEWEST_BINS = 16
_CATCH_UP = 1.25  # of real time


class Spectra:
    """Gives a `Power` for each tenth of a second. A stream that outruns real time skips some."""

    def __init__(self, rate: float, frequency: float, give: Callable[[Power], None]) -> None:
        self._rate, self._give = rate, give
        self._clock, self._allowance = Clock(rate, frequency), Allowance(_CATCH_UP * ROWS_A_SECOND)
        self._length = max(round(rate / ROWS_A_SECOND), _FEWEST_BINS)
        bins = min(COLUMNS, 2 ** (self._length.bit_length() - 1))
        transforms = min(self._length // bins, _MOST_TRANSFORMS)
        self._taper = np.repeat(np.blackman(bins), 2).astype(np.float32)  # for I and for Q
        self._frames = np.empty((transforms, bins), np.complex64)
        self._stride = self._length // transforms
        self._start, self._is_wanted = -self._length, False

    def _keep(self, samples: np.ndarray, into_row: int) -> None:
        """Copy what falls in this row's frames, each of which opens a stride."""
        transforms, bins = self._frames.shape
        end = into_row + len(samples)
        for frame in range(into_row // self._stride, min(end // self._stride + 1, transforms)):
            start = frame * self._stride
            low, high = max(start, into_row), min(start + bins, end)
            if low < high:
                piece = samples[low - into_row : high - into_row]
                self._frames[frame, low - start : high - start] = piece

    def _power(self) -> Power:
        with np.errstate(all="ignore"):  # samples may be zero, or not finite
            self._frames.view(np.float32)[:] *= self._taper
            spectra = scipy.fft.fft(self._frames, overwrite_x=True).view(np.float32)
            squares = np.einsum("ij,ij->j", spectra, spectra)
            power_db = np.fft.fftshift(10 * np.log10(squares[::2] + squares[1::2]))
        frequency, middle = self._clock.frequency, self._clock.time(self._start + self._length / 2)
        return Power(frequency or 0.0, self._rate, self._start, self._length, middle, power_db)

    def room(self, offset: int) -> int:
        """Return how many samples from this one on `feed` may take."""
        if not 0 <= offset - self._start < self._length:
            self._start, self._is_wanted = offset, self._allowance.take(time.monotonic())
        return self._start + self._length - offset

    def feed(self, offset: int, samples: np.ndarray, marks: Iterable[Mark]) -> None:
        for mark in marks:
            if mark.frequency not in (None, self._clock.frequency) and mark.offset > self._start:
                self._is_wanted = False  # this row would mix two bands
            self._clock.apply(mark)
        if self._is_wanted:
            self._keep(samples, offset - self._start)
            if offset + len(samples) == self._start + self._length:
                self._give(self._power())
