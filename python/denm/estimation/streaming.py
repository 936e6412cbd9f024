"""An estimator for a stream of windows, whose settings may change while it runs."""

import functools
import itertools
import threading
from collections.abc import Callable, Iterable
from typing import Any, cast

import numpy as np

from ..model.array import Array
from ..model.directions import steering, unit_vectors
from ..model.response import Response
from ..model.result import Result
from ..streams.windows import Window
from .estimator import Estimator, parts_of
from .finder import NO_FIT
from .subspace.channels import broken_channels

UNUSABLE_FREQUENCY = "unusable frequency"
STOPPED_FITTING = (
    "signals have stopped fitting the array: the phases may have jumped; calibrate again"
)
# So many windows in a row show that it is the array, rather than one reflection or another.
_WINDOWS_TO_CONVINCE, _GOOD_FIT = 3, 0.9
_SKY_GRID = unit_vectors(np.arange(0, 360, 3), np.arange(0, 91, 3)[:, None])


class StreamEstimator:
    """Steers at the latest frequency: the stream's own, or one set since the stream's changed."""

    def __init__(
        self, estimator: Estimator, follows_stream: bool, complain: Callable[[str], None]
    ) -> None:
        self._estimator, self._follows_stream, self._complain = estimator, follows_stream, complain
        self._stream_frequency: float | None = None
        self._is_usable = True
        self._fitting = self._failing = 0
        self._lock = threading.RLock()

    def change(self, **settings: Any) -> bool:
        """Return whether the frequency moved. A bad setting raises, and changes nothing."""
        with self._lock:
            before, self._estimator = self._estimator, self._estimator.replace(**settings)
            self._is_usable = self._is_usable or "frequency" in settings
            if "calibration" in settings or "response" in settings:
                self._fitting = 0
            return self._estimator.frequency != before.frequency

    def _follow(self, frequency: float) -> None:
        with self._lock:
            self._stream_frequency = frequency
            try:
                self.change(frequency=frequency)
            except ValueError as error:
                self._is_usable = False
                self._complain(f"cannot steer at the stream's frequency: {error}")

    def _status_of(self, result: Result) -> str:
        """Tell an array that has stopped fitting from one that never did."""
        if result.sources and result.sources[0].fit > _GOOD_FIT:
            self._fitting, self._failing = self._fitting + 1, 0
        elif NO_FIT in result.status:
            self._failing += 1
            if min(self._fitting, self._failing) >= _WINDOWS_TO_CONVINCE:
                return result.status.replace(NO_FIT, STOPPED_FITTING)
        return result.status

    def estimate(self, window: Window) -> Result:
        self._steer_for(window)
        if not self._is_usable:
            found = Result((), UNUSABLE_FREQUENCY, self._stream_frequency or 0.0, None)
        else:
            found = self._estimator.estimate(window.covariance, _snapshots(window), window.mean)
        return self._placed(found, window)

    def estimate_many(self, windows: Iterable[Window]) -> list[Result]:
        """Return what `estimate` would for each. Runs at one frequency are searched together."""
        results: list[Result] = []
        for _, group in itertools.groupby(windows, lambda w: (w.frequency, w.mean is None)):
            run = list(group)
            self._steer_for(run[0])
            if len(run) == 1 or run[0].mean is not None or not self._is_usable:
                results += map(self.estimate, run)
            else:
                covariances = np.array([window.covariance for window in run], complex)
                found = self._estimator.estimate_many(covariances, list(map(_snapshots, run)))
                results += map(self._placed, found, run)
        return results

    def _steer_for(self, window: Window) -> None:
        if self._follows_stream and window.frequency not in (None, self._stream_frequency):
            self._follow(cast(float, window.frequency))

    def _placed(self, found: Result, window: Window) -> Result:
        when = window.snapshots, window.offset, window.time
        status = self._status_of(found)
        return Result(found.sources, status, found.frequency_hz, *when, clipped=window.clipped)

    def spectrum_ingredients(self, window: Window, result: Result) -> dict[str, Any]:
        """Return what a display needs to work out the MUSIC spectrum in its own time.

        Where positions alone cannot give it, `levels` has the null on a grid of the upper sky.
        """
        finder, matrix = parts_of(self._estimator, window.covariance)
        array, response, count = (
            finder.aperture.array,
            finder.aperture.response,
            len(result.sources),
        )
        ingredients = {
            "covariance": matrix.astype(np.complex64).ravel(),
            "positions": array.positions.flatten(),
            "frequency_hz": finder.frequency,
            "heading_deg": finder.method.heading_deg,
            "num_sources": count,
        }
        rows = list(range(len(array)))
        if result.status != "ok":
            rows = broken_channels(matrix, window.independent or 0)[0]
        if len(rows) > count and (response or len(rows) < len(array)):
            vectors = _sky_vectors(array, response, float(f"{finder.frequency:.4g}"))[:, rows]
            signal = np.linalg.eigh(matrix[np.ix_(rows, rows)])[1][:, -count:].conj()
            captured = np.sum(np.abs(np.einsum("nm,mk->nk", vectors, signal)) ** 2, axis=1)
            levels = 1 - captured / np.sum(np.abs(vectors) ** 2, axis=1)
            ingredients["levels"] = levels.clip(0, 1).astype(np.float32)
            ingredients["levels_shape"] = list(_SKY_GRID.shape[:2])
        return ingredients


def _snapshots(window: Window) -> int | None:
    return round(window.independent) if window.independent else None


@functools.lru_cache(maxsize=2)
def _sky_vectors(array: Array, response: Response | None, frequency: float) -> np.ndarray:
    directions = _SKY_GRID.reshape(-1, 3)
    if response is None:
        return steering(array.positions, frequency, directions).T
    return response.vectors(frequency, directions)
