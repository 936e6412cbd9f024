"""The compiled path from one covariance to a table of sources. `locate` is the whole method."""

from typing import NamedTuple

import numpy as np

from ..numerics.jit import helper, kernel
from ..numerics.parcels import Parcel, borrowed
from .search.evolution import Tuning
from .search.layout import Layout
from .search.resolving import find_peaks
from .subspace.floor import above_the_floor, unevenness
from .subspace.fsd import AUTO, Subspace, excess, leading
from .subspace.screening import OK, SUSPECT_CHANNELS, screen
from .verdict.error_bars import COLUMNS, Reporting, strongest_first, tabulate
from .verdict.leaks import LEAK
from .verdict.transmitters import ROUGH_FLOOR, judge


class Task(NamedTuple):
    layout: Layout
    tuning: Tuning
    reporting: Reporting
    wanted: int
    """The number of sources, or AUTO."""
    deviations: float
    """Sets the false-alarm rate of the count."""
    keeps_levels: bool
    """Whether unequal levels in the channels are part of a signal, rather than a flaw."""
    is_screened: bool
    """Whether the broken channels have been left out already."""


class Findings(NamedTuple):
    fault: float
    sources: float
    signals: float
    """How many eigenvalues are stronger than a leak, and than an uneven floor."""
    misfit: float
    surprise: float
    luck: float
    likeness: float
    """As in the `Verdict`."""


@helper
def locate(covariance: np.ndarray, snapshots: float, task: Task) -> tuple[Findings, np.ndarray]:
    """Screen, decompose, search and judge. `snapshots` is 0 when unknown."""
    fault, whole, flaw = signal_subspace(covariance, snapshots, task, task.wanted)  # screen, FSD
    table, strongest = np.empty((0, COLUMNS)), (0.0, 0.0, 1.0, 0.0)
    layout, rank, is_counting = task.layout, len(whole.values), task.wanted == AUTO
    # What a signal leaks adds eigenvectors, which blur the search. So the weakest are let go
    # while no transmitter goes with them.
    while rank > 0:
        subspace = leading(whole, rank)
        needed = _stronger_than(subspace, 0.0) if is_counting else rank
        peaks, chosen = find_peaks(layout, task.tuning, subspace, needed)  # DE-NM, DBSCAN, refine
        verdict = judge(layout, whole, subspace, flaw, peaks, chosen, is_counting)
        if len(verdict.rows) >= len(table):
            table = tabulate(layout, task.reporting, subspace, peaks, verdict)
            strongest = verdict.misfit, verdict.surprise, verdict.luck, verdict.likeness
        spare = rank - max(len(table), 1)
        rank = rank - (spare + 2) // 3 if spare and is_counting else 0  # a third of them at once
    table = strongest_first(table, is_counting)
    signals = _stronger_than(whole, ROUGH_FLOOR * whole.noise)
    return Findings(float(fault), float(len(table)), float(signals), *strongest), table


@kernel
def locate_each(covariances: np.ndarray, snapshots: np.ndarray, parcel: Parcel) -> np.ndarray:
    """Return rows: for each covariance its `Findings`, and then its sources.

    The parcel holds the `Task`.
    """
    task, covariances = borrowed((parcel.content, covariances))
    rows, count = np.empty((len(covariances) * (covariances.shape[1] + 1), COLUMNS)), 0
    for frame in range(len(covariances)):
        findings, table = locate(covariances[frame], snapshots[frame], task)
        for column in range(COLUMNS):
            rows[count, column] = findings[column]
        for row in range(len(table)):
            for column in range(COLUMNS):
                rows[count + 1 + row, column] = table[row, column]
        count += 1 + len(table)
    return rows[:count]


@helper
def signal_subspace(
    covariance: np.ndarray, snapshots: float, task: Task, wanted: int
) -> tuple[int, Subspace, float]:
    """Return a fault code, the subspace (empty after a fault) and the misfit to expect."""
    fault, matrix = screen(covariance, snapshots)
    if fault != OK and not (fault == SUSPECT_CHANNELS and task.is_screened):
        return fault, Subspace(np.empty(0), matrix[:0], 0, 0.0, 0.0, 0.0, matrix), 0.0
    sky, keeps_levels = task.layout.sky, task.keeps_levels
    subspace = above_the_floor(matrix, sky, wanted, snapshots, task.deviations, keeps_levels)
    # Coupling and echoes bend the phases about as much as the levels, which can be seen.
    flaw = task.reporting.phase_variance + (0.0 if keeps_levels else unevenness(matrix))
    return OK, subspace, flaw


@helper
def _stronger_than(subspace: Subspace, floor: float) -> int:
    """Count the signals above a floor, and above what the strongest can leak."""
    count = 0
    for k in range(subspace.significant):
        count += excess(subspace, k) > max(LEAK * excess(subspace, 0), floor)
    return count
