"""Weighted least squares for the points at which bearings cross."""

import numpy as np

from .plane import Neighbourhood, squared

_USUAL_OFFSET = np.radians(1.0)  # the scale of a Cauchy prior: some arrays are far askew
_FREE_RADII = 4.0
_TRUSTED_SHARE = 0.4  # of the range; a bearing is linear only in shorter steps


class Crossing:
    """The normal equations about each of some points. The last axis runs over the bearings.

    As complex numbers, the information takes a step s to (even s + odd conj(s)) / 2.
    """

    def __init__(
        self, points: np.ndarray, toward: np.ndarray, weight: np.ndarray, prior: Neighbourhood
    ) -> None:
        self._points, self._weight, self._prior = points, weight, prior
        nearness = 1 / squared(toward)
        slope = 1j * toward * nearness
        self._weighted = weight * slope
        ridge = 3 / (prior.radius**2 + squared(prior.centre - points))
        # Only far points are drawn in. One without a range would end on top of its station.
        inward = prior.centre - points
        self._pull = (
            ridge * inward * np.maximum(0, 1 - _FREE_RADII * prior.radius / (np.abs(inward) + 1))
        )
        even = (weight * nearness).sum(-1) + 1e-42
        self._trusted = _TRUSTED_SHARE * np.sqrt((weight.sum(-1) + 1e-30) / even)
        self._even, self._odd = even + 2 * ridge, (self._weighted * slope).sum(-1)
        self._determinant = (
            np.maximum(self._even**2 - squared(self._odd), 1e-12 * self._even**2) / 4
        )

    def _solved(self, force: np.ndarray) -> np.ndarray:
        return (self._even * force - self._odd * force.conj()) / (2 * self._determinant)

    def _step(self, residual: np.ndarray) -> np.ndarray:
        return self._solved((self._weighted * residual).sum(-1) + self._pull)

    def moved(self, residual: np.ndarray) -> np.ndarray:
        step = self._step(residual)
        return self._points + step / np.maximum(1, np.abs(step) / self._trusted)

    def turn(
        self, residual: np.ndarray, is_at: np.ndarray, offsets: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the step of each station's offset, with the points free, and its information.

        The points are (models, transmitters), and `is_at` is (stations, bearings).
        """
        coupling = np.moveaxis(self._weighted @ is_at.T, -1, 0)
        ridge = 2 / (_USUAL_OFFSET**2 + offsets**2)
        information = -np.einsum("smt,rmt->msr", coupling.conj(), self._solved(coupling)).real
        information += (self._weight.sum(1) @ is_at.T + ridge)[..., None] * np.eye(len(is_at))
        force = (self._weight * residual).sum(1) @ is_at.T - ridge * offsets
        force -= (coupling.conj() * self._step(residual)).real.sum(-1).T
        return np.linalg.solve(information, force[..., None])[..., 0], information

    def log_room(self, offsets: np.ndarray, information: np.ndarray) -> np.ndarray:
        """Return the part of their prior that the points and offsets fill, after Laplace."""
        area = np.log(2 * np.pi) - 0.5 * np.log(self._determinant)
        points = np.minimum(area + self._prior.log_density(self._points), 0).sum(-1)
        widths = -0.5 * np.linalg.slogdet(information * _USUAL_OFFSET**2 / 2)[1]
        return points + widths - np.log1p((offsets / _USUAL_OFFSET) ** 2).sum(-1)
