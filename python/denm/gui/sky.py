"""The sky as a disc: north up, bearings clockwise, the zenith in the middle.

Both the live plot and the saved picture draw from here. It imports no toolkit.
"""

import functools

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import map_coordinates

from ..model.array import Array
from ..model.directions import steering, unit_vectors
from ..model.result import Result, Source, TrackedSource

COLOURS = ("#ffb454", "#59c2ff", "#7fd962", "#f07178", "#d2a6ff", "#95e6cb", "#ffee99", "#ff9bd2")
BACKGROUND, DISC, GRID, GLOW = "#0d1320", "#131c2e", "#33415c", "#4f6fb8"
TEXT, DIM, ALARM = "#e3e9f4", "#8a99b5", "#ff6b6b"
POOR_FIT = 0.8
SPECTRUM_PIXELS = 161


def colour_of(track_id: int | None) -> str:
    return DIM if track_id is None else COLOURS[(track_id - 1) % len(COLOURS)]


def is_tracked(result: Result) -> bool:
    """Whether a tracker has seen it, even if it has confirmed nothing yet."""
    return any(isinstance(source, TrackedSource) for source in result.sources)


def as_sentence(words: str) -> str:
    return words[:1].upper() + " ".join(words[1:].splitlines())


def on_disc(bearing_deg: ArrayLike, elevation_deg: ArrayLike) -> np.ndarray:
    """Return (east, north) in a disc of radius 1. The lower sky is folded onto the upper."""
    radius, turn = 1 - np.abs(elevation_deg) / 90, np.radians(bearing_deg)
    return np.stack([radius * np.sin(turn), radius * np.cos(turn)], -1)


def error_outline(source: Source) -> np.ndarray:
    """Return the ellipse of two deviations in bearing and elevation, as points on the disc."""
    around = np.linspace(0, 2 * np.pi, 73)
    bearings = source.bearing_deg + 2 * source.azimuth_std_deg * np.cos(around)
    elevations = abs(source.elevation_deg) + 2 * source.elevation_std_deg * np.sin(around)
    return on_disc(bearings, np.clip(elevations, 0, 90))


def _pixel_angles() -> tuple[np.ndarray, np.ndarray]:
    """Return each pixel's azimuth and elevation, with +x at the top."""
    right, up = np.meshgrid(*(np.linspace(s, -s, SPECTRUM_PIXELS) for s in (-1, 1)))
    return np.degrees(np.arctan2(-right, up)) % 360, 90 * np.maximum(1 - np.hypot(right, up), 0)


@functools.lru_cache(maxsize=1)
def _manifold(array: Array, frequency: float) -> np.ndarray:
    directions = unit_vectors(*_pixel_angles()).reshape(-1, 3)
    return steering(array.positions, frequency, directions).astype(np.complex64)


def _brightness(nulls: np.ndarray) -> np.ndarray:
    level = -np.log10(np.clip(np.nan_to_num(nulls, nan=1), 0, 1) + 0.03)
    return (level - level.min()) / (np.ptp(level) + 1e-9)


def spectrum_image(
    array: Array, frequency: float, covariance: np.ndarray, count: int
) -> np.ndarray:
    """Return the MUSIC spectrum of the upper sky from 0 to 1, with +x at the top."""
    signal = np.linalg.eigh(covariance)[1][:, -count:].conj().T.astype(np.complex64)
    captured = np.sum(np.abs(signal @ _manifold(array, frequency)) ** 2, axis=0) / len(array)
    return _brightness(1 - captured).reshape(SPECTRUM_PIXELS, SPECTRUM_PIXELS)


def image_of_nulls(nulls: np.ndarray) -> np.ndarray:
    """Do the same from a table: elevations from 0 to 90, by azimuths from 0 up to 360."""
    (rows, columns), (azimuths, elevations) = nulls.shape, _pixel_angles()
    places = [elevations * (rows - 1) / 90, azimuths * columns / 360]
    return _brightness(map_coordinates(np.c_[nulls, nulls[:, 0]], places, order=1, mode="nearest"))


def with_error(value: float, deviation: float) -> str:
    digits = 2 if deviation < 0.1 else 1 if deviation < 10 else 0
    return f"{value:.{digits}f}° ± {max(deviation, 0.01):.{digits}f}"
