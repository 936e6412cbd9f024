"""What the antennas pick up: the emitters, their reflections and the sky."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..array import Array
from ..directions import SPEED_OF_LIGHT, steering, unit_vectors
from ..response import Response
from ..scene import Emitter, white_noise
from .flaws import Flaws, checked_flaws
from .waveforms import DELAY_REACH, Filter, NoiseBand, carrier, delay_taps, keying

Motion = Callable[[float], np.ndarray]
"""Seconds to a row for each emitter: what to add to its azimuth, elevation and SNR."""

_LEAST_RAYS, _MOST_RAYS = 8, 32  # of a source's scatter: within these, more than there are antennas
_HIGHEST_RAY_DEG = 20.0  # they come off buildings and trees


class Site(NamedTuple):
    """All that a retune or a new list of sources leaves as it is."""

    array: Array
    sample_rate: float
    flaws: Flaws
    response: Response | None = None
    motion: Motion | None = None

    @classmethod
    def checked(
        cls,
        array: Array,
        sample_rate: float,
        flaws: Mapping[str, Any] | None = None,
        response: Response | None = None,
        motion: Motion | None = None,
    ) -> "Site":
        rate, checked = (
            checks.positive("sample_rate", sample_rate),
            checked_flaws(flaws, len(array)),
        )
        if motion and checked.turn_deg_s:
            raise ValueError(
                "turn_deg_s must be left out on a drive, where the route turns the car"
            )
        return cls(array, rate, checked, response, motion)


class _Signal(NamedTuple):
    """One waveform, and the paths that it takes."""

    emitter: Emitter
    offset_hz: float
    is_carrier: bool
    band: NoiseBand | None
    row: int | None
    """Of the white noise that is drawn with the receiver's own."""
    paths: list[int]


def _offset_hz(emitter: Emitter, frequency: float, rate: float) -> float | None:
    if emitter.frequency_hz is not None:
        return emitter.frequency_hz - frequency
    for name in ("tone_hz", "offset_hz"):
        if (offset := getattr(emitter, name)) is not None:
            return checks.number(name, offset, -rate / 2, rate / 2)
    return None


def _coupling(distances: np.ndarray, wavelength: float, nearest_db: float) -> np.ndarray:
    """Each antenna hears the others as spherical waves."""
    apart = distances + np.diag(np.full(len(distances), np.inf))
    waves = apart.min() / apart * np.exp(-2j * np.pi * distances / wavelength)
    return np.eye(len(distances)) + 10 ** (nearest_db / 20) * waves


def _sky(distances: np.ndarray, wavelength: float, level_db: float) -> np.ndarray:
    """Return what turns white noise into noise from every direction alike."""
    powers, vectors = np.linalg.eigh(np.sinc(2 * distances / wavelength))
    return 10 ** (level_db / 20) * vectors * np.sqrt(np.maximum(powers, 0))


