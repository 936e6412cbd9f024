"""Mixes, filters and decimates M streams alike, however they are cut."""

import math
from collections.abc import Sequence

import numpy as np

from ..numerics import lanes
from ..numerics.jit import kernel
from ..numerics.lanes import WIDTH
from .products import new_buffer

LONGEST_PIECE = 2**14  # samples, so that they are filtered while they are in the cache
_REJECTION_DB = 85.0  # to be sure of 80 dB, since Kaiser's rules are rough for short filters
_SKIRT = 0.1  # of the bandwidth: from flat to rejected. Half as much doubles the delay.
_MIDDLE_RATE = 4  # bandwidths, between the two stages: it about balances their costs


def _low_pass(cutoff: float, skirt: float) -> np.ndarray:
    """Return an odd number of taps by Kaiser's rules. Frequencies are shares of the rate."""
    half = math.ceil((_REJECTION_DB - 7.95) / (2.285 * 2 * math.pi * skirt) / 2) + 1
    window = np.kaiser(2 * half + 1, 0.1102 * (_REJECTION_DB - 8.7))
    taps = np.sinc(2 * cutoff * np.arange(-half, half + 1)) * window
    return taps / taps.sum()


@kernel
def _mix_down(
    parts: np.ndarray, taps: np.ndarray, step: int, phases: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` by complex taps, and turn its sample n by `phases[n]`.

    `parts` has a row of I, Q, I, Q... for each channel. For a tap a + jb, the first row of `taps`
    has a, a and the second b, -b.
    """
    for n in range(len(phases)):
        turn = complex(math.cos(phases[n]), math.sin(phases[n]))
        for m in range(len(parts)):
            straight = crossed = lanes.fill(0.0)
            for i in range(0, taps.shape[1], WIDTH):
                x = lanes.load(parts, (m, 2 * n * step + i))
                straight += x * lanes.load(taps, (0, i))
                crossed += x * lanes.load(taps, (1, i))
            out[m, n] = turn * complex(*lanes.sum_pairs(straight + lanes.swap_pairs(crossed)))


@kernel
def _resample(parts: np.ndarray, taps: np.ndarray, first: int, step: int, out: np.ndarray) -> None:
    """Fill `out` by real taps, each written twice to meet both I and Q.

    Row b of `taps` starts b fractions after a sample. `first` and `step` count such fractions.
    """
    for n in range(out.shape[1]):
        sample, branch = divmod(first + n * step, len(taps))
        for m in range(0, len(parts), 2):  # two at a time, so that no sum waits for another
            k = min(m + 1, len(parts) - 1)
            sum_m = sum_k = lanes.fill(0.0)
            for i in range(0, taps.shape[1], WIDTH):
                weights = lanes.load(taps, (branch, i))
                sum_m += weights * lanes.load(parts, (m, 2 * sample + i))
                sum_k += weights * lanes.load(parts, (k, 2 * sample + i))
            out[m, n] = complex(*lanes.sum_pairs(sum_m))
            out[k, n] = complex(*lanes.sum_pairs(sum_k))


def _in_lanes(pairs: np.ndarray) -> np.ndarray:
    """Return complex rows as float32 pairs, padded with zeros to whole, aligned lanes."""
    rows = new_buffer(*pairs.shape)
    rows[:, : pairs.shape[1]] = pairs
    return rows.view(np.float32)


class _Backlog:
    """The samples that a filter has yet to pass over."""

    def __init__(self, channels: int, taps: np.ndarray) -> None:
        self._span = taps.shape[1] // 2
        self._rows, self.count = new_buffer(channels, self._span + LONGEST_PIECE), 0
        self.parts = self._rows.view(np.float32)

    def add(self, streams: Sequence[np.ndarray] | np.ndarray) -> int:
        """Return at how many samples the filter can now start."""
        start, self.count = self.count, self.count + len(streams[0])
        for row, stream in zip(self._rows, streams):
            row[start : self.count] = stream
        return self.count - self._span + 1

    def drop(self, count: int) -> None:
        self._rows[:, : self.count - count] = self._rows[:, count : self.count]
        self.count -= count


class ChannelFilter:
    """Flat over 90% of `bandwidth`, 6 dB down at its edges, and 80 dB down outside 110% of it.

    A short filter, moved up to the signal, first brings the rate down to a few bandwidths. There
    mixing and the sharp filter are cheap. That one resamples, so the first step need not divide
    `decimation`. Frequencies are shares of the input's rate.
    """

    def __init__(self, channels: int, offset: float, bandwidth: float, decimation: int) -> None:
        self._channels, self._decimation = channels, decimation
        self._step = step = max(int(1 / (_MIDDLE_RATE * bandwidth)), 1)
        unguarded = 1 / step - (1 + _SKIRT) * bandwidth  # what may alias, as it lands outside
        self._rough = _low_pass(0.5 / step, unguarded) if step > 1 else np.ones(1)
        sharp = _low_pass(bandwidth / 2, _SKIRT * bandwidth)
        self.delay = len(self._rough) // 2 + len(sharp) // 2
        """The input sample, counted from a restart, that the first output stands for."""
        branches = np.pad(sharp, (step - 1, (1 - len(sharp)) % step)).reshape(-1, step).T[::-1]
        self._sharp_taps = _in_lanes(step * branches * (1 + 1j))
        self._aim(offset)
        self._input = _Backlog(channels, self._rough_taps)
        self._middle = _Backlog(channels, self._sharp_taps)
        self.restart()
        self.feed(np.empty((channels, 0), np.complex64))  # compile before streaming starts

    def _aim(self, offset: float) -> None:
        self._turn = -2 * math.pi * offset
        moved = self._rough * np.exp(1j * self._turn * np.arange(len(self._rough)))
        self._rough_taps = _in_lanes(np.array([moved.real * (1 + 1j), moved.imag * (1 - 1j)]))

    def tune(self, offset: float) -> None:
        self._aim(offset)
        self.restart()

    def restart(self) -> None:
        """Forget the samples so far. None comes out until both filters are full again."""
        self._input.count = self._middle.count = self._mixed = self._branch = 0

    def feed(self, streams: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
        """Take at most `LONGEST_PIECE` samples, and return those that they complete."""
        step = self._step
        count = len(range(0, self._input.add(streams), step))
        phases = self._turn * step * np.arange(self._mixed, self._mixed + count)
        mixed = np.empty((self._channels, count), np.complex64)
        _mix_down(self._input.parts, self._rough_taps, step, phases, mixed)
        self._input.drop(count * step)
        self._mixed += count

        count = len(range(self._branch, self._middle.add(mixed) * step, self._decimation))
        out = np.empty((self._channels, count), np.complex64)
        _resample(self._middle.parts, self._sharp_taps, self._branch, self._decimation, out)
        used, self._branch = divmod(self._branch + count * self._decimation, step)
        self._middle.drop(used)
        return out
