"""Whose each bearing is. A transmitter that has the channel tends to keep it: a Markov chain."""

import numpy as np

from .crossing import Crossing
from .mixture import STRAY_DENSITY, Model, densities
from .plane import PLACE_ERROR_M, Neighbourhood, residuals, squared
from .sightings import Sightings, Strands, simultaneous

_ITERATIONS, _SWEEPS = 8, 2
_LEAST_STRAY = 0.005
_MOST_STAYING = 0.98


class _Chain:
    """Links between rows, each of which keeps its transmitter with a chance that is learnt."""

    def __init__(
        self, earlier: np.ndarray, later: np.ndarray, shares: np.ndarray, size: int
    ) -> None:
        self._earlier, self._later, self._shares, self._stays = earlier, later, shares, 0.7
        self.from_past, self.from_future = np.ones((2, len(shares), size))

    def sweep(self, belief: np.ndarray) -> np.ndarray:
        """Pass a message both ways along every link, and return the new belief."""
        alone, stays = belief / (self.from_past * self.from_future), self._stays
        ahead = (alone * self.from_past)[:, self._earlier]
        behind = (alone * self.from_future)[:, self._later]
        ahead, behind = ahead / ahead.sum(axis=0), behind / behind.sum(axis=0)
        self.from_past[:, self._later] = 1 - stays + stays * ahead / self._shares
        self.from_future[:, self._earlier] = 1 - stays + stays * behind / self._shares
        kept = stays * (ahead * behind / self._shares).sum(axis=0)
        self._stays = min(float(np.mean(kept / (kept + 1 - stays))), _MOST_STAYING)
        return alone * self.from_past * self.from_future


def assign(
    sightings: Sightings,
    linked: Strands,
    run_of: np.ndarray,
    model: Model,
    neighbourhood: Neighbourhood,
) -> tuple[np.ndarray, np.ndarray]:
    """Return better points, and the probability of each transmitter for each row."""
    points, shares = model.points, model.shares[:-1, None] / model.shares[:-1].sum()
    # One bearing of a reflection may well point at a transmitter; its run knows better.
    stray = np.clip(model.owners[-1, run_of], _LEAST_STRAY, 1 - _LEAST_STRAY)
    direction = sightings.direction * np.exp(-1j * model.turned[run_of])
    later = np.flatnonzero(linked.previous >= 0)
    chains = [
        _Chain(links[0], links[1], shares, sightings.size)
        for links in ((linked.previous[later], later), simultaneous(sightings))
        if len(links[0]) and len(points) > 1
    ]
    for _ in range(_ITERATIONS):
        residual, toward = residuals(sightings.start, direction, points)
        variance = 1 / sightings.precision + model.excess + PLACE_ERROR_M**2 / squared(toward)
        direct = (1 - stray) * densities(residual, variance)
        either = direct + stray * STRAY_DENSITY
        belief = shares * either
        for chain in chains:
            belief *= chain.from_past * chain.from_future
        for chain in chains * _SWEEPS:
            belief = chain.sweep(belief)
        owners = belief / belief.sum(axis=0) * direct / either
        points = Crossing(points, toward, owners / variance, neighbourhood).moved(residual)
    return points, owners
