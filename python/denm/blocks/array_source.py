"""A simulated array."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from ..formats.array_file import load_array
from ..model import checks
from ..model.array import Array
from ..model.scene import Scene, channel_errors, checked_emitters
from ..streams.clock import Mark
from .support.guards import ends_on_error, listen, outlive_senders
from .support.messages import to_settings
from .support.tags import write_mark

_MOST_SAMPLES = 4096  # in one call, so that a change shows soon


class array_source(gr.sync_block):
    """Gives M streams of far sources in noise of power 1, tagged as a radio tags them.

    It never ends and does not pace itself: put a Head or a Throttle on any one output.
    Port ``command`` takes ``frequency`` and ``sources``.

    Parameters
    ----------
    array : Array
    frequency : float
    sources : list
        Each is (azimuth_deg, elevation_deg, snr_db), or a dict with those keys and any of
        ``tone_hz`` (a tone at this offset, not a noise-like signal), ``echo_of`` (the index
        of an earlier source whose waveform it repeats) and ``phase_deg``.
    sample_rate : float
    gain_errors_db, phase_errors_deg : M floats, optional
    seed : int or None
    """

    def __init__(
        self,
        array: Array | str,
        frequency: float,
        sources: Sequence[Any],
        sample_rate: float = 1e6,
        *,
        gain_errors_db: ArrayLike | None = None,
        phase_errors_deg: ArrayLike | None = None,
        seed: int | None = 0,
    ) -> None:
        self._array, self._rate = load_array(array), checks.positive("sample_rate", sample_rate)
        self._gains = channel_errors(len(self._array), gain_errors_db, phase_errors_deg)
        seed = None if seed is None else checks.whole("seed", seed, 0, 2**62)
        self._rng = np.random.default_rng(seed)
        self._tagged_frequency: float | None = None
        self._stage(frequency, sources)
        gr.sync_block.__init__(self, "array_source", None, [np.complex64] * len(self._array))
        listen(self, "command", self._obey)
        outlive_senders(self)

    def _stage(self, frequency: float, sources: Sequence[Any]) -> None:
        frequency = checks.positive("frequency", frequency)
        scene = Scene(self._array, frequency, checked_emitters(sources), self._rate, self._gains)
        self._staged = frequency, scene  # one assignment, because work() reads it in its thread

    def set_sources(self, sources: Sequence[Any]) -> None:
        self._stage(self._staged[0], sources)

    def set_frequency(self, frequency: float) -> None:
        self._stage(frequency, self._staged[1].emitters)

    def _obey(self, message: Any) -> None:
        current: dict[str, Any] = {
            "frequency": self._staged[0],
            "sources": self._staged[1].emitters,
        }
        self._stage(**current | to_settings(message, current))

    @ends_on_error
    def work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        (frequency, scene), start = self._staged, self.nitems_written(0)
        if frequency != self._tagged_frequency or start == 0:
            self._tagged_frequency = frequency
            time = start / Fraction(self._rate)
            write_mark(self, len(outputs), Mark(start, time, self._rate, frequency))
        count = min(len(outputs[0]), _MOST_SAMPLES)
        for output, row in zip(outputs, scene.samples(count, self._rng, start)):
            output[:count] = row
        return count
