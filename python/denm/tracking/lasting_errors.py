"""How far one transmitter's bearings can be trusted together.

Only noise averages away. A bearing's error is taken as noise, plus a drift of unknown size and
duration, plus an offset of its station. The residuals weigh each combination of these.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np

from .plane import PLACE_ERROR_M, residuals, squared
from .sightings import Sightings

_PIECES, _GROUPS = 128, 32
_MOST_TURNING = 3 * np.pi
_DRAWS = 24
# RMS degrees beyond the stated error, each with its prior probability.
_DRIFTS = {0.0: 0.5, 0.3: 0.14, 0.6: 0.13, 1.2: 0.12, 2.4: 0.07, 4.8: 0.03, 9.6: 0.01}
_OFFSETS = {0.0: 0.85, 0.7: 0.1, 2.5: 0.04, 8.0: 0.01}
_DURATIONS_S = (10.0, 40.0)  # and a sixth of the whole time
_SAME_ERROR_M = 300.0

_CASES = np.array(
    [
        (
            *np.radians([drift, offset]) ** 2,
            duration,
            _DRIFTS[drift] * _OFFSETS[offset] / (3 if drift else 1),
        )
        for drift, duration, offset in itertools.product(_DRIFTS, range(3), _OFFSETS)
        if drift or not duration
    ]
)


class Groups(NamedTuple):
    """A transmitter's bearings as a few means, with the covariance of their errors in each case."""

    start: np.ndarray
    direction: np.ndarray
    covariances: np.ndarray
    log_likelihoods: np.ndarray


def _turning(station: np.ndarray, toward: np.ndarray) -> np.ndarray:
    return np.r_[0, np.abs(np.angle(toward[1:] / toward[:-1])) * (np.diff(station) == 0)]


def _cut(station: np.ndarray, toward: np.ndarray, weight: np.ndarray, count: int) -> np.ndarray:
    """Label rows, as they stand, with about `count` stretches of like weight and view."""
    if len(station) <= count:
        return np.arange(len(station))
    changes, turning = np.r_[False, np.diff(station) != 0], _turning(station, toward)
    progress = np.cumsum(weight / weight.sum() + turning / (turning.sum() + 0.1))
    slot = np.floor(progress / progress[-1] * (count - 1e-6))
    if changes.sum() > count:  # so many stations are as good as one that moves
        changes[:] = False
    return np.cumsum(changes | np.r_[False, np.diff(slot) != 0])


