"""The noise in each bin, and the receiver's gain.

Power alone cannot tell a signal that is always there from noise. An array can: a signal is
coherent between the antennas, and noise is not, or is so in the same way across the band.
"""

import numpy as np
from scipy import ndimage

from ..numerics.jit import kernel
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
_SKIRTS_BELOW = 25.0  # a band filled from the direction of a bin this much louder is its skirts
_SAME_WAY = 0.1  # the mean square by which two such coherences may differ
_UNEVEN = 1.5  # a frame's noise over its tile's, if the gain stepped within the tile
_NEARLY_WHITE = 0.9  # of the array's diversity: such noise needs no whitening
_REGIONS, _NEARBY = 16, 48  # parts of the band, and the quiet bins that show each one's noise
_PROBES = 128  # bins that watch the gain
_GROUP = 8  # of those are summed to judge their coherence, which one frame alone cannot show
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


@kernel
def _is_median_near(
    rows: np.ndarray, probes: np.ndarray, levels: np.ndarray, expected: float, slack: float
) -> bool:
    """Counting answers this for every tile much faster than sorting would."""
    above = below = 0
    for n in range(len(probes)):
        change = rows[probes[n], POWER] / (levels[n] * expected) - 1
        above, below = above + (change > slack), below + (change < -slack)
    return 2 * max(above, below) <= len(probes)


