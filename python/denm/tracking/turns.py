"""Whose each bearing is. A transmitter that has the channel tends to keep it: a Markov chain."""

import numpy as np

from .mixture import STRAY_DENSITY, Model, densities
from .plane import PLACE_ERROR_M, Neighbourhood, residuals, squared
from .sightings import Sightings, Strands

_ITERATIONS, _SWEEPS = 8, 3
_LEAST_STRAY = 0.005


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
    later = np.flatnonzero(linked.previous >= 0)
    earlier, stays = linked.previous[later], 1 - min(max(linked.jump_share, 0.1), 0.9)
    from_past, from_future = np.ones((2, len(points), sightings.size))
    for _ in range(_ITERATIONS):
        residual, toward = residuals(sightings.start, sightings.direction, points)
        variance = 1 / sightings.precision + model.excess + PLACE_ERROR_M**2 / squared(toward)
        direct = (1 - stray) * densities(residual, variance)
        seen = shares * (direct + stray * STRAY_DENSITY)
        # All links pass their messages at once, so each sweep reaches one row further.
        for _ in range(_SWEEPS if len(points) > 1 else 0):
            ahead, behind = (seen * from_past)[:, earlier], (seen * from_future)[:, later]
            ahead, behind = ahead / ahead.sum(axis=0), behind / behind.sum(axis=0)
            from_past[:, later] = 1 - stays + stays * ahead / shares
            from_future[:, earlier] = 1 - stays + stays * behind / shares
        if len(points) > 1 and later.size:
            kept = stays * (ahead * behind / shares).sum(axis=0)
            stays = min(float(np.mean(kept / (kept + 1 - stays))), 0.98)
        owners = seen * from_past * from_future
        owners *= direct / (direct + stray * STRAY_DENSITY) / owners.sum(axis=0)
        points = neighbourhood.improved(points, residual, toward, owners / variance)[0]
    return points, owners
