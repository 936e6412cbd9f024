"""The estimator that the library, the blocks and the command share."""

from __future__ import annotations

import copy
import functools
import math
import os
import secrets
import warnings
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..formats.array_file import load_array
from ..formats.calibration_file import Calibration, as_calibration
from ..formats.files import FilePath
from ..formats.response_file import Response, as_response
from ..model import checks
from ..model.array import Array
from ..model.result import Result, Source
from ..numerics.jit import compiling
from .finder import Finder, Method, Outcome, new_tuple
from .offset import find_beside_mean
from .search.frame import Limits
from .search.layout import Aperture
from .settings import SearchSettings, tuning_for
from .subspace.counting import deviations_for
from .subspace.fsd import AUTO

# What a careful calibration leaves, with cables that have warmed since.
DEFAULT_ARRAY_ERROR_DEG = 1.5
_FRAMES_A_THREAD, _PIECES_A_THREAD = 32, 4  # enough to repay starting it, and to share out evenly
_MOST_FRAMES_A_PIECE = 256  # so that one thread builds its results while another searches
_CHANGEABLE = ("frequency", "num_sources", "heading_deg", "calibration", "response")
_RESULT_DEFAULTS = tuple(Result._field_defaults.values())


class Estimator:
    """Finds directions of arrival in covariance matrices.

    It keeps no state between calls: the same seed and input give the same output, and threads
    may share one. Constructing it compiles the search, or loads that from the disk cache.

    Parameters
    ----------
    array : Array or str
        Or a description such as ``"uca:12:0.33"``, or the path of a CSV file.
    frequency : float
        Hertz, of the signal itself rather than of the tuner.
    num_sources : int or "auto"
        How many signals arrive, from 1 to M - 1, those outside the search limits included.
    azimuth_range, elevation_range : (float, float), optional
        Search limits in degrees. Azimuth runs counter-clockwise from the first to the second,
        so (350, 10) spans 20 degrees. Equal limits fix the angle.
    heading_deg : float
        Where +x points, clockwise from north.
    coherent : bool
        Resolve echoes of one signal as paths of their own. `num_sources` then counts paths.
    false_alarm : float
        With "auto", the share of noise-only windows that may report a source.
    calibration : Calibration or path, optional
        Channel corrections, applied to each covariance.
    response : Response or path, optional
        What each channel really delivers for each direction, once calibrated.
    array_error_deg : float, 0 to 45
        How far you trust the array: the RMS error in each channel's phase, which the error
        bars then hold. The default is 1.5.
    seed : int or None
        None draws one.
    search : SearchSettings, optional
    """

    def __init__(
        self,
        array: Array | str,
        frequency: float,
        num_sources: int | str = "auto",
        *,
        azimuth_range: Limits = None,
        elevation_range: Limits = None,
        heading_deg: float = 0.0,
        coherent: bool = False,
        false_alarm: float = 1e-3,
        calibration: Calibration | FilePath | None = None,
        seed: int | None = 0,
        search: SearchSettings | None = None,
        response: Response | FilePath | None = None,
        array_error_deg: float | None = None,
    ) -> None:
        if not isinstance(search, SearchSettings | None):
            raise TypeError(f"search must be a denm.SearchSettings, not {type(search).__name__}")
        array, search = load_array(array), search or SearchSettings()
        if coherent and search.method == "paper":
            raise ValueError("coherent=True needs method 'fast', not 'paper'")
        limits = _checked_limits(azimuth_range, elevation_range)
        seed = secrets.randbits(62) if seed is None else checks.whole("seed", seed, 0, 2**62)
        error_deg = DEFAULT_ARRAY_ERROR_DEG if array_error_deg is None else array_error_deg
        method = Method(
            search,
            tuning_for(search, seed),
            _checked_count(num_sources, len(array)),
            deviations_for(checks.number("false_alarm", false_alarm, 1e-12, 0.5)),
            bool(coherent),
            checks.number("heading_deg", heading_deg),
            math.radians(checks.number("array_error_deg", error_deg, 0, 45)) ** 2,
        )
        self._shape, self._has_warned_of_lobes = (len(array), len(array)), False
        aperture = Aperture(array, *limits, search.population, as_response(response))
        with compiling():
            self._aim(aperture, frequency, method, as_calibration(calibration))

    def _aim(
        self, aperture: Aperture, frequency: Any, method: Method, calibration: Calibration | None
    ) -> None:
        frequency, size = checks.positive("frequency", frequency), len(aperture.array)
        if aperture.response is not None:
            if method.search.method == "paper":
                raise ValueError("a response needs method 'fast', not 'paper'")
            _check_response(aperture.response, aperture.array, float(f"{frequency:.4g}"))
        self._finder, self._calibration = Finder(aperture, frequency, method), calibration
        self._factors = self._correction = None
        if calibration is not None:
            self._factors = factors = calibration.corrections(frequency)
            if len(factors) != size:
                raise ValueError(
                    f"the calibration must have the array's {size} channels, not {len(factors)}"
                )
            self._correction = factors[:, None] * factors.conj()
        if not self._has_warned_of_lobes and (gap := self._finder.task.layout.grating_gap):
            self._has_warned_of_lobes = True
            warnings.warn(
                f"elements {gap:.2f} wavelengths apart at {frequency / 1e6:g} MHz allow "
                "grating lobes: a source may be reported in another direction that looks the "
                "same. Check that the array's size is in metres; then bring them within half a "
                "wavelength, or narrow the search limits.",
                stacklevel=3,
            )

    @property
    def array(self) -> Array:
        return self._finder.aperture.array

    @property
    def frequency(self) -> float:
        return self._finder.frequency

    def replace(self, **changes: Any) -> Estimator:
        """Return a copy with a new frequency, num_sources, heading_deg, calibration or response.

        A new heading, or a frequency near one used before, takes microseconds.
        """
        aperture, method = self._finder.aperture, self._finder.method
        for name, value in changes.items():
            checks.one_of("the setting to replace", name, _CHANGEABLE)
            if name == "num_sources":
                method = method._replace(wanted=_checked_count(value, len(aperture.array)))
            elif name == "heading_deg":
                method = method._replace(heading_deg=checks.number(name, value))
            elif name == "response":
                aperture = aperture._replace(response=as_response(value))
        calibration = as_calibration(changes.get("calibration", self._calibration))
        other = copy.copy(self)
        other._aim(aperture, changes.get("frequency", self.frequency), method, calibration)
        return other

    def _calibrated(self, covariance: ArrayLike, stacked: bool = False) -> np.ndarray:
        matrix = np.ascontiguousarray(covariance, dtype=np.complex128)
        if matrix.shape[stacked:] != self._shape:
            wanted = ("K", *self._shape) if stacked else self._shape
            raise ValueError(
                f"covariance must have shape {wanted}, not {matrix.shape}".replace("'", "")
            )
        if self._correction is None:
            return matrix
        with np.errstate(all="ignore"):
            return matrix * self._correction

    def estimate(
        self, covariance: ArrayLike, snapshots: int | None = None, mean: ArrayLike | None = None
    ) -> Result:
        """Find the sources in one covariance, E[x x^H], of shape (M, M).

        `snapshots` is the number of independent samples behind it. Give it where it is known:
        the count and the error bars must otherwise infer it from the noise. `mean` is E[x], of
        shape (M,); with it, a receiver's DC offset is told from a carrier and left out.
        Bad data raises nothing; it gives a `status`.
        """
        matrix, finder = self._calibrated(covariance), self._finder
        snapshots = _checked_snapshots(snapshots)
        if mean is None:
            outcome = finder.find(matrix, float(snapshots or 0))
        else:
            offset = np.asarray(mean, dtype=complex)
            if offset.shape != self._shape[:1]:
                raise ValueError(f"mean must have shape {self._shape[:1]}, not {offset.shape}")
            outcome = find_beside_mean(finder, matrix, float(snapshots or 0), offset, self._factors)
        return self._result(outcome, snapshots)

    def estimate_many(
        self, covariances: ArrayLike, snapshots: int | Sequence[int | None] | None = None
    ) -> list[Result]:
        """Return what `estimate` would for each of a stack, shape (K, M, M), using every core.

        `snapshots` is one number for all, or one for each.
        """
        stack = self._calibrated(covariances, stacked=True)
        given: Any = snapshots if np.ndim(snapshots) else [snapshots] * len(stack)  # type: ignore[arg-type]
        if len(given) != len(stack):
            raise ValueError(f"snapshots must be one number or {len(stack)}, not {len(given)}")
        counts = list(map(_checked_snapshots, given))
        numbers = np.array([count or 0 for count in counts], float)

        def estimate(piece: slice) -> list[Result]:
            outcomes = self._finder.find_each(stack[piece], numbers[piece])
            return list(map(self._result, outcomes, counts[piece]))

        threads = min(os.cpu_count() or 1, len(stack) // _FRAMES_A_THREAD)
        if threads < 2:
            return estimate(slice(None)) if len(stack) else []
        size = min(len(stack) // (threads * _PIECES_A_THREAD) + 1, _MOST_FRAMES_A_PIECE)
        with ThreadPoolExecutor(threads) as pool:
            pieces = pool.map(estimate, [slice(at, at + size) for at in range(0, len(stack), size)])
            return [result for piece in pieces for result in piece]

    def _result(self, outcome: Outcome, snapshots: int | None) -> Result:
        status, table, is_ambiguous, _, _ = outcome
        sources = tuple([new_tuple(Source, (*row, is_ambiguous)) for row in table])
        fields = (sources, status, self._finder.frequency, snapshots, *_RESULT_DEFAULTS)
        return new_tuple(Result, fields)


def parts_of(estimator: Estimator, covariance: ArrayLike) -> tuple[Finder, np.ndarray]:
    """Return an estimator's search, and a covariance as that would be given it."""
    return estimator._finder, estimator._calibrated(covariance)


@functools.lru_cache(maxsize=256)
def _check_response(response: Any, array: Array, frequency: float) -> None:
    """Once for each band, since a scanner changes frequency with every emission."""
    response.check(array, frequency)


def _checked_snapshots(snapshots: Any) -> int | None:
    if snapshots is None or (type(snapshots) is int and 0 < snapshots <= 2**62):
        return snapshots
    return checks.whole("snapshots", snapshots, 1, 2**62)


def _checked_count(num_sources: Any, elements: int) -> int:
    if isinstance(num_sources, str) and num_sources == "auto":
        return AUTO
    return checks.whole('num_sources, unless "auto",', num_sources, 1, elements - 1)


def _checked_limits(azimuths: Any, elevations: Any) -> tuple[Limits, Limits]:
    if azimuths is not None:
        azimuths = checks.pair("azimuth_range", azimuths, -360, 720)
    if elevations is not None:
        elevations = checks.pair("elevation_range", elevations, -90, 90)
        if elevations[0] > elevations[1]:
            raise ValueError(f"elevation_range must run from low to high, not {elevations}")
    return azimuths, elevations
