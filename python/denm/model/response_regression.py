"""The most probable shape through some noisy values, and what it predicts for each left out.

Coupling and harmonics have Gaussian priors, whose sizes the data choose. The harmonics are the
same functions for every channel, so they are diagonalised once, and each channel is left with a
small system for its coupling.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from .response_pattern import MAX_DEGREE, Shape, real_times_complex, spherical_harmonics

MOST_NEIGHBOURS = 16  # that couple into an antenna, itself included
_FREE_GAIN = 1e3  # a gain's prior variance over the noise's
_LOG_RATIO_LIMITS = (-12.0, 18.0)  # of a prior variance to the noise's; rounding sets the top


def degree_for(detail: float) -> int:
    return min(round(3 * detail) + 2, MAX_DEGREE) if detail else 0


def _spectrum(detail: float) -> np.ndarray:
    """Return each harmonic's share of the prior variance, which fades beyond degree `detail`."""
    degrees = np.sqrt(np.arange((degree_for(detail) + 1) ** 2)).astype(int)
    shares = np.exp(-2 * (degrees / (detail or 1)) ** 1.5)
    return shares / shares.sum()


class Priors(NamedTuple):
    """Logarithms of variances, over that of the noise."""

    harmonics: float
    coupling: float


class Solution(NamedTuple):
    shape: Shape
    fitted: np.ndarray
    held_out: np.ndarray
    """At each direction, what the other directions predict."""
    held_out_variance: np.ndarray
    """Of those predictions, over that of the noise."""


