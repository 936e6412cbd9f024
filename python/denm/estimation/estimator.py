"""The estimator that the library, the blocks and the command share."""

from __future__ import annotations

import secrets
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..formats.array_file import load_array
from ..formats.calibration_file import Calibration, as_calibration
from ..formats.files import FilePath
from ..model import checks
from ..model.array import Array
from ..model.result import Result, Source
from ..numerics.jit import without_dispatch
from .pipeline import Task, locate
from .search.evolution import Tuning
from .search.layout import Limits, lay_out
from .settings import SearchSettings
from .subspace.counting import deviations_for
from .subspace.fsd import AUTO
from .subspace.screening import OK, describe_fault

_new = tuple.__new__  # skips the named tuples' Python constructors, which show in the profile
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
    ) -> None:
        if not isinstance(search, SearchSettings | None):
            raise TypeError(f"search must be a denm.SearchSettings, not {type(search).__name__}")
        self._array, self._search = load_array(array), search or SearchSettings()
        if coherent and self._search.method == "paper":
            raise ValueError("coherent=True needs method 'fast', not 'paper'")
        self._coherent = bool(coherent)
        self._azimuths, self._elevations = _checked_limits(azimuth_range, elevation_range)
        self._deviations = deviations_for(checks.number("false_alarm", false_alarm, 1e-12, 0.5))
        seed = secrets.randbits(62) if seed is None else checks.whole("seed", seed, 0, 2**62)
        self._tuning = _tuning(self._search, seed)
        self._has_warned_of_lobes = False
        self._configure(frequency, num_sources, heading_deg, calibration)

    def _configure(
        self, frequency: Any, num_sources: Any, heading_deg: Any, calibration: Any
    ) -> None:
        """Take on the settings that a running flowgraph may change."""
        size = len(self._array)
        self._frequency = checks.positive("frequency", frequency)
        self._num_sources = _checked_count(num_sources, size)
        self._heading_deg = checks.number("heading_deg", heading_deg)
        layout = lay_out(
            self._array, self._frequency, self._azimuths, self._elevations, self._search.population
        )
        wanted = AUTO if self._num_sources == "auto" else int(self._num_sources)
        self._task = Task(
            layout, self._tuning, wanted, self._coherent, self._deviations, self._heading_deg
        )
        self._shape = (size, size)
        self._is_ambiguous = layout.region.rank == 1 or layout.grating_gap > 0
        self._locate: Callable[..., Any]
        if self._search.method == "paper":
            from .reference import PaperSearch  # scikit-learn takes a second to import

            self._locate = PaperSearch(self._search, self._task)
        else:
            self._locate = without_dispatch(locate, np.eye(size, dtype=complex), 0.0, self._task)

        calibration = as_calibration(calibration)
        self._calibration, self._correction = calibration, None
        if calibration is not None:
            factors = calibration.corrections(self._frequency)
            if len(factors) != size:
                raise ValueError(
                    f"the calibration must have the array's {size} channels, not {len(factors)}"
                )
            self._correction = np.outer(factors, factors.conj())

        if not self._has_warned_of_lobes and (gap := layout.grating_gap):
            self._has_warned_of_lobes = True
            warnings.warn(
                f"elements {gap:.2f} wavelengths apart at {self._frequency / 1e6:g} MHz allow "
                "grating lobes: a source may be reported in another direction that looks the "
                "same. Bring them within half a wavelength, or narrow the search limits.",
                stacklevel=3,
            )

    @property
    def array(self) -> Array:
        return self._array

    @property
    def frequency(self) -> float:
        return self._frequency

    def _changed(self, **changes: Any) -> Estimator:
        """Return a copy with another frequency, num_sources, heading_deg or calibration."""
        other = object.__new__(Estimator)
        other.__setstate__(self.__getstate__() | {f"_{name}": new for name, new in changes.items()})
        return other

    def __getstate__(self) -> dict[str, Any]:
        """Compiled code cannot be pickled, so a copy looks it up again."""
        return vars(self) | {"_locate": None, "_task": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._configure(self._frequency, self._num_sources, self._heading_deg, self._calibration)

    def estimate(self, covariance: ArrayLike, snapshots: int | None = None) -> Result:
        """Find the sources in one covariance, E[x x^H], of shape (M, M).

        `snapshots` is the number of independent samples behind it. Give it where it is known:
        the count and the error bars must otherwise infer it from the noise.
        Bad data raises nothing; it gives a `status` and no sources.
        """
        matrix = np.ascontiguousarray(covariance, dtype=np.complex128)
        if matrix.shape != self._shape:
            raise ValueError(f"covariance must have shape {self._shape}, not {matrix.shape}")
        if snapshots is not None and not (type(snapshots) is int and snapshots > 0):
            snapshots = checks.whole("snapshots", snapshots, 1, 2**62)
        if self._correction is not None:
            with np.errstate(all="ignore"):
                matrix = matrix * self._correction
        fault, table = self._locate(matrix, float(snapshots or 0), self._task)
        status = "ok" if fault == OK else describe_fault(fault, matrix)
        is_ambiguous = self._is_ambiguous
        sources = tuple([_new(Source, (*row, is_ambiguous)) for row in table.tolist()])
        return _new(Result, (sources, status, self._frequency, snapshots, *_RESULT_DEFAULTS))


def _checked_count(num_sources: Any, elements: int) -> int | str:
    if isinstance(num_sources, str) and num_sources == "auto":
        return num_sources
    return checks.whole('num_sources, unless "auto",', num_sources, 1, elements - 1)


def _checked_limits(azimuths: Any, elevations: Any) -> tuple[Limits, Limits]:
    if azimuths is not None:
        azimuths = checks.pair("azimuth_range", azimuths, -360, 720)
    if elevations is not None:
        elevations = checks.pair("elevation_range", elevations, -90, 90)
        if elevations[0] > elevations[1]:
            raise ValueError(f"elevation_range must run from low to high, not {elevations}")
    return azimuths, elevations


def _tuning(search: SearchSettings, seed: int) -> Tuning:
    return Tuning(
        survivors=search.population or 0,
        generations=search.generations or 4,
        stop_early=search.generations is None,
        mutation=search.mutation or 0.4,
        crossover=0.9 if search.crossover is None else search.crossover,
        neighbours=search.neighbours or 4,
        eps=search.eps or 0.35,
        min_samples=search.min_samples or 1,
        seed=seed,
    )
