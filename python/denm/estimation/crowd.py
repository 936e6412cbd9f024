"""Nearly as many signals as antennas: fit the whole covariance as independent plane waves.

With one or two noise eigenvectors, MUSIC has false peaks as deep as the true ones; on an array
that is its own mirror image through its centre, it has whole ridges. But only the true directions
leave the signals uncorrelated. So directions, powers, noise and each channel's gain are fitted to
the whitened covariance (covariance matching), and what is left over says whether to believe them.
"""

import functools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .crowd_kernels import CUT, ERROR, RISE, joined, step_and_steer, table_of
from .pipeline import Task
from .search.steering import vectors_of
from .verdict.leaks import CLIPPING, LEAK
from .verdict.transmitters import ROUGH_FLOOR

MOST_ELEMENTS = 12  # the work grows as M to the sixth
_ASSUMED_SNAPSHOTS = 100.0
_LEAST_PHASE_VARIANCE, _LEVEL_VARIANCE = 1e-8, 0.1  # levels show on the diagonal, so are left free
_ROUGHNESS = 1e-4  # of a whitened entry: the variance that no model of ours explains
_STIFF, _LOOSE = 1e8, 1e-3  # priors of a coordinate that a limit holds, and of one that is free
# A fit ends when a step gains under half a unit of chi-square, or a tenth of what it still needs.
_MOST_STEPS, _CONVERGED, _HOPELESS = 20, 0.5, 0.1
_FIRST_DAMPING = 1e-3
_DEVIATIONS = 4.0  # of chi-square, within which a fit explains everything


class Crowd(NamedTuple):
    table: np.ndarray
    """Strongest first."""
    is_explained: bool
    """Whether nothing is left over but noise and the admitted error of the array."""


class _Guess(NamedTuple):
    directions: np.ndarray
    vectors: np.ndarray
    notes: np.ndarray
    """As from `step_and_steer`."""
    powers: np.ndarray
    """Of each wave, and then of the noise."""
    gains: np.ndarray
    """The logarithms of the channels' levels, and then their phases."""
    channels: np.ndarray
    """Applies the gains to a row, and whitens it."""
    residual: np.ndarray
    cost: float


def _flat(hermitian: np.ndarray) -> np.ndarray:
    """Return a real row for each Hermitian matrix, with the same inner products."""
    return (hermitian.real + hermitian.imag).reshape(*hermitian.shape[:-2], -1)


