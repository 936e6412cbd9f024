"""From sample streams to the emissions in their band, however the streams are cut."""

import copy
import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..model import checks
from ..model.array import MAX_ELEMENTS
from ..numerics.jit import without_dispatch
from . import band_runs
from .band_outline import FLANK
from .band_state import (
    BUSY,
    CLOSED,
    FRESH,
    HISTORY,
    IDLE,
    LONG,
    MEDIUM,
    RECENT,
    Criteria,
    new_state,
)
from .band_sums import BIN_SPREAD, FRAMES, POWER, covariance_of
from .clock import Clock, Mark
from .noise_floor import NoiseFloor
from .spectra import TILE_FRAMES, Spectra
from .watching import Watching
from .windows import Window

DEFAULT_INTERVAL = 0.25
_USUAL_RESOLUTION = 2400.0  # hertz: parts 12.5 kHz channels, and still sees a millisecond
_FEWEST_BINS, _MOST_BINS = 64, 2**14
_USUAL_BINS = 128, 2**13
_MOST_PRODUCTS = 2**21  # bins times channels squared, which sets the memory
_MEDIUM_TILES, _LONG_TILES = 8, 64
_FEWEST_FRAMES = 4  # from which a floor can be learnt
_ALIKE = 1.5  # the most that tiles of noise alone differ in level
_CLIPPINGS = 256  # changes in which channels clip, that are remembered
_LEAST_IDLE = 1 / 8  # of a bin's time, for its floor to be learnt from that alone


class Emission(NamedTuple):
    window: Window
    """Its frequency is the emission's centre, and its snapshots are the length in samples."""
    bandwidth_hz: float
    dilution: float = 1.0
    """How much higher its SNR is than in the covariance, which holds more noise than its own."""
    is_watched: bool = False
    strength: float = 0.0
    """Its power over the floor's."""
    flanks: np.ndarray | None = None
    """The rows of the bins just below and just above, over about the same time."""
    frames: float = 1.0
    """How many frames of each bin the covariance holds."""

    def beside(self) -> Iterator[tuple[Window, float]]:
        """Yield what lies either side, each with how many times longer it was summed."""
        for row in () if self.flanks is None else self.flanks:
            if row[FRAMES] > 0:
                covariance = covariance_of(row, len(self.window.covariance))
                snapshots = max(float(row[FRAMES]) / BIN_SPREAD, 1.0)
                window = self.window._replace(covariance=covariance, independent=snapshots)
                yield window, float(row[FRAMES]) / FLANK / self.frames


class PowerSpectrum(NamedTuple):
    frequency_hz: float
    sample_rate: float
    sample_offset: int
    sample_count: int
    time: float | None
    power_db: np.ndarray
    """Over full scale, the mean of the channels. Bin k is (k - N/2) / N of the rate from centre."""
    floor_db: np.ndarray


def _bins_for(channels: int, rate: float, resolution_hz: float | None) -> int:
    most = min(2 ** int(math.log2(_MOST_PRODUCTS / channels**2)), _MOST_BINS)
    if resolution_hz is None:
        bins = 2 ** round(math.log2(rate / _USUAL_RESOLUTION))
        return int(min(max(bins, _USUAL_BINS[0]), _USUAL_BINS[1], most))
    resolution = checks.number("resolution_hz", resolution_hz, rate / most, rate / _FEWEST_BINS)
    return 2 ** round(math.log2(rate / resolution))


