"""Where one transmitter may be: its posterior, summed over a spiral of points."""

from typing import NamedTuple

import numpy as np

from ..model.fix import HELD_SHARE
from .lasting_errors import Groups
from .plane import PLACE_ERROR_M, Neighbourhood, residuals, squared

_POINTS = 700
_TURNS = np.exp(1j * np.pi * (3 - np.sqrt(5)) * np.arange(_POINTS))  # by the golden angle
_PASSES = 2
_FEW, _DOUBTING = 8, 0.15


class Posterior(NamedTuple):
    centre: complex
    axes: np.ndarray
    """The two half axes of the ellipse that holds the transmitter, as steps on the plane."""
    parallax_misfit: float
    """How much worse, as a chi-square, parallel bearings would fit."""


def _pairs(points: np.ndarray) -> np.ndarray:
    return np.array([points.real, points.imag])


def _axes(covariance: np.ndarray) -> np.ndarray:
    sizes, vectors = np.linalg.eigh(covariance)
    return np.sqrt(np.maximum(sizes, 1e-8 * sizes[-1] + 1e-6)) * (vectors[0] + 1j * vectors[1])


def _spiral(centre: complex, axes: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Return points that thin out from an ellipse to `reach` times its size, and their areas."""
    stretch = np.arcsinh(reach) * (np.arange(_POINTS) + 0.5) / _POINTS
    steps = np.sinh(stretch) * _TURNS
    return centre + axes @ _pairs(steps), np.sinh(2 * stretch)


def _ellipse(points: np.ndarray, mass: np.ndarray) -> tuple[complex, np.ndarray, float]:
    """Return the centre and spread of the mass, and the multiple of that which holds 95%.

    The moments leave out the rest, which may lie as far off as it likes.
    """
    inner = mass
    for _ in range(4):
        centre = inner @ points / inner.sum()
        offsets = _pairs(points - centre)
        axes = _axes(offsets * inner @ offsets.T / inner.sum())
        distance = np.hypot(*((points - centre) / axes[:, None]).real)
        order = np.argsort(distance)
        radius = np.interp(HELD_SHARE, np.cumsum(mass[order]), distance[order])
        inner = mass * (distance <= radius) + 1e-9 * mass
    return centre, axes, float(radius)


def posterior(groups: Groups, cases: np.ndarray, weights: np.ndarray, point: complex) -> Posterior:
    start, direction, neighbourhood = groups.start, groups.direction, Neighbourhood(groups.start)
    precisions = np.linalg.inv(groups.covariances[cases])
    residual, toward = residuals(start, direction, point)
    slopes = _pairs(1j * toward / squared(toward))
    ridge = np.eye(2) / (neighbourhood.radius**2 + squared(point - neighbourhood.centre))
    spreads = np.linalg.inv(slopes @ precisions @ slopes.T + ridge)
    centre = point + np.array([1, 1j]) @ (weights @ (spreads @ slopes @ precisions @ residual))
    axes, least = _axes(np.tensordot(weights, spreads, 1)), np.full(len(cases), np.inf)
    for _ in range(_PASSES):
        size = np.abs(axes[1]) / np.abs(toward).mean()
        points, areas = _spiral(centre, axes, 8 + 100 * min(size, 1))
        residual = residuals(start, direction, points)[0]
        misfits = np.array([np.einsum("pg,pg->p", residual @ one, residual) for one in precisions])
        least = np.minimum(least, misfits.min(axis=1))
        log_mass = neighbourhood.log_density(points) - misfits / 2
        mass = areas * np.exp(log_mass - log_mass.max(axis=1, keepdims=True))
        centre, axes, radius = _ellipse(points, weights / mass.sum(axis=1) @ mass)
        if size < 0.03:  # the bearings are as good as linear, so the spiral was well placed
            break
    turn = np.angle(direction * np.sum(direction * np.diagonal(precisions[0])).conjugate())
    pulls = precisions @ turn
    parallel = pulls @ turn - pulls.sum(axis=1) ** 2 / precisions.sum(axis=(1, 2))
    order = np.argsort(parallel - least)
    # Among many bearings a drift can pose as parallax, so a doubting case is asked. Among a few,
    # the cases are only their prior.
    quantile = _DOUBTING if len(start) > _FEW else 0.5
    asked = order[np.searchsorted(np.cumsum(weights[order]), quantile)]
    # The stations' own error is common to all their bearings.
    axes = axes * radius * np.sqrt(1 + PLACE_ERROR_M**2 / squared(axes * radius))
    return Posterior(centre, axes, float((parallel - least)[asked]))
