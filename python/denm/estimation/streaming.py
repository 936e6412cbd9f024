"""An estimator for a stream of windows, whose settings may change while it runs."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from ..model.result import Result
from ..streams.windows import Window
from .estimator import Estimator

UNUSABLE_FREQUENCY = "unusable frequency"


class StreamEstimator:
    """Steers at the latest frequency: the stream's own, or one set since the stream's changed."""

    def __init__(
        self, estimator: Estimator, follows_stream: bool, complain: Callable[[str], None]
    ) -> None:
        self._estimator, self._follows_stream, self._complain = estimator, follows_stream, complain
        self._stream_frequency: float | None = None
        self._is_usable = True
        self._lock = threading.RLock()

    def change(self, **settings: Any) -> bool:
        """Return whether the frequency moved. A bad setting raises, and changes nothing."""
        with self._lock:
            before, self._estimator = self._estimator, self._estimator._changed(**settings)
            self._is_usable = self._is_usable or "frequency" in settings
            return self._estimator._frequency != before._frequency

    def _follow(self, frequency: float) -> None:
        with self._lock:
            self._stream_frequency = frequency
            try:
                self.change(frequency=frequency)
            except ValueError as error:
                self._is_usable = False
                self._complain(f"cannot steer at the stream's frequency: {error}")

    def estimate(self, window: Window) -> Result:
        frequency = window.frequency
        snapshots = round(window.independent) if window.independent else None
        if self._follows_stream and frequency is not None and frequency != self._stream_frequency:
            self._follow(frequency)
        if self._is_usable:
            found = self._estimator.estimate(window.covariance, snapshots)
            sources, status, frequency = found.sources, found.status, found.frequency_hz
        else:
            sources, status, frequency = (), UNUSABLE_FREQUENCY, self._stream_frequency or 0.0
        return Result(
            sources,
            status,
            frequency,
            window.snapshots,
            window.offset,
            window.time,
            clipped=window.clipped,
        )

    def spectrum_ingredients(self, window: Window, count: int) -> dict[str, Any]:
        """Return what a display needs to work out the MUSIC spectrum in its own time."""
        estimator = self._estimator
        correction = 1 if estimator._correction is None else estimator._correction
        return {
            "covariance": (window.covariance * correction).astype(np.complex64).ravel(),
            "positions": estimator._array.positions.flatten(),
            "frequency_hz": estimator._frequency,
            "heading_deg": estimator._heading_deg,
            "num_sources": count,
        }