class Antennas:
    """The emitters as they arrive at one tuning. `scenery` places the reflections."""

    def __init__(
        self,
        site: Site,
        frequency: float,
        emitters: Sequence[Emitter],
        scenery: np.random.Generator,
        rng: np.random.Generator,
    ) -> None:
        self.frequency, self.emitters = checks.positive("frequency", frequency), tuple(emitters)
        self._site, self._rng = site, rng
        if site.response is not None:
            site.response.check(site.array, self.frequency)
        self._signals: list[_Signal] = []
        self._paths: list[tuple[float, ...]] = []
        self._owners: list[int] = []
        originals = [i for i, emitter in enumerate(emitters) if emitter.echo_of is None]
        self.white_rows = len(originals)
        for row, index in enumerate(originals):
            echoes = [(i, echo) for i, echo in enumerate(emitters) if echo.echo_of == index]
            self._add_signal([(index, emitters[index]), *echoes], row)
            for ray in self._rays(emitters[index], scenery):
                self._add_signal([(index, ray)], None)
        positions, flaws = site.array.positions, site.flaws
        distances = np.linalg.norm(positions[:, None] - positions, axis=2)
        wavelength = SPEED_OF_LIGHT / self.frequency
        self._wiring = None
        if flaws.coupling_db is not None:
            self._wiring = _coupling(distances, wavelength, flaws.coupling_db).astype(np.complex64)
        self._sky = None
        if flaws.sky_noise_db is not None:
            self._sky = _sky(distances, wavelength, flaws.sky_noise_db).astype(np.complex64)
        # Delays count from the array's middle, which keeps the filters short.
        self._lever = (positions - positions.mean(axis=0)) * site.sample_rate / SPEED_OF_LIGHT
        self._reach = DELAY_REACH + math.ceil(np.linalg.norm(self._lever, axis=1).max())
        self._filters: dict[int, Filter] = {}
        self._latest: tuple[int, np.ndarray, np.ndarray] | None = None

    @property
    def is_moving(self) -> bool:
        return bool(self._site.motion or self._site.flaws.turn_deg_s)

    def _rays(self, emitter: Emitter, scenery: np.random.Generator) -> list[Emitter]:
        if (level_db := self._site.flaws.scatter_db) is None:
            return []
        count = min(max(len(self._site.array) + 1, _LEAST_RAYS), _MOST_RAYS)
        snr_db = emitter.snr_db + level_db - 10 * math.log10(count)
        return [
            emitter._replace(azimuth_deg=az, elevation_deg=el, snr_db=snr_db, phase_deg=phase)
            for az, el, phase in scenery.uniform(0, [360, _HIGHEST_RAY_DEG, 360], (count, 3))
        ]

    def _add_signal(self, paths: list[tuple[int, Emitter]], row: int | None) -> None:
        emitter, rate = paths[0][1], self._site.sample_rate
        offset, width = _offset_hz(emitter, self.frequency, rate), emitter.bandwidth_hz
        is_carrier = width == 0 or (width is None and offset is not None)
        offset = offset or 0.0
        if abs(offset) - (width or 0) / 2 > rate / 2:
            return
        band = NoiseBand(offset / rate, width / rate, self._rng) if width else None
        numbers = list(range(len(self._paths), len(self._paths) + len(paths)))
        self._signals.append(_Signal(emitter, offset, is_carrier, band, row, numbers))
        self._paths += [(*path[:3], path.phase_deg) for _, path in paths]
        self._owners += [owner for owner, _ in paths]

    def _geometry(self, sample: int) -> tuple[np.ndarray, np.ndarray]:
        """Return each path's direction (P, 3), and its complex amplitude at each antenna (P, M)."""
        if self._latest and (self._latest[0] == sample or not self.is_moving):
            return self._latest[1:]
        site, paths = self._site, np.array(self._paths)
        time = sample / site.sample_rate
        paths[:, 0] += (site.flaws.turn_deg_s or 0) * time
        if site.motion:
            paths[:, :3] += site.motion(time)[self._owners]
        directions = unit_vectors(paths[:, 0], paths[:, 1])
        waves = np.empty((len(paths), len(site.array)), complex)
        for signal in self._signals:
            frequency, toward = self.frequency + signal.offset_hz, directions[signal.paths]
            if site.response is None:
                waves[signal.paths] = steering(site.array.positions, frequency, toward).T
            else:
                waves[signal.paths] = site.response.vectors(frequency, toward)
        waves *= (10 ** (paths[:, 2] / 20) * np.exp(1j * np.radians(paths[:, 3])))[:, None]
        self._latest = sample, directions, waves
        return directions, waves

    def _waveform(self, signal: _Signal, white: np.ndarray, start: int) -> np.ndarray:
        count = white.shape[1]
        if signal.is_carrier:
            return carrier(signal.offset_hz / self._site.sample_rate, start, count)
        if signal.band:
            return signal.band.take(count)
        return white_noise(self._rng, 1, count)[0] if signal.row is None else white[signal.row]

    def _delayed(
        self, signal: _Signal, path: int, waveform: np.ndarray, direction: np.ndarray
    ) -> np.ndarray:
        """Return the waveform at each antenna, less the phase that steering already gives it."""
        delays, cycles = -self._lever @ direction, signal.offset_hz / self._site.sample_rate
        taps = delay_taps(delays, self._reach) * np.exp(2j * np.pi * cycles * delays)[:, None]
        if path not in self._filters:
            self._filters[path] = Filter(np.zeros(2 * self._reach, np.complex64))
        return self._filters[path].apply(waveform, taps.astype(np.complex64))

    def add_to(self, samples: np.ndarray, white: np.ndarray, start: int) -> None:
        """Add what comes down the cables. `white` has `white_rows` rows of white noise."""
        flaws, count = self._site.flaws, samples.shape[1]
        is_wired_plainly = self._wiring is None and not flaws.unplugged
        picked_up = samples if is_wired_plainly else np.zeros_like(samples)
        if self._signals:
            self._add_signals(picked_up, white, start)
        if self._sky is not None:
            picked_up += self._sky @ white_noise(self._rng, len(samples), count)
        if not is_wired_plainly:
            picked_up = picked_up if self._wiring is None else self._wiring @ picked_up
            picked_up[flaws.unplugged] = 0
            samples += picked_up

    def _add_signals(self, samples: np.ndarray, white: np.ndarray, start: int) -> None:
        count = samples.shape[1]
        directions, first = self._geometry(start)
        change = self._geometry(start + count)[1] - first
        times = (start + np.arange(count)) / self._site.sample_rate
        ramp = (np.arange(count) / count).astype(np.float32)

        def add(paths: list[int], waveform: np.ndarray) -> None:
            mixing = np.zeros(len(samples), np.complex64)
            for path in paths:
                mixing += first[path]
            samples[:] += mixing[:, None] * waveform
            if self.is_moving:
                slope = change[paths].sum(axis=0).astype(np.complex64)
                samples[:] += slope[:, None] * (ramp * waveform)

        for signal in self._signals:
            amplitude = keying(signal.emitter, signal.is_carrier, times)
            if amplitude is not None and not amplitude.any():
                continue
            waveform = self._waveform(signal, white, start)
            arrivals = [(signal.paths, waveform)]
            if self._site.flaws.wideband and not signal.is_carrier:
                arrivals = [
                    ([path], self._delayed(signal, path, waveform, directions[path]))
                    for path in signal.paths
                ]
            for paths, arriving in arrivals:
                add(paths, arriving if amplitude is None else arriving * amplitude)
