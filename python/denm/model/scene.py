"""Simulated sources on an array."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .array import Array
from .directions import SPEED_OF_LIGHT, steering, unit_vectors


class Emitter(NamedTuple):
    azimuth_deg: float
    elevation_deg: float = 0.0
    snr_db: float = 10.0
    tone_hz: float | None = None
    """A tone this far from the centre frequency, instead of a noise-like signal."""
    echo_of: int | None = None
    """The index of the earlier emitter whose waveform this one repeats."""
    phase_deg: float = 0.0


PAPER_FREQUENCY = 915e6
PAPER_ARRAY = Array.uca(12, SPEED_OF_LIGHT / PAPER_FREQUENCY)
PAPER_DIRECTIONS = ((30.42, 29.61), (120.27, 60.58), (240.51, 44.45))


def checked_emitters(sources: Any) -> tuple[Emitter, ...]:
    """Read (azimuth, elevation, SNR) tuples, or dicts with the fields of `Emitter`."""
    if not isinstance(sources, Iterable) or isinstance(sources, str | Mapping):
        raise ValueError(f"sources must be a list of tuples or of dicts, not {sources!r}")
    emitters: list[Emitter] = []
    for index, source in enumerate(sources):
        try:
            given = Emitter(**source) if isinstance(source, Mapping) else Emitter(*source)
        except TypeError:
            raise ValueError(
                "a source must be (azimuth_deg, elevation_deg, snr_db) or a dict of "
                f"{', '.join(Emitter._fields)}, not {source!r}"
            ) from None
        tone, echo = given.tone_hz, given.echo_of
        if echo is not None:
            if index == 0:
                raise ValueError("echo_of must name an earlier source, and the first has none")
            echo = checks.whole("echo_of", echo, 0, index - 1)
            original = emitters[echo]
            tone, echo = original.tone_hz, echo if original.echo_of is None else original.echo_of
        emitters.append(
            Emitter(
                checks.number("azimuth_deg", given.azimuth_deg),
                checks.number("elevation_deg", given.elevation_deg, -90, 90),
                checks.number("snr_db", given.snr_db, -300, 120),
                None if tone is None else checks.number("tone_hz", tone),
                echo,
                checks.number("phase_deg", given.phase_deg),
            )
        )
    return tuple(emitters)


def channel_errors(count: int, gains_db: ArrayLike | None, phases_deg: ArrayLike | None) -> Any:
    """Return each channel's complex gain."""
    columns = []
    for name, values in (("gain_errors_db", gains_db), ("phase_errors_deg", phases_deg)):
        listed = [] if values is None else np.ravel(values).tolist()
        if len(listed) not in (0, count):
            raise ValueError(f"{name} must hold {count} numbers or none, not {len(listed)}")
        columns.append(np.array([checks.number(name, v, -720, 720) for v in listed] or [0] * count))
    return 10 ** (columns[0] / 20) * np.exp(1j * np.radians(columns[1]))


class Scene:
    """Makes samples: the emitters in noise of power 1, then each channel's gain error."""

    def __init__(
        self,
        array: Array,
        frequency: float,
        emitters: Iterable[Emitter],
        sample_rate: float = 1.0,
        gains: np.ndarray | float = 1.0,
    ) -> None:
        self.emitters = tuple(emitters)
        self._gains = (np.ones(len(array)) * gains).astype(np.complex64)[:, None]
        waveforms = [i for i, emitter in enumerate(self.emitters) if emitter.echo_of is None]
        self._cycles = [
            None if (tone := self.emitters[i].tone_hz) is None else tone / sample_rate
            for i in waveforms
        ]
        self._mixing = np.zeros((len(array), len(waveforms)), np.complex64)
        for i, emitter in enumerate(self.emitters):
            tone = emitter.tone_hz or 0.0
            checks.number("tone_hz", tone, -sample_rate / 2, sample_rate / 2)
            direction = unit_vectors(emitter.azimuth_deg, emitter.elevation_deg)
            amplitude = 10 ** (emitter.snr_db / 20) * np.exp(1j * np.radians(emitter.phase_deg))
            column = waveforms.index(i if emitter.echo_of is None else emitter.echo_of)
            self._mixing[:, column] += amplitude * steering(
                array.positions, frequency + tone, direction
            )

    def samples(self, count: int, rng: np.random.Generator, start: int = 0) -> np.ndarray:
        """Return complex64 of shape (M, count). `start` keeps tones continuous."""
        elements, waveforms = self._mixing.shape
        # Drawn sample after sample, so the stream does not depend on how it is cut.
        pairs = rng.standard_normal((count, 2 * (elements + waveforms)), np.float32)
        drawn = (pairs * np.float32(0.5**0.5)).view(np.complex64).T
        samples = np.ascontiguousarray(drawn[:elements])
        for column, cycles in enumerate(self._cycles):
            waveform = drawn[elements + column]
            if cycles is not None:
                waveform = np.exp(2j * np.pi * (cycles * (start + np.arange(count)) % 1))
            samples += self._mixing[:, column, None] * waveform.astype(np.complex64)
        return samples * self._gains

    def covariance(self, snapshots: int, rng: np.random.Generator) -> np.ndarray:
        samples = self.samples(snapshots, rng).astype(complex)
        return samples @ samples.conj().T / snapshots
