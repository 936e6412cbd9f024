"""A pattern from vectors seen in known directions, each with a factor of its own, some wrong.

Three things are unknown: the shape, each sighting's factor, and which sightings to trust. Each
is easy given the others, so they are found in turn. The detail of the shape rises for as long as
that helps to predict directions that were left out.
"""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from .directions import steering
from .response_errors import Evidence, elevations_seen, error_map
from .response_inputs import LEAST_DIRECTIONS, Sightings
from .response_pattern import Pattern, aligned, mismatch, normalised
from .response_regression import Priors, Regression, Solution

DETAILS = (1.0, 2.0, 3.0, 4.5, 6.5, 9.0, 13.0)  # the degrees beyond which harmonics fade
CELL_DEG = 1.5  # sightings this close share their errors, so they are left out together
MOST_CELLS, MOST_CELL_VALUES, MOST_SIGHTINGS = 2500, 80_000, 10_000  # these bound the time
USUAL_MISSES = 4.0  # a sighting this many times further off than the median has half its weight
SMALL_MISS = 0.01  # about half a degree of phase: never a reason for distrust
WILD_MISS, WILD_MISSES = 0.3, 2.5  # beyond this, and this many medians, it has no weight
CORE_SHARE, LEAST_TO_TRIM = 0.65, 20  # the best sightings, from which one first guess is made
EXACT = 3e-4  # a smaller miss is not worth more detail
WORTHWHILE = 0.01  # more detail must gain this much in the mean logarithm of the misses


def cells_of(directions: np.ndarray, radius_deg: float, most: int) -> np.ndarray:
    """Number groups of nearby directions from 0, widening the groups until there are few enough."""
    tree, cells = cKDTree(directions), np.full(len(directions), -1)
    for cell in range(most):
        first = cells.argmin()
        near = np.array(tree.query_ball_point(directions[first], np.radians(radius_deg)))
        cells[near[cells[near] < 0]] = cell
        if cells.min() >= 0:
            return cells
    return cells_of(directions, 1.25 * radius_deg, most)


