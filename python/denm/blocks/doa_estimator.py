"""Covariance matrices in, one message for each out."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..estimation.estimator import Estimator
from ..model import checks
from ..model.array import Array
from ..streams.windows import LONGEST_WINDOW, Window, bare_window
from .support.estimating import Estimating
from .support.guards import ends_on_error
from .support.tags import FREQUENCY, WINDOW, tagged_window

_MOST_MATRICES = 64  # in one call, so that commands and stop() get their turn


class doa_estimator(Estimating, gr.sync_block):
    """Finds the sources in each matrix, and publishes them on port ``doa``.

    Port ``command`` takes ``frequency``, ``num_sources``, ``heading_deg``, ``calibration``
    and ``response`` (a path).
    Ports ``display`` and ``spectrum`` drive the stock displays and the sky plot's background.

    Parameters
    ----------
    array, frequency, num_sources, **options
        As for `Estimator`.
    snapshots : int, optional
        The samples behind a matrix that has no ``denm_window`` tag.
    follow_rx_freq : bool
        Steer at the frequency in the stream's tags.
    display_rate : float
        The most messages a second on ``display`` and ``spectrum``.
    """

    def __init__(
        self,
        array: Array | str,
        frequency: float,
        num_sources: int | str = "auto",
        *,
        snapshots: int | None = None,
        follow_rx_freq: bool = True,
        display_rate: float = 10.0,
        **options: Any,
    ) -> None:
        estimator = Estimator(array, frequency, num_sources, **options)
        self._size = len(estimator.array)
        self._snapshots = (
            None if snapshots is None else checks.whole("snapshots", snapshots, 1, LONGEST_WINDOW)
        )
        self._frequency: float | None = None
        gr.sync_block.__init__(self, "doa_estimator", [(np.complex64, self._size**2)], None)
        self._open_ports(estimator, follow_rx_freq, display_rate)

    def _window(self, matrix: np.ndarray, index: int) -> Window:
        for tag in self.get_tags_in_range(0, index, index + 1):
            try:
                if str(tag.key) == WINDOW:
                    return tagged_window(matrix, tag.value)
                if str(tag.key) == FREQUENCY:
                    self._frequency = checks.number(FREQUENCY, pmt.to_python(tag.value))
            except Exception as error:  # the value can be any PMT at all
                self._complain(f"ignored a malformed {tag.key} tag: {error}")
        return bare_window(matrix, index, self._snapshots, self._frequency)

    @ends_on_error
    def work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        matrices = inputs[0][:_MOST_MATRICES].reshape(-1, self._size, self._size)
        numbered = enumerate(matrices, self.nitems_read(0))
        self._report([self._window(matrix, index) for index, matrix in numbered])
        return len(matrices)
