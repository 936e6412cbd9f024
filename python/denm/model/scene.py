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
    offset_hz: float | None = None
    frequency_hz: float | None = None
    """Its centre: from the receiver's, or absolute, so that it stays put through a retune."""
    bandwidth_hz: float | None = None
    """A noise-like signal this wide. With a centre and no width it is a carrier."""
    start_s: float | None = None
    on_s: float | None = None
    period_s: float | None = None
    """From `start_s` it is on for `on_s` in every `period_s`, or once, or for good."""


SIGNAL_FIELDS = ("tone_hz", *Emitter._fields[Emitter._fields.index("offset_hz") :])
"""What is sent, as against where it comes from."""

PAPER_FREQUENCY = 915e6
PAPER_ARRAY = Array.uca(12, SPEED_OF_LIGHT / PAPER_FREQUENCY)
PAPER_DIRECTIONS = ((30.42, 29.61), (120.27, 60.58), (240.51, 44.45))


def _checked_signal(given: Emitter) -> dict[str, Any]:
    signal = {name: value for name in SIGNAL_FIELDS if (value := getattr(given, name)) is not None}
    for name, value in signal.items():
        is_positive = name in ("frequency_hz", "on_s", "period_s")
        signal[name] = (checks.positive if is_positive else checks.number)(name, value)
    checks.number("bandwidth_hz", signal.get("bandwidth_hz", 0), 0, 1e12)
    if len(centres := sorted(signal.keys() & {"tone_hz", "offset_hz", "frequency_hz"})) > 1:
        raise ValueError(f"a source's centre must be given once, not as {' and '.join(centres)}")
    if "tone_hz" in signal and signal.get("bandwidth_hz"):
        raise ValueError("with bandwidth_hz the centre must be offset_hz, not tone_hz")
    if "period_s" in signal:
        checks.number("on_s, in each period_s,", signal.get("on_s"), 0, signal["period_s"])
    return signal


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
        original, echo = given, given.echo_of
        if echo is not None:
            if index == 0:
                raise ValueError("echo_of must name an earlier source, and the first has none")
            echo = checks.whole("echo_of", echo, 0, index - 1)
            original = emitters[echo]
            echo = echo if original.echo_of is None else original.echo_of
        emitters.append(
            Emitter(
                checks.number("azimuth_deg", given.azimuth_deg),
                checks.number("elevation_deg", given.elevation_deg, -90, 90),
                checks.number("snr_db", given.snr_db, -300, 120),
                echo_of=echo,
                phase_deg=checks.number("phase_deg", given.phase_deg),
                **_checked_signal(original),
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


def white_noise(rng: np.random.Generator, rows: int, count: int) -> np.ndarray:
    """Return complex64 of power 1, drawn sample after sample, so that cuts change nothing."""
    pairs = rng.standard_normal((count, 2 * rows), np.float32)
    return (pairs * np.float32(0.5**0.5)).view(np.complex64).T


class Scene:
    """Makes trials: the emitters in noise of power 1, then each channel's gain error.

    They are steady, and white or tones. `simulated.Simulation` makes streams of any kind.
    """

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
        drawn = white_noise(rng, elements + waveforms, count)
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