class Band:
    """Finds emissions in M streams. None spans a gap or a retune.

    Feed it, and take what has gathered in `emissions` and `spectra`.
    """

    def __init__(
        self,
        channels: int,
        frequency: float,
        sample_rate: float,
        *,
        resolution_hz: float | None = None,
        report_interval: float = DEFAULT_INTERVAL,
        false_alarm: float = 1e-3,
        follows_stream: bool = True,
    ) -> None:
        self.channels = channels = checks.whole("the number of channels", channels, 2, MAX_ELEMENTS)
        self.frequency = checks.positive("frequency", frequency)
        self.rate = checks.number("sample_rate", sample_rate, 1, 1e12)
        self.bins = _bins_for(channels, self.rate, resolution_hz)
        self.tile_samples = TILE_FRAMES * self.bins // 2
        self.fewest_samples = (_FEWEST_FRAMES + 1) * self.bins // 2
        tile_rate = self.rate / self.tile_samples
        interval = checks.number("report_interval", report_interval, 0.01, 60)
        tests = tile_rate * self.bins * band_runs.TESTS_A_BIN
        chance = min(checks.number("false_alarm", false_alarm, 1e-12, 0.5) / tests, 1e-4)
        self._criteria = Criteria(
            -NormalDist().inv_cdf(chance), float(channels), 1.0, max(round(interval * tile_rate), 2)
        )
        self._follows_stream = follows_stream
        self._spectra, self._state = Spectra(channels, self.bins), new_state(channels, self.bins)
        self._fresh = self._state.sums[FRESH]
        self._floor = NoiseFloor(channels, self._state.floor, self._state.floor_frames)
        self._take = without_dispatch(band_runs.take_tile, self._state, self._criteria, 0, False)
        self._look_back = without_dispatch(
            band_runs.look_back, self._state, self._criteria, 0, 0, 0
        )
        self._watching = Watching(self.bins, self.rate, self._criteria.interval)
        self.emissions: list[Emission] = []
        self.spectra: list[PowerSpectrum] = []
        self.spectrum_tiles = 0
        """How many tiles make one of `spectra`. With 0, none are made."""
        self.was_usable = False
        """Whether any samples have been fit to scan."""
        self._tile = self._filled = 0
        self.rewind()
        self._measure(TILE_FRAMES)  # compile before streaming starts

    def rewind(self, position: int = 0) -> None:
        """Forget the stream: the next sample has this number in a new one."""
        self.position, self.clock = position, Clock(self.rate)
        self._marks: deque[Mark] = deque()
        self._clipping: deque[tuple[int, int]] = deque(maxlen=_CLIPPINGS)  # (until, channels)
        self._forget_floor()
        self._begin_stretch(position)

    def expect(self, marks: Iterable[Mark]) -> None:
        """Queue marks, in order, before the samples that they concern."""
        self._marks.extend(marks)

    def watch(self, channels: Sequence[tuple[float, float]]) -> None:
        """Measure each (centre, bandwidth) once an interval, unless something is found there."""
        self._watching.plan(channels, self.frequency)

    def retune(self, frequency: float) -> None:
        """Take the samples from here on to be of this frequency, until the stream's changes."""
        if frequency != self.frequency:
            self.flush()
            self._tune(frequency)

    def feed(self, streams: Sequence[np.ndarray]) -> None:
        taken, length, marks, buffer = 0, len(streams[0]), self._marks, self._spectra.samples
        while taken < length:
            while marks and marks[0].offset <= self.position:
                self._apply(marks.popleft())
            filled = self._filled
            step = min(length - taken, buffer.shape[1] - filled)
            step = min(step, marks[0].offset - self.position) if marks else step
            for row, stream in zip(buffer, streams):
                row[filled : filled + step] = stream[taken : taken + step]
            taken, self._filled, self.position = taken + step, filled + step, self.position + step
            if self._filled == buffer.shape[1]:
                self._tile_is_full()
            if marks and marks[0].ends_burst and marks[0].offset == self.position:
                self.flush()

    def flush(self) -> None:
        """End every emission here, as at the end of the stream."""
        frames = self._filled // self._spectra.hop - 1
        if frames > 0:
            self._spectra.samples[:, self._filled :] = 0
            self._accept(frames)
        self._end_stretch()
        self._begin_stretch(self.position)

    def _apply(self, mark: Mark) -> None:
        clock = copy.copy(self.clock)
        if clock.apply(mark):
            self.flush()
            is_retune = self._follows_stream and clock.frequency != self.clock.frequency
            if is_retune and clock.frequency is not None and clock.frequency != self.frequency:
                self._tune(clock.frequency)
        if clock.clipped != self.clock.clipped:
            self._clipping.append((self.position, self.clock.clipped))
        self.clock = clock

    def _tune(self, frequency: float) -> None:
        self.frequency = frequency
        self._forget_floor()
        self._watching.plan(self._watching.channels, frequency)

    def _forget_floor(self) -> None:
        self._state.sums[:], self._state.tiles[:] = 0, CLOSED
        self._gain, self._has_floor, self._spectra.noise = 1.0, False, math.inf
        self._early: list[tuple[np.ndarray, int]] = []

    def _begin_stretch(self, offset: int) -> None:
        self._filled, self._trouble = 0, False
        self._origin, self._end = offset - self._tile * self.tile_samples, offset
        self._medium_start = self._long_start = self._spectrum_start = self._tile

    def _tile_is_full(self) -> None:
        buffer, hop = self._spectra.samples, self._spectra.hop
        shared = buffer[:, -hop:].copy()
        self._accept(TILE_FRAMES)
        buffer[:, :hop], self._filled = shared, hop

    def _accept(self, frames: int) -> None:
        """Scan the tile in the buffer, or keep it until there are enough to learn a floor from."""
        if self._has_floor:
            self._scan(frames)
            return
        self._early.append((self._spectra.samples.copy(), frames))
        if len(self._early) == _MEDIUM_TILES:
            self._learn_first_floor()

    def _learn_first_floor(self) -> None:
        early, self._early, measured = self._early, [], []
        for samples, frames in early:
            self._spectra.samples[:] = samples
            if self._measure(frames) and (level := np.median(self._fresh[:, POWER]) / frames) > 0:
                measured.append((self._fresh.copy(), level))
        levels = sorted(level for rows, level in measured if rows[0, FRAMES] >= _FEWEST_FRAMES)
        if levels:
            # Leave out the tiles in which a burst filled the band, or the samples had not begun.
            usual = float(levels[len(levels) // 3])
            alike = [rows for rows, level in measured if 1 / _ALIKE < level / usual < _ALIKE]
            total = np.sum(alike, axis=0)
            total[:, POWER:] /= usual
            self._gain *= usual
            self._floor.learn(total, afresh=True)
            self._adopt_floor()
            self._has_floor = True
        for samples, frames in early:
            self._spectra.samples[:] = samples
            self._scan(frames)

    def _measure(self, frames: int) -> bool:
        """Fill the FRESH layer, in units of the gain. Return whether the samples were usable."""
        history = self._state.powers[self._tile % HISTORY], self._state.levels[self._tile % HISTORY]
        return 0 < self._spectra.measure(frames, self._gain**-0.5, self._fresh, *history) < math.inf

    def _adopt_floor(self) -> None:
        self._spectra.noise = float(self._state.floor.mean())
        self._criteria = self._criteria._replace(
            diversity=self._floor.diversity, own_share=self._floor.own_share
        )

    def _scan(self, frames: int) -> None:
        is_usable = self._measure(frames)
        if not (is_usable and self._has_floor):
            self._pass_over(frames, is_usable)
            return
        self._trouble, self.was_usable = False, True
        powers = self._state.powers[self._tile % HISTORY]
        if (step := self._floor.gain_step(self._fresh, powers)) != 1:
            self._gain *= step
            self._fresh[:, POWER:] /= step
            powers /= step
            self._state.levels[self._tile % HISTORY] /= step
        self._take(self._state, self._criteria, self._tile, False)
        self._watching.add(self._fresh, self._tile)
        self._end = self._offset(self._tile * TILE_FRAMES + frames)
        self._tile += 1
        self._collect()
        if self._tile - self._medium_start == _MEDIUM_TILES:
            self._look_further(self._tile - self._long_start == _LONG_TILES)
        if self._watching.is_due(self._tile):
            self._report_watched()
        if 0 < self.spectrum_tiles <= self._tile - self._spectrum_start:
            self._add_spectrum()

    def _pass_over(self, frames: int, is_usable: bool) -> None:
        """Treat a tile as a gap. The first of a series of bad ones is handed on, for its status."""
        self._end_stretch()
        if not (is_usable or self._trouble):
            self._trouble, first = True, self._tile * TILE_FRAMES
            with np.errstate(all="ignore"):
                whole, place = self._fresh.sum(axis=0), (self.frequency, self.rate)
                emission = self._emission(whole, *place, first, first + frames, 1)
            self.emissions.append(emission._replace(is_watched=True))
        samples = self._spectra.samples
        if self._has_floor and np.isfinite(samples).all() and samples.any():
            self._forget_floor()  # the gain has leapt beyond single precision
        self._state.sums[RECENT:] = 0
        self._tile += 1
        self._medium_start = self._long_start = self._spectrum_start = self._tile

    def _end_stretch(self) -> None:
        if self._early:
            self._learn_first_floor()
        if self._tile > self._long_start:
            self._look_further(True)
        if self._has_floor:
            self._take(self._state, self._criteria, self._tile, True)
            self._collect()
            self._report_watched()
            if self.spectrum_tiles and self._tile > self._spectrum_start:
                self._add_spectrum()

    def _look_further(self, is_long: bool) -> None:
        state, last = self._state, self._tile - 1
        self._look_back(state, self._criteria, MEDIUM, self._medium_start, last)
        self._medium_start = self._tile
        if is_long:
            self._learn_floor()
            self._look_back(state, self._criteria, LONG, self._long_start, last)
            self._long_start = self._tile

    def _learn_floor(self) -> None:
        idle, busy = self._state.sums[IDLE], self._state.sums[BUSY]
        frames = idle[0, FRAMES] + busy[0, FRAMES]
        if frames < _MEDIUM_TILES * TILE_FRAMES:
            return
        crowded = idle[:, FRAMES] < _LEAST_IDLE * frames
        idle[crowded] += busy[crowded]
        self._floor.learn(idle)
        self._adopt_floor()
        if len(filled := self._floor.filled):
            whole, width = idle[filled].sum(axis=0), int(filled[-1] + 1 - filled[0])
            place = self._hertz((filled[0] + filled[-1]) / 2), width * self.rate / self.bins
            span = self._long_start * TILE_FRAMES, self._tile * TILE_FRAMES
            self.emissions.append(self._emission(whole, *place, *span, whole[FRAMES] / BIN_SPREAD))
        idle[:] = busy[:] = 0

    def _hertz(self, position: float) -> float:
        return self.frequency + (float(position) / self.bins - 0.5) * self.rate

    def _offset(self, frame: int) -> int:
        """Return the first of the samples that a frame stands for: the middle half of its own."""
        return self._origin + frame * self._spectra.hop + self._spectra.hop // 2

    def _collect(self) -> None:
        found = self._state.found
        if not (count := found.tally[0]):
            return
        found.tally[0] = 0
        for rows, facts in zip(found.rows, found.facts[:count].tolist()):
            centre, width, start, end, snapshots = facts
            cells, power = rows[0, :2].tolist()
            place = self._hertz(centre), width * self.rate / self.bins, int(start), int(end)
            emission = self._emission(rows[0], *place, snapshots)
            addition, rise = self._floor.whitening(round(centre)) or (0.0, 1.0)
            emission.window.covariance[:] += addition * self._gain
            emission = emission._replace(
                dilution=rise * cells / width / (end - start),
                is_watched=self._watching.note(place[0]),
                strength=power / cells / self._state.floor[round(centre)],
                flanks=rows[1:].copy(),
                frames=cells / width,
            )
            self.emissions.append(emission)

    def _report_watched(self) -> None:
        for channel, first, row, snapshots in self._watching.take():
            span = first * TILE_FRAMES, self._tile * TILE_FRAMES
            emission = self._emission(row, *channel, *span, snapshots)
            self.emissions.append(emission._replace(is_watched=True))

    def _emission(
        self, row: np.ndarray, centre: float, width: float, start: int, end: int, snapshots: float
    ) -> Emission:
        offset, stop = self._offset(start), self._offset(end)
        count = max((min(stop, self._end) if self._end > offset else stop) - offset, 1)
        covariance = covariance_of(row, self.channels) * self._gain
        time = self.clock.time(offset + count / 2)
        snapshots, clipped = max(float(snapshots), 1.0), self._clipped_in(offset, offset + count)
        window = Window(covariance, offset, count, snapshots, time, centre, clipped=clipped or None)
        return Emission(window, width)

    def _clipped_in(self, start: int, end: int) -> int:
        clipped, later = 0, self.clock.clipped
        for until, channels in reversed(self._clipping):
            if until <= start:
                break
            clipped, later = clipped | (later if until < end else 0), channels
        return clipped | later

    def _add_spectrum(self) -> None:
        first, self._spectrum_start = max(self._spectrum_start, self._tile - HISTORY), self._tile
        power = self._state.levels[np.arange(first, self._tile) % HISTORY].mean(axis=0)
        both = np.array([power, self._state.floor]) * (self._gain / self.channels)
        power_db, floor_db = (10 * np.log10(both + 1e-30)).astype(np.float32)
        offset = self._offset(first * TILE_FRAMES)
        count = self._end - offset
        time = self.clock.time(offset + count / 2)
        self.spectra.append(
            PowerSpectrum(self.frequency, self.rate, offset, count, time, power_db, floor_db)
        )
