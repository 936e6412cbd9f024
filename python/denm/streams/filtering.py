"""Mixes, filters and decimates M streams alike, however they are cut."""

import math
from collections.abc import Sequence

import numpy as np

from ..numerics import lanes
from ..numerics.jit import kernel
from ..numerics.lanes import WIDTH

_REJECTION_DB = 85.0  # to be sure of 80 dB, since Kaiser's rules are rough for short filters
_SKIRT = 0.1  # of the bandwidth: from flat to rejected. Half as much doubles the delay.
_MIDDLE_RATE = 4  # bandwidths, between the two stages: it about balances their costs
_SAMPLES_A_LANE = WIDTH // 2


def _low_pass(cutoff: float, skirt: float) -> np.ndarray:
    """Return an odd number of taps by Kaiser's rules. Frequencies are shares of the rate."""
    half = math.ceil((_REJECTION_DB - 7.95) / (2.285 * 2 * math.pi * skirt) / 2) + 1
    window = np.kaiser(2 * half + 1, 0.1102 * (_REJECTION_DB - 8.7))
    taps = np.sinc(2 * cutoff * np.arange(-half, half + 1)) * window
    return taps / taps.sum()


@kernel
def _filter(
    parts: np.ndarray, taps: np.ndarray, first: int, step: int, phases: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out`, with its sample n turned by `phases[n]`.

    `parts` has a row of I, Q, I, Q... for each channel. `taps[branch]` has a row of real parts and
    one of imaginary parts, each written twice to meet both I and Q. `first` and `step` count in
    branches, which are fractions of a sample.
    """
    for n in range(len(phases)):
        sample, branch = divmod(first + n * step, len(taps))
        turn = complex(math.cos(phases[n]), math.sin(phases[n]))
        for m in range(len(parts)):
            by_real = by_imaginary = lanes.fill(0.0)
            for i in range(0, taps.shape[2], WIDTH):
                x = lanes.load(parts, (m, 2 * sample + i))
                by_real += x * lanes.load(taps, (branch, 0, i))
                by_imaginary += x * lanes.load(taps, (branch, 1, i))
            out[m, n] = turn * (
                complex(*lanes.sum_pairs(by_real)) + 1j * complex(*lanes.sum_pairs(by_imaginary))
            )


class _Stage:
    """Moves `offset` to 0 Hz, and gives `branches` samples for every `step`.

    `taps` are for a rate `branches` times the input's, and `offset` is a share of that rate. The
    filter is moved up to the signal, so that only what is left after decimating needs mixing.
    """

    def __init__(
        self, channels: int, taps: np.ndarray, branches: int, step: int, offset: float = 0.0
    ) -> None:
        self._branches, self._step, self._turn = branches, step, -2 * math.pi * offset
        self._length = math.ceil((len(taps) / branches + 1) / _SAMPLES_A_LANE) * _SAMPLES_A_LANE
        # Branch b begins b fractions after an input sample, so the padding in front is skipped.
        padded = np.zeros(self._length * branches, complex)
        padded[branches - 1 :][: len(taps)] = taps * np.exp(1j * self._turn * np.arange(len(taps)))
        table = branches * padded.reshape(self._length, branches).T[::-1]
        self._taps = np.stack([table.real, table.imag], 1).astype(np.float32).repeat(2, axis=2)
        self._waiting = np.empty((channels, 0), np.complex64)
        self.restart()

    def restart(self) -> None:
        self._waiting, self._first, self._made = self._waiting[:, :0], 0, 0

    def feed(self, streams: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
        channels, kept = self._waiting.shape
        samples = np.empty((channels, kept + len(streams[0])), np.complex64)
        samples[:, :kept] = self._waiting
        for row, stream in zip(samples, streams):
            row[kept:] = stream
        starts = (samples.shape[1] - self._length + 1) * self._branches
        count = len(range(self._first, starts, self._step))
        phases = self._turn * self._step * np.arange(self._made, self._made + count)
        out = np.empty((channels, count), np.complex64)
        _filter(samples.view(np.float32), self._taps, self._first, self._step, phases, out)
        used, self._first = divmod(self._first + count * self._step, self._branches)
        self._waiting, self._made = samples[:, used:], self._made + count
        return out


class ChannelFilter:
    """Flat over 90% of `bandwidth`, 6 dB down at its edges, and 80 dB down outside 110% of it.

    A short filter first brings the rate down to a few bandwidths, where the sharp one is cheap.
    That one resamples, so the two need not divide `decimation`. Frequencies are shares of the
    input's rate. No sample comes out until both filters are full.
    """

    def __init__(self, channels: int, offset: float, bandwidth: float, decimation: int) -> None:
        self._channels = channels
        self._step = step = max(int(1 / (_MIDDLE_RATE * bandwidth)), 1)
        unguarded = 1 / step - (1 + _SKIRT) * bandwidth  # what may alias, as it lands outside
        self._rough_taps = _low_pass(0.5 / step, unguarded) if step > 1 else np.ones(1)
        sharp_taps = _low_pass(bandwidth / 2, _SKIRT * bandwidth)
        self._sharp = _Stage(channels, sharp_taps, step, decimation)
        self.delay = len(self._rough_taps) // 2 + len(sharp_taps) // 2
        """The input sample, counted from a restart, that the first output stands for."""
        self.tune(offset)
        self.feed(np.empty((channels, 0), np.complex64))  # compile before streaming starts

    def tune(self, offset: float) -> None:
        self._rough = _Stage(self._channels, self._rough_taps, 1, self._step, offset)
        self.restart()

    def restart(self) -> None:
        """Forget the samples so far."""
        self._rough.restart()
        self._sharp.restart()

    def feed(self, streams: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
        return self._sharp.feed(self._rough.feed(streams))
