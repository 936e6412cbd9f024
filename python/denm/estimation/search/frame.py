"""An array's own axes and beams, which with the search limits make a region."""

import math

import numpy as np

from .region import Region

Limits = tuple[float, float] | None

_LEAST_RELIEF = 0.02  # wavelengths: anything flatter cannot tell its two sides apart
_LEAST_ASPECT = 0.1  # of the longest extent, for an array that is small every way
# A ring's first null lies 0.383 / radius from its peak, and its spread is radius / sqrt(2).
_BEAMS_A_WAVELENGTH = math.sqrt(2) / 0.383


def _frame(centred: np.ndarray) -> tuple[int, np.ndarray, np.ndarray]:
    """Return the array's rank, its axes as rows, and its RMS extent along each."""
    variances, vectors = np.linalg.eigh(centred.T @ centred / len(centred))
    spreads, axes = np.sqrt(np.abs(variances[::-1])), vectors.T[::-1].copy()
    rank = int(np.sum(spreads >= min(_LEAST_RELIEF, _LEAST_ASPECT * spreads[0])))
    if rank == 1:
        level = np.cross([0.0, 0.0, 1.0], axes[0])
        level = level if np.linalg.norm(level) > 1e-3 else np.array([1.0, 0.0, 0.0])
        level -= (level @ axes[0]) * axes[0]
        axes[1] = level / np.linalg.norm(level) * np.sign(level[np.argmax(np.abs(level))])
        axes[2] = np.cross(axes[0], axes[1])
    # The third axis points up; for an upright array, towards +x or +y.
    axes[2] *= np.sign(axes[2, 2] if abs(axes[2, 2]) > 1e-3 else max(axes[2], key=abs))
    return rank, axes, spreads


def region_of(
    centred: np.ndarray, azimuths: Limits, elevations: Limits, is_measured: bool
) -> Region:
    """`centred` is in wavelengths. A measured response may see what no position can."""
    rank, axes, spreads = _frame(centred)
    if is_measured:
        rank, axes, spreads = 3, np.eye(3), centred.std(axis=0)
    scale = np.maximum(_BEAMS_A_WAVELENGTH * spreads, 1.0) * (np.arange(3) < rank)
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
