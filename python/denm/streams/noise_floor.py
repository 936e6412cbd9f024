"""The noise in each bin, and the receiver's gain.

Power alone cannot tell a signal that is always there from noise. An array can: a signal is
coherent between the antennas, and noise is not, or is so in the same way across the band.
"""

import numpy as np
from scipy import ndimage

from .band_state import LEAST_EXCESS
from .band_sums import BIN_SPREAD, DIAGONAL, FRAMES, POWER, covariance_of, pairs, products

FILLED = 0.5  # the coherence at which the whole band holds as much signal as noise
_MEMORY = 0.75  # the share of its evidence that the floor keeps at each lesson
_BACKGROUND_SHARE = 0.2  # of the bins: the least coherent show what noise is like here
_BACKGROUND_SLACK = 0.3  # how much the noise's own coherence may vary across the band
_WIDEST_PEAK = 1 / 8  # of the band; a wider rise in power may be the receiver's passband
_PEAK = 2.0
_MOST_ABOVE_NEIGHBOURS = 1.5  # for the floor beneath a signal
_DYNAMIC_RANGE = 1e-10  # below the strongest bin there is only rounding
_PROBES = 128  # bins that watch the gain
_SIGNAL_COHERENCE = 0.1  # a rise in power that adds this much coherence is a signal, not gain


def _coherences(rows: np.ndarray, channels: int) -> np.ndarray:
    sizes, (i, j) = np.sqrt(rows[:, DIAGONAL : DIAGONAL + channels]), pairs(channels)
    return products(rows, channels) / np.maximum(sizes[:, i] * sizes[:, j], np.float32(1e-30))


def _mean_square(values: np.ndarray) -> np.ndarray:
    parts = values.view(np.float32)
    return np.einsum("ij,ij->i", parts, parts) / values.shape[1]


def _beyond_chance(square: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """Return the coherence that is left of a mean square without what so few frames make."""
    return np.sqrt(np.clip((square * frames - 1) / np.maximum(frames - 1, 1), 0, 1))


def _median(values: np.ndarray) -> float:
    middle = len(values) // 2
    return float(np.partition(values, middle)[middle])


class NoiseFloor:
    """Keeps `level` and `frames`, the evidence behind it, up to date in place."""

    def __init__(self, channels: int, level: np.ndarray, frames: np.ndarray) -> None:
        self._channels, self._level, self._frames = channels, level, frames
        self.diversity = float(channels)
        """How many channels of equal and independent noise the array is worth."""
        self.filled = np.zeros(len(level), bool)
        """The bins whose floor is itself a signal, because that fills the band."""
        self._probes, self._probe_levels = np.zeros(0, int), np.zeros(0)
        self._coherence = 0.0

    def learn(self, rows: np.ndarray, afresh: bool = False) -> None:
        frames = rows[:, FRAMES].astype(float)
        power = rows[:, POWER] / frames
        power = np.maximum(power, _DYNAMIC_RANGE * power.max())
        coherences = _coherences(rows, self._channels)
        coherence = _beyond_chance(_mean_square(coherences), frames)
        is_quiet = self._find_quiet(coherences, coherence, power, frames)
        quiet = np.flatnonzero(is_quiet)
        self._coherence = _median(coherence[quiet])
        self.filled = is_quiet & (coherence > FILLED) & (self._coherence > FILLED)

        beside = np.interp(np.arange(len(power)), quiet, _smoothed(power[quiet]))
        incoherent = power * np.clip((1 - coherence) / max(1 - self._coherence, 1e-3), 0, 1)
        beneath = np.clip(incoherent, beside / 2, _MOST_ABOVE_NEIGHBOURS * beside)
        measured = np.where(is_quiet, power, beneath)
        self._blend(measured, frames, afresh)

        noise = (rows[quiet] / power[quiet, None].astype(np.float32)).sum(axis=0)
        values = np.linalg.eigvalsh(covariance_of(noise, self._channels))
        self.diversity = float(values.sum() / values[-1]) if values[-1] > 0 else 1.0
        self._probes = quiet[:: max(len(quiet) // _PROBES, 1)]
        self._probe_levels = self._level[self._probes]

    def _find_quiet(
        self, coherences: np.ndarray, coherence: np.ndarray, power: np.ndarray, frames: np.ndarray
    ) -> np.ndarray:
        bins, count = coherences.shape
        inner = np.arange(bins // 10, bins - bins // 10)  # clear of the filter's slopes
        least = inner[np.argsort(coherence[inner], kind="stable")[: int(_BACKGROUND_SHARE * bins)]]
        background = np.median(coherences[least].view(np.float32), axis=0)
        size = float(background @ background)
        parts = coherences.view(np.float32)
        share = np.clip(parts @ background / max(size, 1e-12), 0, 1 + _BACKGROUND_SLACK)
        strange = _mean_square((parts - share[:, None] * background).view(np.complex64))
        chance = (1 + 3.5 / np.sqrt(count) + 2 / count) / frames  # once in some hundreds of bins
        is_signal = strange > chance + _BACKGROUND_SLACK**2 * size / count
        troughs = ndimage.grey_opening(power, int(_WIDEST_PEAK * bins), mode="nearest")
        is_signal |= power > _PEAK * troughs * (1 + 6 / np.sqrt(frames * self._channels))
        is_quiet = ~ndimage.maximum_filter1d(is_signal, 3)
        if is_quiet.sum() < bins // 32:
            is_quiet[least] = True
        return is_quiet

    def _blend(self, measured: np.ndarray, frames: np.ndarray, afresh: bool) -> None:
        """Average with the past, except where the floor has plainly moved."""
        if afresh:
            self._level[:], self._frames[:] = measured, frames
            return
        past = self._level * _median(measured / self._level)
        spread = np.sqrt((1 / frames + 1 / self._frames) / self.diversity)
        has_moved = np.abs(np.log(measured / past)) > 4 * spread
        kept = np.where(has_moved, 0, _MEMORY * self._frames)
        self._frames[:] = kept + frames
        self._level[:] = (kept * past + frames * measured) / self._frames

    def gain_step(self, rows: np.ndarray) -> float:
        """Return by how much the noise of one tile has stepped from the floor, or 1."""
        frames = float(rows[0, FRAMES])
        shape = frames * self.diversity
        # The median of a gamma distribution lies a third of a unit below its mean.
        step = (
            _median(rows[self._probes, POWER] / self._probe_levels) / frames / (1 - 1 / 3 / shape)
        )
        chance = 5 * (BIN_SPREAD / shape / len(self._probes)) ** 0.5
        if abs(step - 1) < max(chance, LEAST_EXCESS) or step <= 0:
            return 1.0
        square = _median(_mean_square(_coherences(rows[self._probes], self._channels)))
        coherence = float(_beyond_chance(np.array(square), np.array(frames)))
        if step > 1 and 1 - coherence < (1 - _SIGNAL_COHERENCE) * (1 - self._coherence):
            return 1.0
        self._coherence = coherence
        return step


def _smoothed(power: np.ndarray) -> np.ndarray:
    return ndimage.median_filter(power, 7, mode="nearest")
