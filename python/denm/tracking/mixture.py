"""How many transmitters there are and roughly where: a mixture model of the runs.

Each run points at one of the transmitters, or anywhere at all. Transmitters are added,
removed and exchanged for as long as the model's evidence grows. All share the runs, so a
crossing of bearings that others explain earns nothing.
"""

from typing import NamedTuple

import numpy as np

from .plane import PLACE_ERROR_M, Neighbourhood, residuals, squared
from .sightings import Sightings, novelty, simultaneous

MOST_TRANSMITTERS = 12
STRAY_DENSITY = 1 / (2 * np.pi)
_USUAL_EXCESS, _MOST_EXCESS = np.radians([1.5, 8.0]) ** 2
_PRIOR_RUNS, _PRIOR_STRAYS = 2.0, 0.4
_LOG_ODDS_AGAINST_ANOTHER = 2.0
_SAME_TALKER = 0.7  # the chance that two stations hear the same transmitter at one time
_CROSSINGS, _FINALISTS, _ITERATIONS, _PATIENCE = 160, 3, 6, 2


class Model(NamedTuple):
    """With a first axis on every field, this is several models that are fitted side by side."""

    points: np.ndarray
    shares: np.ndarray
    """Of the runs: each transmitter's, and last the strays'."""
    excess: np.ndarray
    """The variance of a run beyond the stated one."""
    evidence: np.ndarray
    timing: np.ndarray
    """What the evidence gains where simultaneous runs go to the same transmitter."""
    owners: np.ndarray
    """The probability of each transmitter, and last of none, for each run."""
    density: np.ndarray

    def best(self) -> "Model":
        index = np.argmax(self.evidence + self.timing)
        return Model(*(field[index] for field in self))


def densities(residual: np.ndarray, variance: np.ndarray) -> np.ndarray:
    return np.exp(np.maximum(-0.5 * residual**2 / variance, -60)) / np.sqrt(2 * np.pi * variance)


class Mixture:
    def __init__(self, found: Sightings) -> None:
        self._runs, self.weights, self.pairs = found, novelty(found), simultaneous(found)
        self._pair_weights = self.weights[self.pairs].min(axis=0)
        self.neighbourhood = Neighbourhood(found.start)
        self._rng = np.random.default_rng(0)  # the same bearings always give the same fixes

    def _seen_from(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        residual, toward = residuals(self._runs.start, self._runs.direction, points)
        return residual, toward, 1 / self._runs.precision + PLACE_ERROR_M**2 / squared(toward)

    def _fitted(
        self, points: np.ndarray, shares: np.ndarray, excess: np.ndarray, learns_excess: bool
    ) -> Model:
        """Improve each model by expectation and maximisation, and return the best."""
        total = self.weights.sum()
        prior = np.r_[np.full(points.shape[1], _PRIOR_RUNS / points.shape[1]), _PRIOR_STRAYS]
        parts = np.empty((*shares.shape, self._runs.size))
        for iteration in range(_ITERATIONS + 1):
            residual, toward, stated = self._seen_from(points)
            variance = stated + excess[:, None, None]
            parts[:, :-1], parts[:, -1] = densities(residual, variance), STRAY_DENSITY
            parts *= shares[..., None]
            density = parts.sum(axis=1)
            owners = parts / density[:, None]
            precision = owners[:, :-1] * self.weights / variance
            moved, information = self.neighbourhood.improved(points, residual, toward, precision)
            if iteration == _ITERATIONS:
                break
            points, shares = moved, (owners @ self.weights + prior) / (total + prior.sum())
            if learns_excess:
                say, prior_say = precision / variance, _PRIOR_RUNS / (_USUAL_EXCESS + excess) ** 2
                seen = (say * (residual**2 - stated)).sum(axis=(1, 2)) + prior_say * _USUAL_EXCESS
                excess = seen / (say.sum(axis=(1, 2)) + prior_say)
                excess = np.clip(excess, _USUAL_EXCESS / 9, _MOST_EXCESS)
        # Laplace's approximation: each place and share costs the part of its prior ruled out.
        costs = (
            0.5 * np.log(information) - np.log(2 * np.pi) - self.neighbourhood.log_density(points)
        )
        costs = np.maximum(costs, 0) + 0.5 * np.log(1 + total) + _LOG_ODDS_AGAINST_ANOTHER
        evidence = np.log(density / STRAY_DENSITY) @ self.weights - costs.sum(axis=1)
        first, second = self.pairs
        timing = self._timing((owners[..., first] * owners[..., second] / shares[..., None]).sum(1))
        return Model(points, shares, excess, evidence, timing, owners, density).best()

    def _timing(self, agreement: np.ndarray) -> np.ndarray:
        return np.log(1 - _SAME_TALKER + _SAME_TALKER * agreement) @ self._pair_weights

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

    def _with_another(self, model: Model, learns_excess: bool = True) -> Model:
        candidates, excess = self._candidates(model), min(float(model.excess), 4 * _USUAL_EXCESS)
        residual, _, stated = self._seen_from(candidates)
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
        return self._fitted(points, shares, np.full(_FINALISTS, excess), learns_excess)

    def _pruned(self, model: Model) -> Model:
        while (count := len(model.points)) > 1:
            others = np.nonzero(~np.eye(count, count + 1, dtype=bool))[1].reshape(count, count)
            shares = model.shares[others] + model.shares[:-1, None] / count
            excess = np.full(count, model.excess + _USUAL_EXCESS / 2)
            fewer = self._fitted(model.points[others[:, :-1]], shares, excess, True)
            if fewer.evidence < model.evidence:
                break
            model = fewer
        return model

    def search(self) -> Model:
        """Return the best model with at least one transmitter."""
        size, zero = self._runs.size, np.array(0.0)
        strays = np.ones((1, size)), np.full(size, STRAY_DENSITY)
        model = Model(
            np.empty(0, complex), np.ones(1), np.array(_USUAL_EXCESS), zero, zero, *strays
        )
        # The excess is held at first, or one transmitter with a wide error would stand for all.
        model = self._with_another(model, learns_excess=False)
        while len(model.points) < MOST_TRANSMITTERS:
            more = self._with_another(model, learns_excess=False)
            if more.evidence < model.evidence:
                break
            model = more
        model = self._fitted(model.points[None], model.shares[None], model.excess[None], True)
        model, failures = self._pruned(model), 0
        for _ in range(2 * MOST_TRANSMITTERS):
            if failures >= min(len(model.points), _PATIENCE + 1):
                break
            trial = self._pruned(self._with_another(model))
            gain = trial.evidence - model.evidence
            if len(trial.points) == len(model.points):
                gain += trial.timing - model.timing
            failures = 0 if gain > 1 else failures + 1
            if gain > 0 and len(trial.points) <= MOST_TRANSMITTERS:
                model = trial
        return model