def _find_quiet(
    coherences: np.ndarray, coherence: np.ndarray, is_peak: np.ndarray, frames: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return which bins hold only the band's background, and the share of each that does not."""
    bins, count = coherences.shape
    inner = np.arange(bins // 10, bins - bins // 10)  # clear of the filter's slopes
    ranked = inner[np.argsort(coherence[inner], kind="stable")]
    parts = coherences.view(np.float32)
    chance = (1 + 3.5 / np.sqrt(count) + 2 / count) / frames  # once in some hundreds of bins
    typical = np.median(parts[ranked[: int(_BACKGROUND_SHARE * bins)]], axis=0)
    # What most of the band does not share is no background, but a crowd of signals.
    for background in (typical, 0 * typical):
        size = float(background @ background)
        share = np.clip(parts @ background / max(size, 1e-12), 0, 1 + _BACKGROUND_SLACK)
        strange = _mean_square((parts - share[:, None] * background).view(np.complex64))
        is_strange = strange > chance + _BACKGROUND_SLACK**2 * size / count
        if is_strange[inner].mean() < 0.5:
            break
    is_quiet = ~ndimage.maximum_filter1d(is_strange | is_peak, 3)
    if is_quiet[inner].sum() < (fewest := max(bins // 32, _GROUP)):
        is_quiet[ranked[:fewest]] = True
    return is_quiet, _beyond_chance(strange, frames)


class NoiseFloor:
    """Keeps `level` and `frames`, the evidence behind it, up to date in place."""

    def __init__(self, channels: int, level: np.ndarray, frames: np.ndarray) -> None:
        self._channels, self._level, self._frames = channels, level, frames
        self.diversity = float(channels)
        """How many channels of equal and independent noise the array is worth."""
        self.own_share = 1.0
        """The share of the floor that is noise, where one signal or its skirts fill the band."""
        self.filled = np.zeros(0, int)
        """The bins whose floor is such a signal itself."""
        self._probes, self._probe_levels = np.zeros(0, int), np.zeros(0)
        self._coherence = 0.0
        self._quiet, self._quiet_rows, self._beside = np.zeros(0, int), np.zeros(0), level
        self._whitenings: dict[int, tuple[np.ndarray, float]] = {}
        rows = np.zeros((1, 1), np.float32)
        _is_median_near(rows, self._probes, self._probe_levels, 1.0, 1.0)  # compile it now

    def learn(self, rows: np.ndarray, afresh: bool = False) -> None:
        frames = rows[:, FRAMES].astype(float)
        power = rows[:, POWER] / frames
        power = np.maximum(power, _DYNAMIC_RANGE * power.max())
        coherences = _coherences(rows, self._channels)
        coherence = _beyond_chance(_mean_square(coherences), frames)
        troughs = ndimage.grey_opening(power, int(_WIDEST_PEAK * len(power)), mode="nearest")
        is_peak = power > _PEAK * troughs * (1 + 6 / np.sqrt(frames * self._channels))
        is_quiet, signal_share = _find_quiet(coherences, coherence, is_peak, frames)
        quiet = np.flatnonzero(is_quiet)
        self._coherence = _median(coherence[quiet])

        smoothed = ndimage.median_filter(power[quiet], 7, mode="nearest")
        beside = np.interp(np.arange(len(power)), quiet, smoothed)
        rest = np.clip((1 - signal_share) / max(1 - _median(signal_share[quiet]), 1e-3), 0, 1)
        beneath = np.clip(power * rest, beside / 2, _MOST_ABOVE_NEIGHBOURS * beside)
        self._blend(np.where(is_quiet, power, beneath), frames, afresh)

        self._quiet, self._beside, self._whitenings = quiet, beside, {}
        self._quiet_rows = rows[quiet] / power[quiet, None].astype(np.float32)
        noise = self._quiet_rows.sum(axis=0)
        values = np.linalg.eigvalsh(covariance_of(noise, self._channels))
        self.diversity = float(values.sum() / values[-1]) if values[-1] > 0 else 1.0
        self._probes = quiet[:: max(len(quiet) // _PROBES, 1)]
        self._probe_levels = self._level[self._probes]

        common = _coherences(noise[None], self._channels)
        is_filled = self._coherence > FILLED and _mean_square(common)[0] > FILLED**2
        self.own_share = 1 - self._coherence if is_filled else 1.0
        self.filled = quiet[:0]
        if is_filled:
            is_loud = power > _SKIRTS_BELOW * _median(power[quiet])
            if not (_mean_square(coherences[is_loud] - common / self._coherence) < _SAME_WAY).any():
                self.filled = quiet[coherence[quiet] > FILLED]

    def whitening(self, k: int) -> tuple[np.ndarray, float] | None:
        """Return what makes the noise near a bin independent, and by how much that raises it.

        Coupled antennas and the sky correlate their noise, which would pass for faint sources.
        Adding to it, unlike dividing by it, leaves every wavefront as it is.
        """
        if self.diversity > _NEARLY_WHITE * self._channels:
            return None
        region = k * _REGIONS // len(self._level)
        if region not in self._whitenings:
            middle = (region + 0.5) * len(self._level) / _REGIONS
            near = np.argsort(np.abs(self._quiet - middle), kind="stable")[:_NEARBY]
            noise = covariance_of(self._quiet_rows[near].sum(axis=0), self._channels)
            noise /= noise.trace().real
            own = np.maximum(noise.diagonal().real, 1e-30)
            rise = float(np.linalg.eigvalsh(noise / np.sqrt(np.outer(own, own)))[-1])
            self._whitenings[region] = rise * np.diag(own) - noise, rise
        shape, rise = self._whitenings[region]
        return shape * self._beside[k], rise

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

    def gain_step(self, rows: np.ndarray, powers: np.ndarray) -> float:
        """Return by how much the noise of one tile has stepped from the floor, or 1."""
        frames = float(rows[0, FRAMES])
        shape = frames * self.diversity
        median = frames * (1 - 1 / (3 * shape))  # a gamma distribution's lies below its mean
        slack = max(5 * (BIN_SPREAD / shape / len(self._probes)) ** 0.5, LEAST_EXCESS)
        if _is_median_near(rows, self._probes, self._probe_levels, median, slack):
            return 1.0
        step = _median(rows[self._probes, POWER] / self._probe_levels) / median
        if step <= 0:
            return 1.0
        by_frame = np.median(powers[self._probes] / self._probe_levels[:, None], 0)
        worth = by_frame.sum() ** 2 / max(by_frame @ by_frame, 1e-300) * _GROUP / BIN_SPREAD
        probes = self._probes[: len(self._probes) // _GROUP * _GROUP]
        groups = rows[probes].reshape(-1, _GROUP, rows.shape[1]).sum(axis=1)
        square = _median(_mean_square(_coherences(groups, self._channels)))
        coherence = float(_beyond_chance(np.array(square), worth))
        if step > 1 and 1 - coherence < (1 - _SIGNAL_COHERENCE) * (1 - self._coherence):
            return 1.0
        self._coherence = coherence
        # The loudest frame must not stand out either. The next tile puts the gain right.
        return float(by_frame.max()) if by_frame.max() > _UNEVEN * step else step
