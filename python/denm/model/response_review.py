"""What a learnt response is worth: errors on sightings that it never saw, and what to beware of."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from .array import Array
from .directions import SPEED_OF_LIGHT, angles_deg, steering, unit_vectors, wrapped_deg
from .response import Response
from .response_errors import ByDirection
from .response_fit import CELL_DEG, MOST_CELLS, best_gains, cells_of, fit
from .response_inputs import LEAST_DIRECTIONS, Sightings
from .response_pattern import mismatch, normalised

FOLDS = 5
ENOUGH_CELLS = 100  # held out: further folds would cost a fit each, and tell nothing new
MOST_TESTED = 400  # sightings in a fold
GAP_DEG = 40.0  # a stand every 30 degrees is the least that follows a roof
ALIKE = 0.2  # one reflection 14 dB down turns such a vector into the other
WRONG_DEG, WRONG_MEDIANS = 10.0, 6.0  # a held-out error beyond both marks a wrong sighting
CLEARLY = 0.85  # of the miss: another reading of the angles must do this much better
HOPELESS_DEG = 45.0  # half of what guessing gives
ASKEW_DEG = 15  # more than a roof bends every bearing by


class Review(NamedTuple):
    tested: np.ndarray
    """The numbers of the sightings that were held out."""
    directions: np.ndarray
    before_deg: np.ndarray
    """Their errors with ideal antennas and the best channel gains."""
    after_deg: np.ndarray

    @property
    def is_wrong(self) -> np.ndarray:
        usual = np.median(self.after_deg) if len(self.tested) else 0.0
        return self.after_deg > max(WRONG_DEG, WRONG_MEDIANS * usual)

    @property
    def is_hopeless(self) -> bool:
        return len(self.tested) > 0 and np.median(self.after_deg) > HOPELESS_DEG


def _apart_deg(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.degrees(2 * np.arcsin(np.minimum(np.linalg.norm(first - second, axis=-1) / 2, 1)))


def _grid(limits: tuple[float, float], step_deg: float) -> np.ndarray:
    rows = np.linspace(*limits, 1 + int(np.ceil((limits[1] - limits[0]) / step_deg)))
    counts = np.ceil(360 * np.cos(np.radians(rows)) / step_deg + 1e-9).astype(int)
    return np.vstack([unit_vectors(np.arange(n) * 360 / n, row) for n, row in zip(counts, rows)])


def _covered(grid: np.ndarray, directions: np.ndarray) -> np.ndarray:
    return grid[cKDTree(directions).query(grid)[0] <= np.radians(GAP_DEG / 2)]


def _found(vectors: ByDirection, seen: Sightings, grid: np.ndarray) -> np.ndarray:
    """Return each sighting's best match on the grid.

    Of twins, such as a line's mirror images, it is the nearer: those get a warning of their own.
    """
    table = vectors(grid)
    conjugates, picks = table.conj(), []
    for direction, vector in zip(seen.directions, seen.vectors):
        matches = np.abs(conjugates @ vector)
        is_near = grid @ direction > np.cos(np.radians(GAP_DEG / 2))
        best, near = matches.argmax(), (matches * is_near).argmax()
        picks.append(near if mismatch(table[best], table[near]) < ALIKE / 2 else best)
    return grid[picks]


def _refined(
    vectors: ByDirection,
    seen: Sightings,
    grid: np.ndarray,
    step: float,
    limits: tuple[float, float],
) -> np.ndarray:
    best, (right, up) = _found(vectors, seen, grid), np.mgrid[-1:2, -1:2].reshape(2, -1)
    for reach in step * 0.6 ** np.arange(1, 13):
        azimuth, elevation = angles_deg(best).T[:, :, None]
        across = reach / np.maximum(np.cos(np.radians(elevation)), 0.02)
        near = unit_vectors(azimuth + across * right, np.clip(elevation + reach * up, *limits))
        table = vectors(near.reshape(-1, 3)).reshape(*near.shape[:2], -1)
        best = near[np.arange(len(near)), mismatch(table, seen.vectors[:, None]).argmin(axis=1)]
    return best


def _ideal(array: Array, frequency: float, seen: Sightings) -> ByDirection:
    def waves(directions: np.ndarray) -> np.ndarray:
        return steering(array.positions, frequency, directions).T

    gains = best_gains(seen.vectors * waves(seen.directions).conj(), seen.weights)
    return lambda directions: normalised(gains * waves(directions))


def held_out(
    response: Response, frequency: float, seen: Sightings, progress: Callable[[], object]
) -> Review:
    """Learn anew without each fifth of the directions, and take bearings of that fifth."""
    array, limits = response.array, response.elevation_range
    aperture = np.linalg.norm(np.ptp(array.positions, axis=0)) * frequency / SPEED_OF_LIGHT
    step = float(np.clip(10 / aperture, 0.5, 2))  # a sixth of a beam
    grid = _covered(_grid(limits, step), seen.directions)
    cells = cells_of(seen.directions, CELL_DEG, MOST_CELLS)
    firsts = np.unique(cells, return_index=True)[1]
    ranks = np.argsort(np.argsort(angles_deg(seen.directions[firsts])[:, 0], kind="stable"))
    tested, errors = [np.empty(0, int)], [np.empty((2, 0))]
    for fold in range(min(FOLDS, len(firsts)) if len(firsts) > LEAST_DIRECTIONS else 0):
        is_out = ranks[cells] % FOLDS == fold
        rest, out = seen.only(~is_out), np.flatnonzero(is_out)
        out = out[:: 1 + len(out) // MOST_TESTED]
        learnt = Response(array, [fit(array.positions, frequency, rest)])
        models = _ideal(array, frequency, rest), partial(learnt.vectors, frequency)
        found = [_refined(model, seen.only(out), grid, step, limits) for model in models]
        azimuths, elevations = angles_deg(seen.directions[out]).T
        truth = unit_vectors(azimuths, limits[0] if limits[0] == limits[1] else elevations)
        tested.append(out)
        errors.append(_apart_deg(np.array(found), truth))
        progress()
        if (fold + 1) * len(firsts) >= ENOUGH_CELLS * FOLDS:
            break
    every = np.concatenate(tested)
    return Review(every, seen.directions[every], *np.hstack(errors))


def gaps_deg(directions: np.ndarray) -> list[tuple[float, float]]:
    """Return the start and the width of each wide stretch of azimuth without a sighting."""
    azimuths = np.unique(angles_deg(directions)[:, 0])
    widths = np.diff(azimuths, append=azimuths[0] + 360)
    return [(start, width) for start, width in zip(azimuths, widths) if width > GAP_DEG + 1e-6]


def _named(direction: np.ndarray, limits: tuple[float, float]) -> str:
    azimuth, elevation = np.round(angles_deg(direction)).astype(int)
    return f"azimuth {azimuth % 360}" + f" at elevation {elevation}" * (limits[0] < limits[1])


def _gaps(directions: np.ndarray, limits: tuple[float, float]) -> Iterator[str]:
    if gaps := gaps_deg(directions):
        spans = ", ".join(f"{start:.0f} to {(start + width) % 360:.0f}" for start, width in gaps)
        yield f"no sighting from azimuth {spans}: bearings there are less sure"
        return
    grid = _grid(limits, 3)
    distances = _apart_deg(grid, directions[cKDTree(directions).query(grid)[1]])
    if distances.max() > GAP_DEG / 2 + 1:
        yield (
            f"no sighting within {distances.max():.0f} degrees of "
            f"{_named(grid[distances.argmax()], limits)}: bearings there are less sure"
        )


def _look_alikes(response: Response, frequency: float, directions: np.ndarray) -> Iterator[str]:
    limits = response.elevation_range
    grid = _covered(_grid(limits, 1 if limits[0] == limits[1] else 4), directions)
    vectors = response.vectors(frequency, grid)
    likeness = np.abs(vectors.conj() @ vectors.T) / vectors.shape[1]
    likeness[grid @ grid.T > np.cos(np.radians(GAP_DEG))] = 0
    twins = likeness.argmax(axis=1)
    # Two directions on one broad peak are a wide error bar, and no ambiguity.
    own, other = angles_deg(grid), angles_deg(grid[twins])
    middles = unit_vectors(*(own + wrapped_deg(other - own) / 2).T)
    differences = mismatch(vectors, vectors[twins])
    dips = mismatch(vectors, response.vectors(frequency, middles))
    alike = np.flatnonzero((differences < ALIKE) & (dips > 2 * ALIKE))
    if alike.size:
        worst = alike[differences[alike].argmin()]
        yield (
            f"{_named(grid[worst], limits)} and {_named(grid[twins[worst]], limits)} look alike "
            f"(they differ by {differences[worst]:.0%}), and {len(alike) / len(grid):.0%} of the "
            "directions have such a twin: a bearing can jump between them"
        )


def _misread_angles(array: Array, frequency: float, seen: Sightings) -> Iterator[str]:
    """A response learns a mirrored or turned compass as gladly as the right one."""
    seen = seen.only(np.arange(0, len(seen.vectors), 1 + len(seen.vectors) // MOST_TESTED))
    azimuths, elevations = angles_deg(seen.directions).T

    def miss(sign: int, turn: int) -> float:
        directions = unit_vectors(sign * azimuths + turn, elevations)
        ideal = _ideal(array, frequency, seen._replace(directions=directions))
        return float(np.median(mismatch(ideal(directions), seen.vectors)))

    misses = {(sign, turn): miss(sign, turn) for sign in (1, -1) for turn in range(-180, 180, 5)}
    if min(misses.values()) > CLEARLY * misses[1, 0]:
        return
    # A line is its own mirror image, so the mirror must beat every turn too.
    turn = min(range(-180, 180, 5), key=lambda turn: misses[1, turn])
    if min(misses.values()) < CLEARLY * misses[1, turn]:
        yield (
            "the sightings fit the array better in a mirror: azimuth must run counter-clockwise, "
            "and the channels in the array's order"
        )
    elif abs(turn) > ASKEW_DEG:
        yield (
            f"the sightings fit the array better with {turn} degrees added to each azimuth: "
            "bearings will count from your zero, which is not the array's +x"
        )


def cautions(response: Response, frequency: float, seen: Sightings, review: Review) -> list[str]:
    right = np.delete(seen.directions, review.tested[review.is_wrong], axis=0)
    return [
        *_misread_angles(response.array, frequency, seen),
        *_gaps(right, response.elevation_range),
        *_look_alikes(response, frequency, right),
    ]
