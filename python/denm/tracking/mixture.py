"""How many transmitters there are and roughly where: a mixture model of the runs.

Each run points at one of the transmitters, or anywhere at all. Transmitters are added,
removed and exchanged for as long as the model's evidence grows. All share the runs, so a
crossing of bearings that others explain earns nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from .crossing import Crossing
from .plane import PLACE_ERROR_M, Neighbourhood, residuals, squared
from .sightings import Sightings, novelty, simultaneous

MOST_TRANSMITTERS = 12
STRAY_DENSITY = 1 / (2 * np.pi)
# What the surroundings add to a run's stated error.
_USUAL_EXCESS, _MOST_EXCESS = np.radians([1.5, 8.0]) ** 2
_PRIOR_RUNS, _PRIOR_STRAYS = 2.0, 0.4  # the priors' weight, in runs
_LOG_ODDS_AGAINST_ANOTHER = 1.0
_EVENNESS = 2.0  # as if each transmitter had been heard so many times more
_MOST_OFFSETS = 8
_SAME_TALKER = (0.4, 0.85)  # chances that two stations hear the same transmitter at one time
# Each step scores so many crossings and fits the best. The search ends after so many vain steps.
_CROSSINGS, _FINALISTS, _ITERATIONS, _PATIENCE = 160, 3, 6, 3


class Model(NamedTuple):
    """With a first axis on every field, this is several models that are fitted side by side."""

    points: np.ndarray
    shares: np.ndarray
    """Of the runs: each transmitter's, and last the strays'."""
    excess: np.ndarray
    """The variance of a run beyond the stated one."""
    offsets: np.ndarray
    """How far each of the busiest stations is turned from north."""
    turned: np.ndarray
    """The same for each run."""
    evidence: np.ndarray
    owners: np.ndarray
    """The probability of each transmitter, and last of none, for each run."""
    density: np.ndarray

    def best(self) -> "Model":
        index = np.argmax(self.evidence)
        return Model(*(field[index] for field in self))


def densities(residual: np.ndarray, variance: np.ndarray) -> np.ndarray:
    return np.exp(np.maximum(-0.5 * residual**2 / variance, -60)) / np.sqrt(2 * np.pi * variance)


def _next_excess(excess: np.ndarray, seen: np.ndarray, say: np.ndarray) -> np.ndarray:
    prior_say = _PRIOR_RUNS / (_USUAL_EXCESS + excess) ** 2
    total = (say * seen).sum(axis=(1, 2)) + prior_say * _USUAL_EXCESS
    return np.clip(total / (say.sum(axis=(1, 2)) + prior_say), _USUAL_EXCESS / 9, _MOST_EXCESS)


def _log_room_of(shares: np.ndarray, runs: float) -> np.ndarray:
    """Return the part of their prior that the shares' posterior fills, in any order of naming.

    The prior doubts a transmitter that is heard far less than the others, as ghosts are.
    """
    count, own = shares.shape[1] - 1, shares[:, :-1]
    width = 0.5 * (count * np.log(2 * np.pi / runs) + np.log(shares + 1 / runs).sum(axis=1))
    evenness = _EVENNESS * np.log(own / own.mean(axis=1, keepdims=True)).sum(axis=1)
    return np.minimum(math.lgamma(count + 1) + width, 0) + math.lgamma(count + 1) + evenness


class Mixture:
    def __init__(self, found: Sightings) -> None:
        self._runs, self.pairs = found, simultaneous(found)
        self.weights = novelty(found, _USUAL_EXCESS)
        self.neighbourhood = Neighbourhood(found.start)
        stations, counts = np.unique(found.station, return_counts=True)
        busiest = stations[np.argsort(-counts)[: min(np.sum(counts > 3), _MOST_OFFSETS)]]
        self._is_at = (busiest[:, None] == found.station).astype(float)
        self._rng = np.random.default_rng(0)  # the same bearings always give the same fixes

    def _seen_from(
        self, points: np.ndarray, turned: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        residual, toward = residuals(self._runs.start, self._runs.direction, points)
        stated = 1 / self._runs.precision + PLACE_ERROR_M**2 / squared(toward)
        return residual - turned[..., None, :], toward, stated

    def _fitted(
        self,
        points: np.ndarray,
        shares: np.ndarray,
        excess: float | np.ndarray,
        offsets: np.ndarray,
        learns: bool,
    ) -> Model:
        """Improve several models by expectation and maximisation, and return the best.

        Unless it `learns`, the excess is held.
        """
        total, (models, count) = self.weights.sum(), points.shape
        excesses, offsets = np.full(models, excess), np.tile(offsets, (models, 1))
        prior = np.r_[np.full(count, _PRIOR_RUNS / count), _PRIOR_STRAYS]
        parts = np.empty((models, count + 1, self._runs.size))
        for iteration in range(_ITERATIONS + 1):
            turned = offsets @ self._is_at
            residual, toward, stated = self._seen_from(points, turned)
            variance = stated + excesses[:, None, None]
            parts[:, :-1], parts[:, -1] = densities(residual, variance), STRAY_DENSITY
            parts *= shares[..., None]
            density = parts.sum(axis=1)
            owners = parts / density[:, None]
            precision = owners[:, :-1] * self.weights / variance
            crossing = Crossing(points, toward, precision, self.neighbourhood)
            turn, information = crossing.turn(residual, self._is_at, offsets)
            if iteration == _ITERATIONS:
                break
            points = crossing.moved(residual - (turn @ self._is_at)[:, None])
            shares = (owners @ self.weights + prior) / (total + prior.sum())
            offsets = offsets + turn
            if learns:
                excesses = _next_excess(excesses, residual**2 - stated, precision / variance)
        first, second = self.pairs
        agreement = (owners[..., first] * owners[..., second] / shares[..., None]).sum(axis=1)
        evidence = np.log(density / STRAY_DENSITY) @ self.weights + self._timing(agreement)
        evidence += crossing.log_room(offsets, information) + _log_room_of(shares, total)
        evidence -= count * _LOG_ODDS_AGAINST_ANOTHER
        return Model(points, shares, excesses, offsets, turned, evidence, owners, density).best()

    def _refitted(self, model: Model) -> Model:
        return self._fitted(
            model.points[None], model.shares[None], model.excess, model.offsets, True
        )

    def _timing(self, agreement: np.ndarray) -> np.ndarray:
        """Return what the evidence gains if stations hear the same transmitter at one time."""
        weights = self.weights[self.pairs].min(axis=0)
        gains = [np.log(1 - same + same * agreement) @ weights for same in _SAME_TALKER]
        return np.maximum(np.max(gains, axis=0), 0)

    def _candidates(self, model: Model) -> np.ndarray:
        """Return crossings of runs, mostly of those that the model explains least."""
        need = self.weights / np.sqrt(model.density)
        first, second = self._rng.choice(self._runs.size, (2, _CROSSINGS), p=need / need.sum())
        if self.pairs.size:
            need = need[self.pairs].prod(axis=0)
            chosen = self._rng.choice(len(need), _CROSSINGS // 3, p=need / need.sum())
            first[: len(chosen)], second[: len(chosen)] = self.pairs[:, chosen]
        start, direction = self._runs.start, self._runs.direction
        base, sine = start[second] - start[first], (direction[first] / direction[second]).imag
        sine[sine == 0] = 1e-12
        along, other = ((base / direction[line]).imag / sine for line in (second, first))
        meets = (np.minimum(along, other) > PLACE_ERROR_M) & (along < self.neighbourhood.farthest)
        anywhere = self.neighbourhood.radius * np.exp(self._rng.uniform(-1, 3, _CROSSINGS))
        return start[first] + direction[first] * np.where(meets, along, anywhere)

    def _with_another(self, model: Model, learns: bool = True) -> Model:
        candidates, excess = self._candidates(model), float(model.excess)
        residual, _, stated = self._seen_from(candidates, model.turned)
        ratio = densities(residual, stated + excess) / model.density
        share = np.full((_CROSSINGS, 1), 0.2)
        for _ in range(3):
            taken = share * ratio / (1 - share + share * ratio)
            share = np.clip(taken @ self.weights / self.weights.sum(), 1e-3, 0.9)[:, None]
        gain = np.log(1 - share + share * ratio) @ self.weights
        first, second = self.pairs
        before = (model.owners[:, first] * model.owners[:, second]).T @ (1 / model.shares)
        left = (1 - taken[:, first]) * (1 - taken[:, second]) / (1 - share)
        gain += self._timing(before * left + taken[:, first] * taken[:, second] / share)
        gain += self.neighbourhood.log_density(candidates) / 3  # nearer, where all else is equal
        chosen = np.argsort(-gain)[:_FINALISTS]
        points = np.c_[candidates[chosen], np.tile(model.points, (_FINALISTS, 1))]
        shares = np.c_[share[chosen], (1 - share[chosen]) * model.shares]
        return self._fitted(points, shares, excess, model.offsets, learns)

    def _pruned(self, model: Model) -> Model:
        while (count := len(model.points)) > 1:
            others = np.nonzero(~np.eye(count, count + 1, dtype=bool))[1].reshape(count, count)
            shares = model.shares[others] + model.shares[:-1, None] / count
            excess = model.excess + _USUAL_EXCESS / 2
            fewer = self._fitted(model.points[others[:, :-1]], shares, excess, model.offsets, True)
            if fewer.evidence < model.evidence:
                break
            model = fewer
        return model

    def _nothing(self) -> Model:
        size = self._runs.size
        return Model(
            points=np.empty(0, complex),
            shares=np.ones(1),
            excess=np.array(_USUAL_EXCESS),
            offsets=np.zeros(len(self._is_at)),
            turned=np.zeros(size),
            evidence=np.array(0.0),
            owners=np.ones((1, size)),
            density=np.full(size, STRAY_DENSITY),
        )

    def search(self) -> Model:
        """Return the best model with at least one transmitter."""
        # The excess is held at first, or one transmitter with a wide error would stand for all.
        model = self._with_another(self._nothing(), learns=False)
        while len(model.points) < MOST_TRANSMITTERS:
            more = self._with_another(model, learns=False)
            if more.evidence < model.evidence:
                break
            model = more
        model = self._pruned(self._refitted(model))
        if model.excess > 4 * _USUAL_EXCESS:  # more runs are alike than were thought to be
            self.weights = novelty(self._runs, float(model.excess))
            model = self._pruned(self._refitted(model))
        failures = 0
        for _ in range(2 * MOST_TRANSMITTERS):
            if failures >= min(len(model.points), _PATIENCE):
                break
            trial = self._pruned(self._with_another(model))
            failures = 0 if trial.evidence > model.evidence + 1 else failures + 1
            if trial.evidence > model.evidence and len(trial.points) <= MOST_TRANSMITTERS:
                model = trial
        return model
