"""What `array_source` and `drive_source` share."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from gnuradio import gr

from ...model.simulated.simulation import Simulation
from ...streams.clock import Mark
from .guards import ends_on_error, listen, outlive_senders
from .internals import FastCalls
from .tags import write_mark


class SimulatedRadio(FastCalls, gr.sync_block):
    """Gives a simulation's streams, tagged as a radio tags them."""

    def __init__(self, name: str, simulation: Simulation) -> None:
        self._simulation, self._rate = simulation, simulation.site.sample_rate
        self._start_time = Fraction(0)
        self._tagged_frequency: float | None = None
        gr.sync_block.__init__(self, name, None, [np.complex64] * len(simulation.site.array))
        listen(self, "command", self._obey)
        outlive_senders(self)

    def set_frequency(self, frequency: float) -> None:
        self._simulation.stage(frequency, self._simulation.antennas.emitters)

    def _obey(self, message: Any) -> None:
        raise NotImplementedError

    def _announce(self, seconds: float) -> None:
        """Called before the samples up to this time go out."""

    @ends_on_error
    def work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        simulation, offset = self._simulation, self.nitems_written(0)
        start = simulation.position
        samples, frequency = simulation.read(len(outputs[0]))
        self._announce(simulation.position / self._rate)
        if frequency != self._tagged_frequency or offset == 0:
            self._tagged_frequency, time = (
                frequency,
                self._start_time + start / Fraction(self._rate),
            )
            write_mark(self, len(outputs), Mark(offset, time, self._rate, frequency))
        for output, row in zip(outputs, samples):
            output[: len(row)] = row
        return samples.shape[1]
