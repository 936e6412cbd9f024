"""An array at one frequency, as the search sees it: its region and its first generation."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ...model.array import Array
from ...model.directions import SPEED_OF_LIGHT, unit_vectors
from .region import Region, place_all
from .spectrum import Population, populate

MAX_APERTURE_WAVELENGTHS = 64
MIN_APERTURE_WAVELENGTHS = 0.001
START_SPACING_BEAMWIDTHS = 0.9
SMALLEST_START, SMALLEST_DENSE_START, LARGEST_START = 16, 320, 65536

Limits = tuple[float, float] | None


class Layout(NamedTuple):
    positions: np.ndarray
    """Shape (3, M): wavelengths from the centre, in the array's frame."""
    region: Region
    start: Population
    dense_start: Population
    """For hard frames, on which a small array's spectrum has narrower peaks than its beam."""
    grating_gap: float
    """The element spacing in wavelengths if it lets two searched directions look alike, or 0."""


@functools.lru_cache(maxsize=4)
def lay_out(
    array: Array, frequency: float, azimuths: Limits, elevations: Limits, population: int | None
) -> Layout:
    centred = (array.positions - array.positions.mean(axis=0)) * frequency / SPEED_OF_LIGHT
    aperture = _distances(centred).max()
    if not MIN_APERTURE_WAVELENGTHS <= aperture <= MAX_APERTURE_WAVELENGTHS * (1 + 1e-9):
        raise ValueError(
            f"the array must span {MIN_APERTURE_WAVELENGTHS} to {MAX_APERTURE_WAVELENGTHS} "
            f"wavelengths, not {aperture:.4g} (at {frequency:.9g} Hz); "
            "positions are in metres and the frequency in hertz"
        )
    region = _region(centred, azimuths, elevations)
    positions = np.ascontiguousarray(np.array(region.axes) @ centred.T)
    start = dense = populate(positions, _even_start(region, population, SMALLEST_START))
    if population is None and start.size < SMALLEST_DENSE_START:
        dense = populate(positions, _even_start(region, None, SMALLEST_DENSE_START))
    return Layout(positions, region, start, dense, _grating_gap(positions, dense))


def _distances(points: np.ndarray) -> np.ndarray:
    return np.linalg.norm(points[:, None] - points, axis=2)


def _frame(centred: np.ndarray) -> tuple[int, np.ndarray, np.ndarray]:
    """Return the array's rank, its axes as rows, and its RMS extent along each."""
    variances, vectors = np.linalg.eigh(centred.T @ centred / len(centred))
    spreads, axes = np.sqrt(np.abs(variances[::-1])), vectors.T[::-1].copy()
    # Relief of under a fiftieth of a wavelength cannot tell the two sides apart.
    rank = int(np.sum(spreads >= min(0.02, 0.1 * spreads[0])))
    if rank == 1:
        level = np.cross([0.0, 0.0, 1.0], axes[0])
        level = level if np.linalg.norm(level) > 1e-3 else np.array([1.0, 0.0, 0.0])
        level -= (level @ axes[0]) * axes[0]
        axes[1] = level / np.linalg.norm(level) * np.sign(level[np.argmax(np.abs(level))])
        axes[2] = np.cross(axes[0], axes[1])
    # The third axis points up; for an upright array, towards +x or +y.
    axes[2] *= np.sign(axes[2, 2] if abs(axes[2, 2]) > 1e-3 else max(axes[2], key=abs))
    return rank, axes, spreads


def _region(centred: np.ndarray, azimuths: Limits, elevations: Limits) -> Region:
    rank, axes, spreads = _frame(centred)
    # A ring's first null lies 0.383 / radius from its peak, and its spread is radius / sqrt(2).
    scale = np.maximum(math.sqrt(2) * spreads / 0.383, 1.0) * (np.arange(3) < rank)
    first, last = azimuths or (0.0, 360.0)
    width = 360.0 if abs(last - first) >= 360 else (last - first) % 360
    lowest, highest = (math.sin(math.radians(limit)) for limit in elevations or (-90, 90))
    is_level = axes[2, 2] > 1 - 1e-9
    covers_default = lowest == -1 or (is_level and rank < 3 and lowest <= 0)
    x, y, z = (tuple(axis) for axis in axes.tolist())
    return Region(
        rank=rank,
        axes=(x, y, z),
        scale=tuple(scale.tolist()),
        limited=not (width == 360 and highest == 1 and covers_default),
        azimuth_middle=math.radians(first + width / 2),
        azimuth_reach=math.radians(width / 2),
        lowest=lowest,
        highest=highest,
        line_height=min(max(0.0, lowest), highest) if is_level else 0.0,
    )


def _even_start(region: Region, population: int | None, least: int) -> np.ndarray:
    """Return directions spread evenly over the region, as the array sees distance."""
    scale = np.array(region.scale)
    least = population or least
    count = int(np.clip(100 * scale[0] * max(scale[1], 1), 30 * least + 2000, 600_000))
    # A Fibonacci spiral within the limits, thinned below to one direction in each cell.
    turns = (np.arange(count) * (math.sqrt(5) - 1) / 2) % 1
    azimuths = region.azimuth_middle + region.azimuth_reach * (2 * turns - 1)
    elevations = np.arcsin(np.linspace(region.lowest, region.highest, count))
    world = unit_vectors(np.degrees(azimuths), np.degrees(elevations))
    candidates = place_all(region, world @ np.array(region.axes).T)

    spacing = START_SPACING_BEAMWIDTHS / (2 if region.rank == 1 else 1)
    chosen = _one_per_cell(candidates * scale / spacing)
    while len(chosen) > (2 * population if population else LARGEST_START):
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


def _widest_gap(positions: np.ndarray) -> float:
    """Return the longest hop needed to get from any element to any other."""
    hops = _distances(positions.T)
    for via in range(len(hops)):
        hops = np.minimum(hops, np.maximum(hops[:, via, None], hops[via]))
    return float(hops.max())


def _grating_gap(positions: np.ndarray, start: Population) -> float:
    gap = _widest_gap(positions)
    if gap <= 0.501:
        return 0.0
    directions = start.directions[:, : start.size].T.astype(float)
    spread = np.cov(2 * np.pi * positions, bias=True)
    probes = directions[:64]
    probe_steering = np.exp(-2j * np.pi * probes @ positions)
    for batch in np.array_split(directions, len(directions) // 2048 + 1):
        steering = np.exp(2j * np.pi * batch @ positions)
        probe, other = np.nonzero(np.abs(probe_steering @ steering.T) > 0.75 * steering.shape[1])
        offsets = probes[probe] - batch[other]
        # The main lobe ends where the phases differ by 1.7 radians RMS.
        if np.any(np.sum(offsets @ spread * offsets, axis=1) > 1.7**2):
            return gap
    return 0.0