def _outer(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return left[:, :, None] * right[:, None, :].conj()


def _hold(matrix: np.ndarray, normals: np.ndarray) -> None:
    """Stiffen each direction along its normal, where it has one."""
    for i, (x, y) in enumerate(normals.tolist()):
        if (square := x * x + y * y) > 1e-22:
            spring = _STIFF / square * np.array([[x * x, x * y], [x * y, y * y]])
            matrix[2 * i : 2 * i + 2, 2 * i : 2 * i + 2] += spring


class _Matching:
    """One covariance, whitened so that the right model leaves residuals of variance 1."""

    def __init__(self, task: Task, matrix: np.ndarray, snapshots: float) -> None:
        self.layout, self.reporting, self.size = task.layout, task.reporting, len(matrix)
        self.values, vectors = np.linalg.eigh(matrix * (self.size / matrix.trace().real))
        deviation = math.sqrt(1 / (snapshots or _ASSUMED_SNAPSHOTS) + _ROUGHNESS)
        weights = 1 / ((self.values.clip(0) + LEAK) * deviation)  # leaks count as noise
        self.basis = vectors.conj()
        self.whitener = self.basis * np.sqrt(weights)
        self.target = np.diag(self.values * weights).ravel()
        self.priors = np.full(2 * self.size, 1 / _LEVEL_VARIANCE)

    @functools.cached_property
    def _shares(self) -> tuple[np.ndarray, np.ndarray]:
        """Share the power among the search's first generation: a problem with no false minima."""
        from scipy.optimize import nnls  # slow to import, and seldom needed

        grid = self.layout.dense_start
        waves, noise = vectors_of(grid) @ self.whitener, self.whitener.T @ self.whitener.conj()
        atoms = _flat(np.concatenate([_outer(waves, waves), noise[None]]))
        try:
            shares = nnls(atoms.T, self.target)[0][:-1]
        except RuntimeError:  # it ran out of steps
            shares = np.zeros(grid.size)
        used = np.flatnonzero(shares)
        return shares[used], np.ascontiguousarray(grid.directions.T[used], float)

    def first_guess(self, count: int) -> _Guess | None:
        if len(self._shares[0]) < count:
            return None
        powers, points = joined(self.layout, *self._shares, count)
        still, powers = np.zeros((count, 2)), np.append(powers, max(self.values[0], 1e-9))
        notes = step_and_steer(self.layout, self.reporting, points, still)[2]
        self.priors[self.size :] = 1 / max(notes[:, ERROR].max() / 2, _LEAST_PHASE_VARIANCE)
        return self._guess(points, still, powers, np.zeros(2 * self.size))

    def _guess(
        self, directions: np.ndarray, steps: np.ndarray, powers: np.ndarray, gains: np.ndarray
    ) -> _Guess:
        directions, vectors, notes = step_and_steer(self.layout, self.reporting, directions, steps)
        channels = np.exp(gains[: self.size] + 1j * gains[self.size :])[:, None] * self.whitener
        waves = vectors[:, 0] @ channels
        model = (waves.T * powers[:-1]) @ waves.conj() + powers[-1] * channels.T @ channels.conj()
        residual = self.target - _flat(model)
        cost = residual @ residual + self.priors @ gains**2
        return _Guess(directions, vectors, notes, powers, gains, channels, residual, cost)

    def _linearised(self, guess: _Guess) -> tuple[np.ndarray, np.ndarray]:
        """Return the Gauss-Newton matrix and the pull, for the directions, powers and gains."""
        count, channels, powers = len(guess.directions), guess.channels, guess.powers[:-1, None]
        white = guess.vectors @ channels
        waves, slopes = white[:, 0], white[:, 1:].reshape(2 * count, -1)
        heard = guess.vectors[:, 0].T.conj() @ (powers * waves) + guess.powers[-1] * channels
        # Each derivative is an outer product and its adjoint. The noise's is a sum of them.
        halves = _outer(
            np.concatenate([slopes, waves / 2, waves[:1], channels, 1j * channels]),
            np.concatenate([(powers * waves).repeat(2, axis=0), waves, waves[:1], heard, heard]),
        )
        halves[3 * count] = channels.T @ channels.conj() / 2
        jacobian = _flat(halves + halves.conj().transpose(0, 2, 1))
        priors = np.concatenate([np.full(3 * count + 1, _LOOSE), self.priors])
        matrix, pull = jacobian @ jacobian.T + np.diag(priors), jacobian @ guess.residual
        pull[3 * count + 1 :] -= self.priors * guess.gains
        if self.layout.region.lowest == self.layout.region.highest:
            _hold(matrix, guess.notes[:, RISE])
        return matrix, pull

    def _stepped(self, guess: _Guess, step: np.ndarray) -> _Guess:
        count = len(guess.directions)
        powers = np.maximum(guess.powers + step[2 * count : 3 * count + 1], guess.powers / 10)
        gains = guess.gains + step[3 * count + 1 :].clip(-1, 1)
        return self._guess(guess.directions, step[: 2 * count].reshape(-1, 2), powers, gains)

    def refined(self, guess: _Guess) -> _Guess:
        """Levenberg's method. A limit that spoils a step holds that direction for the next."""
        damping, (matrix, pull) = _FIRST_DAMPING, self._linearised(guess)
        unit = np.eye(len(pull)) * (self.target @ self.target)
        for _ in range(_MOST_STEPS):
            trial = self._stepped(guess, np.linalg.solve(matrix + damping * unit, pull))
            gained = guess.cost - trial.cost
            guess = trial if gained > 0 else guess
            if -_CONVERGED < gained < max(_CONVERGED, _HOPELESS * self.excess(guess)):
                break
            if gained > 0:
                damping, (matrix, pull) = damping / 10, self._linearised(guess)
            else:
                damping = max(30 * damping, _FIRST_DAMPING)
                _hold(matrix, trial.notes[:, CUT])
        return guess

    def excess(self, guess: _Guess) -> float:
        """Return the cost beyond what noise and the array's admitted error account for."""
        freedom = max(self.size * (self.size - 1) - 2 * len(guess.directions), 1)
        return max(guess.cost - freedom - _DEVIATIONS * math.sqrt(2 * freedom), 0.0)

    def table(self, guess: _Guess) -> np.ndarray:
        """Whatever is left unexplained may have moved the directions by as much again."""
        count = len(guess.directions)
        covariance = np.linalg.inv(self._linearised(guess)[0]) * (1 + self.excess(guess))
        x, y = np.arange(0, 2 * count, 2), np.arange(1, 2 * count, 2)
        noise = max(self.values[: self.size - count].mean(), 1e-10)
        outside = guess.vectors[:, 0] @ self.basis[:, : self.size - count]
        fits = 1 - np.sum(np.abs(outside) ** 2, axis=1) / self.size
        variances = covariance[x, x], covariance[x, y], covariance[y, y]
        facts = np.column_stack([*variances, guess.powers[:-1] / noise, fits])
        table = table_of(self.layout, self.reporting, guess.directions, facts)
        return table[np.argsort(-guess.powers[:-1], kind="stable")]


def fit_crowd(
    task: Task, matrix: np.ndarray, snapshots: float, counts: Iterable[int]
) -> Crowd | None:
    """Return the fewest waves that explain a covariance, or else the most.

    None means that some may be leaks, which the search's own verdict knows more about.
    """
    matching, guess = _Matching(task, matrix, snapshots), None
    if matching.values[-2] < CLIPPING * matching.values[-1]:
        return None
    for count in counts:
        has_eigenvalue = matching.values[-count] > (1 + ROUGH_FLOOR) * matching.values[0]
        if (guess and not has_eigenvalue) or (first := matching.first_guess(count)) is None:
            break
        guess = matching.refined(first)
        if matching.excess(guess) == 0:
            is_clear = guess.powers[:-1].min() > CLIPPING * guess.powers[:-1].max()
            return Crowd(matching.table(guess), True) if is_clear else None
    return guess and Crowd(matching.table(guess), False)
