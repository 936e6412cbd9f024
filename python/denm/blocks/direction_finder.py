"""M streams in, one message a window out."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..estimation.estimator import Estimator
from ..model.array import Array
from ..streams.windows import DEFAULT_WINDOW, Windows
from .support.estimating import Estimating
from .support.fast_sink import FastSink
from .support.guards import ends_on_error
from .support.intake import Intake

_MOST_WINDOWS = 64  # in one call, so that commands and stop() get their turn


class direction_finder(Estimating, FastSink):
    """`covariance` and `doa_estimator` in one block. See those two for the parameters."""

    def __init__(
        self,
        array: Array | str,
        frequency: float,
        num_sources: int | str = "auto",
        window: int = DEFAULT_WINDOW,
        *,
        overlap: int = 0,
        averaging: float = 0.0,
        sample_rate: float | None = None,
        follow_rx_freq: bool = True,
        display_rate: float = 10.0,
        **options: Any,
    ) -> None:
        estimator = Estimator(array, frequency, num_sources, **options)
        windows = Windows(len(estimator.array), window, overlap, averaging, sample_rate)
        FastSink.__init__(self, windows.channels)
        self._intake = Intake(self, windows)
        self._open_ports(estimator, follow_rx_freq, display_rate)

    def _change(self, **settings: Any) -> None:
        if self._estimator.change(**settings):
            self._intake.restart_window()

    @ends_on_error
    def work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        windows, taken = self._intake.take(inputs, _MOST_WINDOWS)
        self._report(windows)
        return taken
