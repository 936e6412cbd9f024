"""Bearings on the plane, and the runs in which a station kept hearing the same thing.

A reflection or a turn to talk lasts many bearings. It is the runs, and not the bearings, that
are separate pieces of evidence.
"""

from typing import Any, NamedTuple

import numpy as np

from .plane import squared

FASTEST_M_S = 350.0
LONGEST_RUN_S = 12.0
_LEAST_STD = np.radians(1.0)  # smaller steps than this come and go with the surroundings
_SAME_MOMENT_S = 1.5
_LINK_GATE = 3.5**2  # chi-square
_MOST_STRANDS = 16
_LANDING = 3.5  # chi-square for a jump's landing just where it did, among nearby transmitters
_SAME_SURROUNDINGS_M = 100.0
_SAME_SURROUNDINGS_S = 30.0


class Sightings(NamedTuple):
    """Columns of equal length. A row is one bearing, or the mean of several that agree."""

    time: np.ndarray
    station: np.ndarray
    start: np.ndarray
    direction: np.ndarray
    precision: np.ndarray
    """The sum of 1 / std^2 over the row's bearings, in radians."""
    bearings: np.ndarray
    scatter: np.ndarray
    """Their chi-square about the mean."""
    frequency: np.ndarray
    ambiguous: np.ndarray
    """The share of them that the array could not tell from another direction."""

    @property
    def size(self) -> int:
        return len(self.time)

    def rows(self, which: Any) -> "Sightings":
        return Sightings(*(column[which] for column in self))

    def pooled(self, labels: np.ndarray) -> "Sightings":
        """Return a row for each label, from 0 up."""

        def total(values: np.ndarray) -> np.ndarray:
            if np.iscomplexobj(values):
                return total(values.real) + 1j * total(values.imag)
            return np.bincount(labels, values)

        precision = total(self.precision)
        share = self.precision / precision[labels]
        direction = np.exp(1j * np.angle(total(share * self.direction)))
        apart = np.angle(self.direction * direction[labels].conj())
        first = np.unique(labels, return_index=True)[1]

        def mean(values: np.ndarray) -> np.ndarray:  # exact where all are equal
            return values[first] + total(share * (values - values[first][labels]))

        return Sightings(
            mean(self.time),
            self.station[first],
            mean(self.start),
            direction,
            precision,
            total(self.bearings),
            total(self.scatter + self.precision * apart**2),
            mean(self.frequency),
            mean(self.ambiguous),
        )

    def step_variance(self) -> np.ndarray:
        """Return how much each row may differ from its neighbours in a run."""
        return 1 / self.precision + _LEAST_STD**2


class Strands(NamedTuple):
    """Each row joined to the like one that its station took just before."""

    previous: np.ndarray
    """-1 where a strand begins."""
    label: np.ndarray
    jump_share: float
    """How often the next bearing is of something else."""


def strands(sightings: Sightings) -> Strands:
    time, station, start = (column.tolist() for column in sightings[:3])
    angle, variance = np.angle(sightings.direction).tolist(), sightings.step_variance().tolist()
    previous, label = [-1] * sightings.size, list(range(sightings.size))
    ends: list[int] = []
    steps, last, moment_before = [], -1, -np.inf
    for row in np.lexsort((sightings.time, sightings.station)).tolist():
        now = time[row]
        if station[row] != station[last]:
            ends = []
        elif now > time[last]:
            moment_before = time[last]
        oldest = max(min(now - _SAME_MOMENT_S, moment_before), now - LONGEST_RUN_S)
        ends = [end for end in ends[-_MOST_STRANDS:] if time[end] >= oldest]
        misfits = [
            (
                ((angle[row] - angle[end] + np.pi) % (2 * np.pi) - np.pi) ** 2
                / (variance[row] + variance[end]),
                end,
            )
            for end in ends
            if time[end] < now
            and abs(start[row] - start[end]) < FASTEST_M_S * (now - time[end] + 0.1)
        ]
        if misfits:
            misfit, end = min(misfits)
            steps.append(misfit)
            if misfit < _LINK_GATE:
                previous[row], label[row] = end, label[end]
                ends.remove(end)
        ends.append(row)
        last = row
    # Of steps within a run 4.5% exceed two deviations, and of jumps about 60%.
    jump_share = (np.mean(np.greater(steps, 4)) - 0.045) / 0.6 if steps else 0.0
    return Strands(np.array(previous, int), np.array(label, int), float(jump_share))


def by_second(sightings: Sightings) -> Sightings:
    """Return the same with at most one row a second for each thing heard."""
    seconds = np.floor(sightings.time - sightings.time.min() + 1e-3)
    keys = seconds + 1j * strands(sightings).label
    return sightings.pooled(np.unique(keys, return_inverse=True)[1])


def runs(sightings: Sightings, linked: Strands) -> np.ndarray:
    """Label each row with its run: the most probable cuts of each strand into level pieces."""
    order = np.lexsort((sightings.time, linked.label))
    angle = np.unwrap(np.angle(sightings.direction[order])).tolist()
    weight, time = (1 / sightings.step_variance()[order]).tolist(), sightings.time[order].tolist()
    begins = (linked.previous[order] < 0).tolist()
    jumps = min(max(linked.jump_share, 0.1), 0.85)
    penalty = 2 * np.log((1 - jumps) / jumps).item() + _LANDING
    costs, firsts = [0.0], []
    for last in range(sightings.size):
        total = moment = square = 0.0
        best, best_first = np.inf, last
        for first in range(last, -1, -1):
            if time[last] - time[first] >= LONGEST_RUN_S:
                break
            offset = angle[first] - angle[last]
            total += weight[first]
            moment += weight[first] * offset
            square += weight[first] * offset * offset
            cost = costs[first] + square - moment * moment / total
            if cost < best:
                best, best_first = cost, first
            if begins[first]:
                break
        costs.append(best + penalty)
        firsts.append(best_first)
    cuts, end = np.zeros(sightings.size, int), sightings.size
    while end:
        end = firsts[end - 1]
        cuts[end] = 1
    labels = np.empty_like(cuts)
    labels[order] = np.cumsum(cuts) - 1
    return labels


def novelty(found: Sightings, excess: float) -> np.ndarray:
    """Return how much of an independent observation each run is.

    Runs that repeat a bearing within a run's time count as one. Those that repeat it in the
    same surroundings may be one reflection or separate transmissions, and count as the root
    of their number.
    """
    variance = found.step_variance() + excess
    weights = np.empty(found.size)
    for rows in np.array_split(np.arange(found.size), 1 + found.size // 128):
        own = found.rows(rows[:, None])
        apart = squared(own.direction - found.direction) / (own.step_variance() + variance)
        alike = (apart < 2.5**2) & (own.station == found.station)
        delay = np.abs(own.time - found.time)
        is_near = squared(own.start - found.start) < _SAME_SURROUNDINGS_M**2
        close = np.sum(alike * np.maximum(0, 1 - delay / LONGEST_RUN_S), axis=1)
        wide = np.sum(alike * np.maximum(is_near, 1 - delay / _SAME_SURROUNDINGS_S), axis=1)
        weights[rows] = 1 / np.sqrt(close * wide)
    return weights


def simultaneous(found: Sightings) -> np.ndarray:
    """Return pairs of rows, as two arrays of indices, that two stations heard at about one time."""
    order = np.argsort(found.time, kind="stable")
    pairs = np.array([order[:-1], order[1:]])
    is_together = np.diff(found.time[order]) < LONGEST_RUN_S / 4
    return pairs[:, is_together & (np.diff(found.station[order]) != 0)]