def best_gains(shapes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the gains that explain most of some vectors, from which the ideal wave was taken."""
    shapes = normalised(shapes)
    levels = np.sqrt(np.average(np.abs(shapes) ** 2, axis=0, weights=weights))
    if levels.min() < 1e-4:
        raise ValueError(f"channel {levels.argmin()} is silent in every direction")
    even = normalised(shapes / levels)
    leading = np.linalg.eigh((weights * even.T) @ even.conj())[1][:, -1]
    return levels * np.exp(1j * (np.angle(leading) - np.angle(leading[0])))


def _quantile(values: np.ndarray, weights: np.ndarray, share: float = 0.5) -> float:
    order = np.argsort(values)
    return float(values[order][np.searchsorted(np.cumsum(weights[order]), share * weights.sum())])


def _trust(misses: np.ndarray, variances: np.ndarray | float, weights: np.ndarray) -> np.ndarray:
    """Return 1 for a usual miss, given the variance of its prediction, and 0 for a wild one."""
    # A lone sighting is hard to predict, which is no sign that it is wrong.
    surprises = misses / np.sqrt(1 + variances)
    limit = max(USUAL_MISSES * _quantile(surprises, weights), SMALL_MISS)
    # With any weight at all, a stretch of reflections would bend the fit, and vouch for itself.
    wild = max(WILD_MISSES * _quantile(misses, weights), WILD_MISS)
    return (misses < wild) / (1 + (surprises / limit) ** 4)


class _Attempt(NamedTuple):
    detail: float
    values: np.ndarray
    """The shape at each sighting."""
    trust: np.ndarray
    held_out: np.ndarray
    """The same, had the sighting's cell been left out."""
    misses: np.ndarray
    regression: Regression
    priors: Priors
    noise: float
    solution: Solution


class _Problem:
    """Sightings without their gains and ideal waves, and pooled in cells."""

    def __init__(self, positions: np.ndarray, frequency: float, seen: Sightings) -> None:
        self._positions, self._frequency, self._directions = positions, frequency, seen.directions
        self._waves = steering(positions, frequency, seen.directions).T
        self.gains = best_gains(seen.vectors * self._waves.conj(), seen.weights)
        self._shapes = normalised(seen.vectors * self._waves.conj() / self.gains)
        self._cells = cells_of(seen.directions, CELL_DEG, _most_cells(len(positions)))
        if self._cells.max() + 1 < LEAST_DIRECTIONS:
            raise ValueError(
                f"a response needs {LEAST_DIRECTIONS} directions that are more than "
                f"{CELL_DEG:g} degrees apart, not {self._cells.max() + 1}"
            )
        self._clarity = seen.weights
        # An hour at a red light must not outvote the rest of the circle.
        self._votes = seen.weights / np.maximum(self._pooled(seen.weights), 1)[self._cells]
        centres = self._pooled(seen.directions)
        self._centres = centres / np.linalg.norm(centres, axis=1, keepdims=True)
        self._centre_waves = steering(positions, frequency, self._centres).T
        self._last: tuple[float, np.ndarray, Regression] | None = None

    def _pooled(self, values: np.ndarray) -> np.ndarray:
        sums = np.zeros((self._cells.max() + 1, *values.shape[1:]), values.dtype)
        np.add.at(sums, self._cells, values)
        return sums

    def _start(self) -> _Attempt:
        """Return the best fit of coupling alone, from several first guesses."""
        ideal = np.ones_like(self._shapes)
        misses = mismatch(self._shapes, ideal)
        guesses = [(ideal, _trust(misses, 0.0, self._votes)), self._by_one_channel()]
        # Wrong sightings that agree with each other are shed only by a fit that never saw them.
        if len(self._centres) >= LEAST_TO_TRIM:
            values = ideal
            for _ in range(4):
                core = misses <= _quantile(misses, self._votes, CORE_SHARE)
                attempt = self._attempt(0, values, core.astype(float))
                values, misses = attempt.values, attempt.misses
            guesses.append((values, attempt.trust))
        attempts = [self._refined(0, *guess, 4) for guess in guesses]
        return reduce(lambda best, other: other if self._beats(other, best) else best, attempts)

    def _by_one_channel(self) -> tuple[np.ndarray, np.ndarray]:
        """Return a first guess that needs no likeness to the ideal array for its phases."""
        steadiest = np.quantile(np.abs(self._shapes), 0.05, axis=0).argmax()
        phases = np.exp(1j * np.angle(self._shapes[:, [steadiest]]))
        return self._shapes / phases, np.ones(len(phases))

    def _targets(self, values: np.ndarray) -> np.ndarray:
        """Return the sightings, each given the phase and the size of these values."""
        sizes = np.sqrt(np.mean(np.abs(values) ** 2, axis=1, keepdims=True))
        # Unbounded, the shape could shrink away from what it cannot fit.
        return aligned(self._shapes, values) * np.clip(sizes / np.median(sizes), 0.5, 2)

    def _regression(self, detail: float, weights: np.ndarray) -> Regression:
        """Setting one up is most of the work, so the last serves while the weights hardly move."""
        last = self._last
        if not (last and last[0] == detail and np.allclose(last[1], weights, 0.2, 1e-6)):
            made = Regression(self._positions, self._centres, self._centre_waves, weights, detail)
            last = self._last = detail, weights, made
        return last[2]

    def _attempt(self, detail: float, values: np.ndarray, trust: np.ndarray) -> _Attempt:
        weights = np.maximum(self._clarity * trust, 1e-12)
        totals = self._pooled(weights)
        shares = (weights / totals[self._cells])[:, None]
        # Half of a sighting's error is taken to be common to its cell.
        cell_weights = 2 * totals / (1 + np.maximum(totals, 1))
        regression = self._regression(detail, cell_weights)
        slope = 0.0  # from the mean of a cell's sightings to its centre
        for turn in range(4):
            targets = self._pooled(shares * self._targets(values)) + slope
            if turn == 0 or (detail and turn == 2):  # new detail moves the phases, and so these
                priors, noise = regression.likeliest_priors(targets)
            solution = regression.solve(targets, priors)
            values = solution.shape.at(self._directions, self._waves)
            slope = solution.fitted - self._pooled(shares * values)
        held_out = values + (solution.held_out - solution.fitted)[self._cells]
        misses = mismatch(held_out, self._shapes)
        trust = _trust(misses, solution.held_out_variance[self._cells], self._votes)
        return _Attempt(
            detail, values, trust, held_out, misses, regression, priors, noise, solution
        )

    def _beats(self, attempt: _Attempt, other: _Attempt) -> bool:
        """Compare like mean squares for usual misses, and like logarithms for wrong sightings."""
        usual = 2 * min(_quantile(one.misses, self._votes) for one in (attempt, other)) + EXACT
        ratios = np.hypot(attempt.misses, usual) / np.hypot(other.misses, usual)
        return bool(np.average(np.log(ratios), weights=self._votes) < -WORTHWHILE)

    def _refined(
        self, detail: float, values: np.ndarray, trust: np.ndarray, times: int
    ) -> _Attempt:
        for _ in range(times):
            attempt = self._attempt(detail, values, trust)
            values, trust = attempt.values, attempt.trust
        return attempt

    def best(self) -> tuple[_Attempt, _Attempt | None]:
        """Return the attempt that predicts best, and the next richer one."""
        best = last = self._start()
        richer: list[_Attempt] = []
        for detail in DETAILS:
            last = self._refined(detail, last.values, last.trust, 2)
            best, richer = (last, []) if self._beats(last, best) else (best, [*richer, last])
            is_exact = _quantile(best.misses, self._votes, 0.9) < EXACT
            if len(richer) == (1 if is_exact else 2) and not self._hides_ripples(best):
                break
        # Where the phase reference winds round a point, the shape has to pass through zero.
        powers = np.mean(np.abs(best.values) ** 2, axis=1)
        if powers.min() < 0.25 * np.median(powers):
            other = self._refined(best.detail, *self._by_one_channel(), 3)
            if self._beats(other, best):
                return other, None
        return best, next(iter(richer), None)

    def _hides_ripples(self, best: _Attempt) -> bool:
        """Distant metal leaves a ripple that only the finest detail begins to follow."""
        if _quantile(best.misses, self._votes) < SMALL_MISS:
            return False
        return self._beats(self._attempt(DETAILS[-1], best.values, best.trust), best)

    def evidence(self, attempt: _Attempt) -> Evidence:
        clear = self._clarity >= 0.1
        return Evidence(
            self._directions[clear],
            (self._shapes * self._waves)[clear],
            (attempt.held_out * self._waves)[clear],
            1 - 1 / (1 + attempt.solution.held_out_variance[self._cells][clear]),
            self._cells[clear],
            attempt.trust[clear] >= 0.1,
        )


def _most_cells(channels: int) -> int:
    return min(MOST_CELLS, MOST_CELL_VALUES // channels)


def _thinned(seen: Sightings) -> Sightings:
    """Return at most about MOST_SIGHTINGS, taken from where they crowd."""
    if len(seen.vectors) <= MOST_SIGHTINGS:
        return seen
    cells = cells_of(seen.directions, CELL_DEG, _most_cells(seen.vectors.shape[1]))
    counts = np.bincount(cells)
    chances = MOST_SIGHTINGS / len(counts) / counts[cells]
    return seen.only(np.random.default_rng(0).random(len(cells)) < chances)


def fit(positions: np.ndarray, frequency: float, seen: Sightings) -> Pattern:
    problem = _Problem(positions, frequency, _thinned(seen))
    best, richer = problem.best()
    shape, evidence = best.solution.shape, problem.evidence(best)

    def vectors(directions: np.ndarray) -> np.ndarray:
        waves = steering(positions, frequency, directions).T
        return shape.at(directions, waves) * waves

    def doubt(directions: np.ndarray) -> np.ndarray:
        variance = best.noise * best.regression.doubt(directions, best.priors)
        if richer is None:
            return variance
        # Between a table's rows, only another fit through the same values shows the freedom left.
        waves = steering(positions, frequency, directions).T
        shapes = (attempt.solution.shape.at(directions, waves) for attempt in (best, richer))
        return np.maximum(variance, mismatch(*shapes) ** 2)

    limits = elevations_seen(evidence.directions[evidence.trusted])
    errors = error_map(evidence, limits, vectors, doubt)
    return Pattern(frequency, problem.gains, shape, errors, limits)
