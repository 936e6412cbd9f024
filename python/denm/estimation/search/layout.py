"""An array at one frequency, as the search sees it.

What is dear to work out serves a whole band of frequencies, so a new one costs microseconds.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ...model.array import Array
from ...model.directions import SPEED_OF_LIGHT, steering, unit_vectors
from ...model.response import Response
from .frame import Limits, region_of
from .region import Region
from .start import first_generation
from .steering import TABLE_STEP, Population, Steering, populate, vectors_of

MIN_APERTURE_WAVELENGTHS, MAX_APERTURE_WAVELENGTHS = 0.001, 64
_SMALLEST_START, _SMALLEST_DENSE_START = 16, 320
# A band's first generation is steered at its middle. Across it, the phase between the array's
# ends moves by this many turns at most, and a response's pattern by about 1%.
_BAND_TURNS, _WIDEST_BAND, _WIDEST_MEASURED_BAND = 0.04, 0.02, 0.002
_BANDS_KEPT = 32
_WIDEST_SAFE_GAP = 0.501  # wavelengths: half, and some rounding
_MAIN_LOBE = 1.7  # radians RMS across the array
# Two directions look alike from this correlation on. A table's errors are smaller.
_ALIKE, _ALIKE_IN_A_TABLE = 0.75, 0.995
_PROBES = 64


class Aperture(NamedTuple):
    """All that stays as the frequency changes."""

    array: Array
    azimuths: Limits = None
    elevations: Limits = None
    population: int | None = None
    response: Response | None = None
    channels: tuple[int, ...] | None = None
    """Those in use, unless all are."""


class Layout(NamedTuple):
    steering: Steering
    region: Region
    start: Population
    dense_start: Population
    """For hard frames, on which a small array's spectrum has narrower peaks than its beam."""
    sky: np.ndarray
    """The correlation between channels of noise that comes evenly from every direction."""
    grating_gap: float
    """The element spacing in wavelengths if it lets two searched directions look alike, or 0."""
    is_ambiguous: bool


def waves_from(layout: Layout, table: list[list[float]]) -> np.ndarray:
    """Return the steering vector of each source, whose row begins with azimuth and elevation."""
    directions = unit_vectors(*np.array(table)[:, :2].T) @ np.array(layout.region.axes).T
    return vectors_of(populate(layout.steering, directions))


def lay_out(aperture: Aperture, frequency: float) -> Layout:
    span, gap = (metres * frequency / SPEED_OF_LIGHT for metres in _sizes(aperture))
    if not MIN_APERTURE_WAVELENGTHS <= span <= MAX_APERTURE_WAVELENGTHS * (1 + 1e-9):
        raise ValueError(
            f"the array must span {MIN_APERTURE_WAVELENGTHS} to {MAX_APERTURE_WAVELENGTHS} "
            f"wavelengths, not {span:.4g} (at {frequency:.9g} Hz); "
            "positions are in metres and the frequency in hertz"
        )
    widest = _WIDEST_MEASURED_BAND if aperture.response else _WIDEST_BAND
    width = min(_BAND_TURNS / 2 ** math.ceil(math.log2(span)), widest)
    middle = math.exp(width * round(math.log(frequency) / width))
    model, region, start, dense, sky, _, has_alikes = _band(aperture, middle)
    has_lobes = has_alikes and gap > _WIDEST_SAFE_GAP
    is_ambiguous = has_alikes if aperture.response else has_lobes or region.rank == 1
    exact = Steering(model.positions * (frequency / middle), model.table, model.lowest)
    return Layout(exact, region, start, dense, sky, gap * has_lobes, is_ambiguous)


def _positions(aperture: Aperture) -> np.ndarray:
    """Return the channels in use, in metres from their centre."""
    positions = aperture.array.positions[list(aperture.channels or range(len(aperture.array)))]
    return positions - positions.mean(axis=0)


def _distances(points: np.ndarray) -> np.ndarray:
    return np.linalg.norm(points[:, None] - points, axis=2)


@functools.lru_cache(maxsize=_BANDS_KEPT)
def _sizes(aperture: Aperture) -> tuple[float, float]:
    """Return the span, and the longest hop needed to get from any element to any other."""
    hops = distances = _distances(_positions(aperture))
    for via in range(len(hops)):
        hops = np.minimum(hops, np.maximum(hops[:, via, None], hops[via]))
    return float(distances.max()), float(hops.max())


@functools.lru_cache(maxsize=_BANDS_KEPT)
def _band(aperture: Aperture, frequency: float) -> Layout:
    centred, response = _positions(aperture) * frequency / SPEED_OF_LIGHT, aperture.response
    elevations = aperture.elevations or (response.elevation_range if response else None)
    region = region_of(centred, aperture.azimuths, elevations, response is not None)
    positions = np.ascontiguousarray(np.array(region.axes) @ centred.T)
    model = Steering(positions, *_table(aperture, frequency, region))
    start = dense = first_generation(model, region, aperture.population, _SMALLEST_START)
    if aperture.population is None and start.size < _SMALLEST_DENSE_START:
        dense = first_generation(model, region, None, _SMALLEST_DENSE_START)
    if response:
        has_alikes = _has_alikes(dense, np.diag(region.scale) ** 2, 1.0, _ALIKE_IN_A_TABLE)
    else:
        is_sparse = _sizes(aperture)[1] * frequency / SPEED_OF_LIGHT > 0.5 - _WIDEST_BAND
        spread = np.cov(2 * np.pi * positions, bias=True)
        has_alikes = is_sparse and _has_alikes(dense, spread, _MAIN_LOBE, _ALIKE)
    sky = np.sinc(2 * _distances(centred)) - np.eye(len(centred))
    return Layout(model, region, start, dense, sky, 0.0, has_alikes)


def _table(aperture: Aperture, frequency: float, region: Region) -> tuple[np.ndarray, float]:
    """Return the `table` and `lowest` of a `Steering` that covers a region."""
    if aperture.response is None:
        return np.empty((0, 0, 0), np.complex64), 0.0
    lowest = math.asin(region.lowest) - TABLE_STEP
    rows = math.ceil((math.asin(region.highest) - lowest) / TABLE_STEP) + 3
    elevations = np.degrees(lowest + TABLE_STEP * np.arange(rows))
    azimuths = np.degrees(TABLE_STEP * np.arange(-1, round(2 * np.pi / TABLE_STEP) + 2))
    directions = unit_vectors(azimuths, elevations[:, None]).reshape(-1, 3)
    values = aperture.response.vectors(frequency, directions)
    values = values / steering(aperture.array.positions, frequency, directions).T
    values = values[:, list(aperture.channels or range(values.shape[1]))]
    values /= np.sqrt(np.mean(np.abs(values) ** 2, axis=1, keepdims=True)) + 1e-30
    table = np.c_[values, aperture.response.errors(frequency, directions)]
    return np.ascontiguousarray(table.reshape(rows, len(azimuths), -1), np.complex64), lowest


def _has_alikes(start: Population, metric: np.ndarray, lobe: float, alike: float) -> bool:
    """Whether two directions look alike, although the metric puts them in different lobes."""
    directions, vectors = start.directions[:, : start.size].T.astype(float), vectors_of(start)
    likeness = np.abs(vectors[:_PROBES].conj() @ vectors.T) / vectors.shape[1]
    probe, other = np.nonzero(likeness > alike)
    offsets = directions[probe] - directions[other]
    return bool(np.any(np.sum(offsets @ metric * offsets, axis=1) > lobe**2))