class Regression:
    """For given directions, their weights and one level of detail."""

    def __init__(
        self,
        positions: np.ndarray,
        directions: np.ndarray,
        waves: np.ndarray,
        weights: np.ndarray,
        detail: float,
    ) -> None:
        self._degree, self._scales = degree_for(detail), np.sqrt(_spectrum(detail))
        self._roots = np.sqrt(weights)[:, None]
        basis = self._roots * self._basis(directions)
        is_wide = basis.shape[1] > len(basis)
        powers, axes = np.linalg.eigh(basis @ basis.T if is_wide else basis.T @ basis)
        kept = powers > 1e-11 * powers[-1]
        self._powers, axes = powers[kept], axes[:, kept]
        other = (basis.T if is_wide else basis) @ axes / np.sqrt(self._powers)
        self._modes, self._mixes = (axes, other) if is_wide else (other, axes)

        distances = np.linalg.norm(positions[:, None] - positions, axis=2)
        self._neighbours = np.argsort(distances, axis=1, kind="stable")[:, :MOST_NEIGHBOURS]
        apart = np.take_along_axis(distances, self._neighbours[:, 1:], axis=1)
        self._falloff = (apart[:, 0].mean() / apart) ** 2
        # (N, M, J): each neighbour's wave, relative to the channel's own
        self._coupled = waves[:, self._neighbours] * (self._roots * waves.conj())[:, :, None]
        self._coupled_modes = _apply(self._modes.T, self._coupled)
        self._coupled_rest = self._coupled - _apply(self._modes, self._coupled_modes)
        self._rest_products = _products(self._coupled_rest, self._coupled_rest)
        self._likeliest: np.ndarray | None = None  # where the last search for priors ended

    def _basis(self, directions: np.ndarray) -> np.ndarray:
        return spherical_harmonics(self._degree, directions).T * self._scales

    def _split(self, shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return what the harmonics can hold of the shapes, by mode, and the rest."""
        targets = (self._roots * (shapes - 1))[:, :, None]
        by_mode = _apply(self._modes.T, targets)
        return by_mode, targets - _apply(self._modes, by_mode)

    def _system(self, priors: Priors) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the share of each mode left unfitted, and the coupling's prior and precision."""
        left = 1 / (1 + np.exp(priors.harmonics) * self._powers)
        gain = np.full(len(self._falloff), _FREE_GAIN + np.exp(priors.coupling))
        variances = np.c_[gain, np.exp(priors.coupling) * self._falloff]
        modes = self._coupled_modes
        precision = self._rest_products + _products(modes, left[:, None, None] * modes)
        return left, variances, precision + np.eye(variances.shape[1]) / variances[:, None]

    def likeliest_priors(self, shapes: np.ndarray) -> tuple[Priors, float]:
        """Return the priors under which these shapes are likeliest, and the noise's variance."""
        by_mode, rest = self._split(shapes)
        rest_power, rest_pull = np.sum(np.abs(rest) ** 2), _products(self._coupled_rest, rest)
        count = shapes.shape[1] * np.sum(np.minimum(10 * self._roots**2, 1))  # of those that weigh

        def surprise_and_noise(logs: np.ndarray) -> tuple[float, float]:
            left, variances, precision = self._system(Priors(*logs))
            unfitted = left[:, None, None] * by_mode
            pull = rest_pull + _products(self._coupled_modes, unfitted)
            explained = np.vdot(pull, np.linalg.solve(precision, pull)).real
            power = rest_power + np.vdot(by_mode, unfitted).real
            noise = max(power - explained, 1e-12 * power, 1e-20) / count
            volume = np.linalg.slogdet(precision)[1].sum() + np.log(variances).sum()
            volume -= shapes.shape[1] * np.log(left).sum()
            return count * np.log(noise) + volume, noise

        start = self._likeliest
        if start is None:
            starts = np.array([(a, c) for a in (-3.0, 3.0, 10.0) for c in (-4.0, 2.0, 9.0)])
            start = min(starts, key=lambda logs: surprise_and_noise(logs)[0])
        steps = np.eye(3, 2) * (2 if self._likeliest is None else 0.8) * np.where(start > 0, -1, 1)
        best = self._likeliest = minimize(
            lambda logs: surprise_and_noise(logs)[0],
            start,
            method="Nelder-Mead",
            bounds=[_LOG_RATIO_LIMITS] * 2,
            options={"initial_simplex": start + steps, "xatol": 0.4, "fatol": 1.0},
        ).x
        return Priors(*best), surprise_and_noise(best)[1]

    def solve(self, shapes: np.ndarray, priors: Priors) -> Solution:
        by_mode, rest = self._split(shapes)
        left, _, precision = self._system(priors)
        spread, damp = np.linalg.inv(precision), left[:, None, None]
        coupled = self._coupled_rest + _apply(self._modes, damp * self._coupled_modes)
        residuals = rest + _apply(self._modes, damp * by_mode)
        taken = (spread @ _products(self._coupled, residuals))[:, :, 0]
        residuals = (residuals[:, :, 0] - np.sum(coupled * taken, axis=2)) / self._roots
        remaining = by_mode[:, :, 0] - np.sum(self._coupled_modes * taken, axis=2)
        amounts = (np.exp(priors.harmonics) * left * np.sqrt(self._powers))[:, None] * remaining
        harmonics = self._scales[:, None] * real_times_complex(self._mixes, amounts)
        coupling = np.zeros((len(taken), len(taken)), complex)
        np.put_along_axis(coupling, self._neighbours, taken, axis=1)

        # A value's residual over the share that it does not explain itself is its held-out one.
        by_channel = coupled.transpose(1, 0, 2)
        freedom = (1 - self._modes**2 @ (1 - left))[:, None]
        freedom = freedom - np.sum(by_channel @ spread * by_channel.conj(), axis=2).real.T
        freedom = np.clip(freedom, 1e-9, 1)
        variance = np.mean(1 / freedom - 1, axis=1) / self._roots[:, 0] ** 2
        shape = Shape(coupling + np.eye(len(taken)), harmonics)
        return Solution(shape, shapes - residuals, shapes - residuals / freedom, variance)

    def doubt(self, directions: np.ndarray, priors: Priors) -> np.ndarray:
        """Return the variance that remains in the harmonics there, over that of the noise."""
        ratio = np.exp(priors.harmonics)
        learnt = 1 - 1 / (1 + ratio * self._powers)
        known = (self._basis(directions) @ self._mixes) ** 2 @ learnt
        return ratio * np.maximum(1 - known, 0)


def _apply(matrix: np.ndarray, stack: np.ndarray) -> np.ndarray:
    flat = real_times_complex(matrix, stack.reshape(len(stack), -1))
    return flat.reshape(len(matrix), *stack.shape[1:])


def _products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return first^H second for each channel: (N, M, J) and (N, M, K) give (M, J, K)."""
    return np.ascontiguousarray(first.transpose(1, 2, 0)).conj() @ np.ascontiguousarray(
        second.transpose(1, 0, 2)
    )
