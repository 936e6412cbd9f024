"""The first generation: directions spread evenly over a region, as the array sees distance."""

import math

import numpy as np

from ...model.directions import unit_vectors
from ...numerics.lanes import WIDTH
from .region import Region, place_all
from .steering import Population, Steering, populate

# Every main lobe then holds an individual at 70% of its height. On large arrays, where sidelobes
# are low and each individual is dear, 55% will do.
_SPACING_BEAMWIDTHS, _WIDE_SPACING_BEAMWIDTHS, _MANY_ELEMENTS = 0.6, 0.75, 64
_LARGEST = 65536
# The spiral that is thinned has about 30 candidates for each individual that stays.
_CANDIDATES_EACH, _CANDIDATES_A_SQUARE_BEAM = 30, 200
_LEAST_CANDIDATES, _MOST_CANDIDATES = 2000, 600_000


def first_generation(
    steering: Steering, region: Region, size: int | None, least: int
) -> Population:
    """Return `size` individuals, or else as many as the beams need and `least` at least."""
    is_large = steering.positions.shape[1] > _MANY_ELEMENTS
    spacing = _WIDE_SPACING_BEAMWIDTHS if is_large else _SPACING_BEAMWIDTHS
    directions = _even_directions(region, spacing, size, least)
    if size or region.limited or len(steering.table):
        return populate(steering, directions)
    # An ideal array's vector for the opposite direction is the conjugate, which comes free.
    half = directions[directions[:, 0] * region.scale[0] > -spacing / 2]
    half = np.resize(half, (-(-len(half) // WIDTH) * WIDTH, 3))
    opposite = half * np.where(np.arange(3) < region.rank, -1, 1)
    both = np.ascontiguousarray(np.r_[half, opposite].T, np.float32)
    return Population(2 * len(half), both, populate(steering, half).steering)


def _even_directions(
    region: Region, spacing: float, population: int | None, least: int
) -> np.ndarray:
    scale = np.array(region.scale)
    least = population or least
    count = _CANDIDATES_A_SQUARE_BEAM * scale[0] * max(scale[1], 1)
    count = int(np.clip(count, _CANDIDATES_EACH * least + _LEAST_CANDIDATES, _MOST_CANDIDATES))
    # A Fibonacci spiral within the limits, thinned below to one direction in each cell.
    turns = (np.arange(count) * (math.sqrt(5) - 1) / 2) % 1
    azimuths = region.azimuth_middle + region.azimuth_reach * (2 * turns - 1)
    elevations = np.arcsin(np.linspace(region.lowest, region.highest, count))
    world = unit_vectors(np.degrees(azimuths), np.degrees(elevations))
    candidates = place_all(region, world @ np.array(region.axes).T)

    spacing /= 2 if region.rank == 1 else 1
    chosen = _one_per_cell(candidates * scale / spacing)
    while len(chosen) > (2 * population if population else _LARGEST):
        spacing *= 1.2
        chosen = _one_per_cell(candidates * scale / spacing)
    while len(chosen) < least and spacing > 1e-4:
        spacing /= max(1.05, math.sqrt(least / len(chosen)))
        chosen = _one_per_cell(candidates * scale / spacing)
    # Shuffled, so that ties and any surplus favour no part of the sky.
    chosen = np.random.default_rng(0).permutation(chosen)
    return candidates[np.resize(chosen, population or max(len(chosen), least))]


def _one_per_cell(points: np.ndarray) -> np.ndarray:
    """Return the index of the point nearest each centre of a unit hexagonal lattice."""
    row_height = math.sqrt(3) / 2
    lattice = points / [1, row_height, 1]
    lattice[:, 0] += np.rint(lattice[:, 1]) % 2 / 2
    cells = np.rint(lattice)
    order = np.argsort(np.sum((lattice - cells) ** 2, axis=1), kind="stable")
    keys = (cells[order] - cells.min(axis=0)).astype(np.int64) @ [1, 2**20, 2**40]
    return order[np.unique(keys, return_index=True)[1]]
