"""The compiled search at one frequency, and what is done when a window is not as it should be."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..numerics.jit import without_dispatch
from ..numerics.parcels import parcel_of
from . import crowd
from .pipeline import Findings, Task, locate_each
from .search.evolution import Tuning
from .search.layout import Aperture, lay_out
from .settings import SearchSettings
from .subspace.channels import broken_channels, named, out_of_step
from .subspace.fsd import AUTO
from .subspace.screening import NON_FINITE, NOT_A_COVARIANCE, SILENCE, SUSPECT_CHANNELS
from .verdict.error_bars import AZIMUTH_STD, ELEVATION_STD, Reporting, is_known
from .verdict.fades import faded_rows
from .verdict.swaps import suspect_pairs
from .verdict.transmitters import CROWD_ROOM

NO_FIT = "a signal does not fit the array: check its calibration, cables and size"
CROWDED = "more signals than the array can tell apart: narrow the channel"
_FAULTS = {
    NON_FINITE: "non-finite samples",
    SILENCE: "silence",
    NOT_A_COVARIANCE: "not a covariance",
}
new_tuple = tuple.__new__  # skips the named tuples' Python constructors, which show in the profile
_SURPRISING = 1.0  # a misfit of twice what a sound array gives has a cause worth naming
_MENDED = 0.2  # of the misfit: what may be left of it once the right cause is undone
_INDEPENDENT = 0.01  # squared correlation: what a few degrees of array error leave of true peaks
_BEYOND_THE_POLE = 2.0  # as a sine of elevation
_EDGE = 1e-6


Table = list[list[float]]
"""A row of `error_bars.COLUMNS` for each source."""


class Method(NamedTuple):
    """All the settings but for the array and its frequency."""

    search: SearchSettings
    tuning: Tuning
    wanted: int
    deviations: float
    coherent: bool
    heading_deg: float
    phase_variance: float


class Outcome(NamedTuple):
    status: str
    table: Table
    is_ambiguous: bool = False
    surprise: float = 0.0
    luck: float = 1.0

    @property
    def has_direction(self) -> bool:
        return any(is_known(row[AZIMUTH_STD], row[ELEVATION_STD]) for row in self.table)


_A_STACK, _A_COUNT = np.ones((1, 2, 2), complex), np.zeros(1)  # of the types that kernels are given
_compiled: dict[Any, Callable[..., Any]] = {}


def _ready(kernel: Any, *examples: Any) -> Callable[..., Any]:
    if kernel not in _compiled:
        _compiled[kernel] = without_dispatch(kernel, *examples)
    return _compiled[kernel]


@functools.lru_cache(maxsize=16)
def _in_an_array(snapshots: float) -> np.ndarray:
    return np.array([snapshots], float)


def _seen(aperture: Aperture) -> tuple[float, float]:
    """A source at the edge of what a response has seen may lie anywhere beyond it."""
    if aperture.response is None or aperture.elevations is not None:
        return -_BEYOND_THE_POLE, _BEYOND_THE_POLE
    lowest, highest = (math.sin(math.radians(edge)) for edge in aperture.response.elevation_range)
    return (
        lowest + _EDGE if lowest > 0 else -_BEYOND_THE_POLE,
        highest - _EDGE if highest < 1 else _BEYOND_THE_POLE,
    )


class Finder:
    """It never changes, and takes microseconds to make once its band has been laid out."""

    def __init__(self, aperture: Aperture, frequency: float, method: Method) -> None:
        self.aperture, self.frequency, self.method = aperture, frequency, method
        layout = lay_out(aperture, frequency)
        task = Task(
            layout,
            method.tuning,
            Reporting(method.heading_deg, method.phase_variance, _seen(aperture)),
            min(method.wanted, len(layout.sky) - 1),
            method.deviations,
            keeps_levels=method.coherent or aperture.response is not None,
            is_screened=aperture.channels is not None,
        )
        self.assign(task)
        self._locate_each = _ready(locate_each, _A_STACK, _A_COUNT, self._parcel)
        self._has_false_peaks = layout.region.rank > 1 and len(layout.sky) <= crowd.MOST_ELEMENTS
        if method.search.method == "paper":
            from .reference import PaperSearch  # scikit-learn takes a second to import

            self._locate_each = PaperSearch(method.search, task)
        elif method.coherent:
            from .coherent import locate_paths  # compiled only for those who use it

            self._locate_paths = _ready(locate_paths, _A_STACK[0], 0.0, task, 0)

    def assign(self, task: Task) -> None:
        """Only for a finder that nobody else has yet."""
        self.task, self._parcel = task, _ready(parcel_of, task)(task)

    def probe(self, method: Method, **task_changes: Any) -> Finder:
        """Return a finder for a second opinion: the default search, over the whole sky."""
        everywhere = self.aperture._replace(azimuths=None, elevations=None)
        probe = Finder(everywhere, self.frequency, method._replace(search=SearchSettings()))
        probe.assign(probe.task._replace(**task_changes))
        return probe

    def __reduce__(self) -> tuple[Any, ...]:
        return Finder, (self.aperture, self.frequency, self.method)

    def find(self, matrix: np.ndarray, snapshots: float) -> Outcome:
        """`matrix` is C-ordered complex128 of the right size, which the kernels do not check."""
        if self.method.coherent:
            return self._find_paths(matrix, snapshots)
        table = self._locate_each(matrix[None], _in_an_array(snapshots), self._parcel).tolist()
        return self._outcome(table.pop(0), table, matrix, snapshots)

    def find_each(self, matrices: np.ndarray, snapshots: np.ndarray) -> list[Outcome]:
        """The same for a stack, with the GIL released for all of it."""
        if self.method.coherent:
            return list(map(self.find, matrices, snapshots))
        rows, outcomes, at = self._locate_each(matrices, snapshots, self._parcel).tolist(), [], 0
        for matrix, count in zip(matrices, snapshots.tolist()):
            findings, end = rows[at], at + 1 + int(rows[at][1])
            outcomes.append(self._outcome(findings, rows[at + 1 : end], matrix, count))
            at = end
        return outcomes

    def _look(self, matrix: np.ndarray, snapshots: float) -> tuple[Findings, Table]:
        table = self._locate_each(matrix[None], _in_an_array(snapshots), self._parcel).tolist()
        return Findings(*table.pop(0)), table

    def _outcome(
        self, findings: list[float], table: Table, matrix: np.ndarray, snapshots: float
    ) -> Outcome:
        fault, sources, signals, _, surprise, luck, likeness = findings
        if fault:
            return self._after_fault(int(fault), matrix, snapshots)
        outcome = new_tuple(Outcome, ("ok", table, self.task.layout.is_ambiguous, surprise, luck))
        is_short = signals > sources and signals >= len(matrix) - CROWD_ROOM
        if (is_short or likeness > _INDEPENDENT) and signals > 1 and self._has_false_peaks:
            fitted = self._as_crowd(outcome, matrix, snapshots, int(signals))
            if fitted is not None:
                return fitted
        if signals > sources or (signals and surprise > _SURPRISING):
            return self._explained(outcome, matrix, snapshots, int(signals))
        return outcome

    def _as_crowd(
        self, outcome: Outcome, matrix: np.ndarray, snapshots: float, signals: int
    ) -> Outcome | None:
        """Fit independent waves. None means that the search's own outcome is the better."""
        wanted, most, sources = self.task.wanted, len(matrix) - 1, len(outcome.table)
        if wanted > signals + 1 or out_of_step(matrix):  # a crowd's last eigenvalue can be faint
            return None
        counts = range(max(signals, sources), most + 1) if wanted == AUTO else [wanted]
        fit = crowd.fit_crowd(self.task, matrix, snapshots, counts)
        # What is left unexplained may also be coupling, or a signal from beyond the limits.
        is_overfull = (signals == most or signals > sources) and not self.aperture.azimuths
        if fit is None or not (fit.is_explained or is_overfull):
            return None
        table = fit.table.tolist()
        known = [row for row in table if is_known(row[AZIMUTH_STD], row[ELEVATION_STD])]
        status = "ok" if fit.is_explained and known == table else CROWDED
        return Outcome(status, known if wanted == AUTO else table, outcome.is_ambiguous)

    def _find_paths(self, matrix: np.ndarray, snapshots: float) -> Outcome:
        task, signals = self.task, self.task.wanted
        if signals == AUTO:
            findings, table = self._look(matrix, snapshots)
            signals = int(max(findings.signals, findings.sources))
            if findings.fault or signals == 0 or 2 * signals > len(matrix):  # no room for echoes
                return self._outcome(list(findings), table, matrix, snapshots)
        fault, paths = self._locate_paths(matrix, snapshots, task, signals)
        if fault:
            return self._after_fault(fault, matrix, snapshots)
        return Outcome("ok" if len(paths) else NO_FIT, paths.tolist(), task.layout.is_ambiguous)

    def _after_fault(self, fault: int, matrix: np.ndarray, snapshots: float) -> Outcome:
        if fault != SUSPECT_CHANNELS:
            return Outcome(_FAULTS[fault], [])
        rows, faults = broken_channels(matrix, snapshots)
        outcome = self._carry_on(rows, faults, matrix, snapshots)
        if self.method.coherent and len(outcome.table) > 1:
            faded = faded_rows(self.task.layout, matrix, snapshots, rows, outcome.table)
            if faded:
                trouble = broken_channels(matrix, snapshots, faded)
                return self._carry_on(*trouble, matrix, snapshots)
        return outcome

    def _channels(self, rows: Any) -> list[int]:
        return [self.aperture.channels[row] if self.aperture.channels else row for row in rows]

    def _carry_on(
        self, rows: list[int], faults: list[str], matrix: np.ndarray, snapshots: float
    ) -> Outcome:
        """Search with some of the channels, as the smaller array that they are."""
        aperture = self.aperture._replace(channels=tuple(self._channels(rows)))
        try:
            finder = Finder(aperture, self.frequency, self.method) if len(rows) > 1 else None
        except ValueError:  # those left are too close together to give a direction
            finder = None
        if finder is None:
            return Outcome("; ".join(faults), [])
        outcome = finder.find(np.ascontiguousarray(matrix[np.ix_(rows, rows)]), snapshots)
        if outcome.status != "ok" or not faults:
            faults = [*faults, outcome.status]
        return outcome._replace(status="; ".join(faults))

    def _explained(
        self, outcome: Outcome, matrix: np.ndarray, snapshots: float, signals: int
    ) -> Outcome:
        """Look for the cause of a strong signal that fits badly."""
        if late := out_of_step(matrix):
            fault = f"{named(self._channels(late))} out of step: synchronise the receivers again"
            rows = [row for row in range(len(matrix)) if row not in late]
            if len(rows) == len(late):  # two signals can do that to two halves of a small array
                return outcome if len(outcome.table) > 1 else Outcome(fault, [])
            return self._carry_on(rows, [fault], matrix, snapshots)
        if outcome.surprise <= _SURPRISING:
            return outcome
        probe = self.probe(self.method._replace(wanted=signals), is_screened=True)
        before, table = probe._look(matrix, snapshots)
        if before.surprise <= _SURPRISING or len(table) == 0:  # it lies outside the search limits
            return outcome
        signal, swaps = np.linalg.eigh(matrix)[1][:, -probe.task.wanted :], []
        for pair in suspect_pairs(probe.task.layout, signal, table[0][:2]):
            order = np.arange(len(matrix))
            order[list(pair)] = pair[::-1]
            swapped = np.ascontiguousarray(matrix[np.ix_(order, order)])
            after = probe._look(swapped, snapshots)[0]
            if after.surprise == 0 and after.misfit < _MENDED * before.misfit:
                swaps.append("{} and {}".format(*self._channels(pair)))
        if swaps:
            status = f"channels {' or '.join(swaps)} look swapped: check the cables, then calibrate"
            return outcome._replace(status=status)
        return outcome if outcome.has_direction else outcome._replace(status=NO_FIT)
