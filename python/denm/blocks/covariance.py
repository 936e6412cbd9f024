"""M streams in, one covariance matrix a window out."""

from collections.abc import Sequence

import numpy as np
import pmt
from gnuradio import gr

from ..model.array import Array
from ..streams.windows import DEFAULT_WINDOW, Windows
from .support.fast_sink import large_call
from .support.guards import ends_on_error
from .support.intake import Intake
from .support.internals import keep_alive
from .support.tags import WINDOW, window_tag


class covariance(gr.basic_block):
    """Gives E[x x^H] of each window as M * M complex numbers, row after row.

    Each matrix has a ``denm_window`` tag with its offset, snapshots, time and frequency.

    Parameters
    ----------
    channels : int or Array
    window : int
        Samples. No window spans a gap or a retune.
    overlap : int
        Samples that each window shares with the one before.
    averaging : float, 0 to 0.9999
        The weight that the past keeps with each new window.
    sample_rate : float, optional
        Overrides the ``rx_rate`` tag, which stock filters pass on unchanged.
    """

    def __init__(
        self,
        channels: int | Array,
        window: int = DEFAULT_WINDOW,
        *,
        overlap: int = 0,
        averaging: float = 0.0,
        sample_rate: float | None = None,
    ) -> None:
        count = len(channels) if isinstance(channels, Array) else channels
        windows = Windows(count, window, overlap, averaging, sample_rate)
        matrix = (np.complex64, windows.channels**2)
        gr.basic_block.__init__(self, "covariance", [np.complex64] * windows.channels, [matrix])
        keep_alive(self)
        self._intake = Intake(self, windows)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        # With tags not passed on, the relative rate only sizes the input buffers.
        self.set_relative_rate(1, large_call(windows.channels))

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    @ends_on_error
    def general_work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        windows, taken = self._intake.take(inputs, len(outputs[0]))
        first = self.nitems_written(0)
        for i, window in enumerate(windows):
            outputs[0][i] = window.covariance.ravel()
            self.add_item_tag(0, first + i, pmt.intern(WINDOW), window_tag(window))
        self.consume_each(taken)
        return len(windows)