def _averaging(labels: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the matrix that takes each label's weighted mean, and each label's weight."""
    totals = np.bincount(labels, weight)
    matrix = np.zeros((len(totals), len(labels)))
    matrix[labels, np.arange(len(labels))] = weight / totals[labels]
    return matrix, totals


def _group_labels(station: np.ndarray, toward: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Group by time; or by view, where laps would put all views into every group."""
    order = np.arange(len(station))
    if _turning(station, toward).sum() > _MOST_TURNING:
        order = np.lexsort((np.angle(toward), station))
    labels = np.empty_like(order)
    labels[order] = _cut(station[order], toward[order], weight[order], _GROUPS)
    return labels


def _noise_scale(own: Sightings, residual: np.ndarray, share: np.ndarray) -> tuple[float, float]:
    """Return how much of the stated variance shows as noise, and how much must be lasting.

    A bearing that is stated to 3 degrees and repeats itself within 0.1 has an error that
    repeating does not reduce.
    """
    both = share[1:] * share[:-1] * (np.diff(own.station) == 0)
    steps = np.diff(residual) ** 2 / (1 / own.precision[1:] + 1 / own.precision[:-1])
    is_repeat = (np.diff(own.time) < 3) | (np.abs(np.diff(own.start)) < _SAME_ERROR_M / 10)
    both = both * is_repeat
    freedom = both.sum() + share @ (own.bearings - 1)
    if freedom < 4:
        return 1.0, 0.0
    scale = (both @ steps + share @ own.scatter) / freedom
    doubt = 1.1 + 3 * np.sqrt(3 / freedom)
    return max(scale, 1.0), max(1 - scale * doubt**2, 0.0)


def grouped(sightings: Sightings, share: np.ndarray, point: complex, bias: float) -> Groups:
    """Summarise the rows that `share` gives to the transmitter near `point`."""
    order = np.lexsort((sightings.time, sightings.station))
    order = order[share[order] > 0.02 * share.max()]
    own, share = sightings.rows(order), share[order]
    residual, toward = residuals(own.start, own.direction, point)
    noise, unseen = _noise_scale(own, residual, share)
    weight = share / (noise / own.precision + PLACE_ERROR_M**2 / squared(toward))
    # Where it is unsure whose the bearings are, they tell less than their weights say.
    weight *= (share @ share / share.sum()) ** 2
    # Pieces are short enough to have one time and one place. Groups of them are few enough.
    labels = _cut(own.station, toward, weight, _PIECES)
    to_pieces, weight = _averaging(labels, weight)
    station = own.station[np.unique(labels, return_index=True)[1]]
    time, start, nearness = (to_pieces @ v for v in (own.time - own.time[0], own.start, 1 / toward))
    to_groups, weight = _averaging(_group_labels(station, 1 / nearness, weight), weight)
    # The place from which one bearing would turn with the point as the group's mean does.
    toward, error = 1 / (to_groups @ nearness), to_groups @ (to_pieces @ residual)
    is_same = station[:, None] == station

    def among_groups(correlation: Any) -> np.ndarray:
        return to_groups @ (is_same * correlation) @ to_groups.T

    same, lasting = among_groups(1.0), np.sqrt(unseen * to_pieces @ (own.bearings / own.precision))
    nearby = (1 + np.exp(-np.abs(start[:, None] - start) / _SAME_ERROR_M)) / 2
    always = (
        np.diag(1 / weight) + bias**2 * same + among_groups(np.outer(lasting, lasting) * nearby)
    )
    durations = np.array([*_DURATIONS_S, np.ptp(time) / 6 + 1])[:, None, None]
    drifts = among_groups(np.exp(-np.abs(time[:, None] - time) / durations))
    drift, offset, duration, _ = _CASES.T[..., None, None]
    covariances = always + drift * drifts[duration.ravel().astype(int)] + offset * same
    # The restricted likelihood: the place is integrated out, as a wide error along its slopes.
    slope = 1j * np.sqrt(squared(toward).mean()) * toward / squared(toward)
    bordered = np.zeros((len(_CASES), len(error) + 1, len(error) + 1))
    bordered[:, :-1, :-1] = covariances + (slope[:, None] * slope.conj()).real
    bordered[:, -1, :-1], bordered[:, -1, -1] = error, 1e15
    factor = np.linalg.cholesky(bordered)  # its last row is the whitened error
    log_size = np.log(np.diagonal(factor, axis1=1, axis2=2)[:, :-1]).sum(axis=1)
    log_likelihoods = -0.5 * (factor[:, -1, :-1] ** 2).sum(axis=1) - log_size
    return Groups(
        point - toward, toward / np.abs(toward) * np.exp(1j * error), covariances, log_likelihoods
    )


def probable_cases(transmitters: list[Groups]) -> tuple[np.ndarray, np.ndarray]:
    """Return the cases that stand for the posterior, and their weights. Transmitters share it."""
    log_posterior = np.log(_CASES[:, 3]) + sum(one.log_likelihoods for one in transmitters)
    order = np.lexsort((_CASES[:, 0], _CASES[:, 1]))
    below = np.cumsum(np.exp(log_posterior - log_posterior.max())[order])
    drawn = order[np.searchsorted(below, (np.arange(_DRAWS) + 0.5) / _DRAWS * below[-1])]
    cases, counts = np.unique(drawn, return_counts=True)
    return cases, counts / _DRAWS
