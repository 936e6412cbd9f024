"""The directions that a search may visit.

The kernels work in the array's own frame, whose axes run from its longest extent to its
shortest. A line observes one coordinate of a direction, a flat array two and a solid one all
three. Searching in those has no seam at north and no pole overhead.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...numerics.jit import helper, kernel

Vector = tuple[float, float, float]
_GRAZING = 0.05  # nearer its plane than this, a flat array's hidden coordinate is taken as linear


class Region(NamedTuple):
    rank: int
    """1 for a line, 2 for a flat array, 3 for a solid one."""
    axes: tuple[Vector, Vector, Vector]
    """The array's axes in world coordinates."""
    scale: Vector
    """Beamwidths in one unit of each coordinate; 0 for one that is not observed."""
    limited: bool
    azimuth_middle: float
    azimuth_reach: float
    """Radians on either side of the middle."""
    lowest: float
    highest: float
    """Sines of the elevation limits."""
    line_height: float
    """The third coordinate that a line's directions are given."""


@helper
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def moved(u: Vector, a: Vector, along_a: float, b: Vector, along_b: float) -> Vector:
    return (
        u[0] + along_a * a[0] + along_b * b[0],
        u[1] + along_a * a[1] + along_b * b[1],
        u[2] + along_a * a[2] + along_b * b[2],
    )


@helper
def get_row(rows: np.ndarray, i: int) -> Vector:
    return rows[i, 0], rows[i, 1], rows[i, 2]


@helper
def get_column(columns: np.ndarray, i: int) -> Any:
    """Return one of a population's single-precision directions."""
    return np.float64(columns[0, i]), np.float64(columns[1, i]), np.float64(columns[2, i])


@helper
def set_row(rows: np.ndarray, i: int, u: Vector) -> None:
    rows[i, 0], rows[i, 1], rows[i, 2] = u


@helper
def to_world(region: Region, u: Vector) -> Vector:
    x, y, z = region.axes
    return moved((u[0] * x[0], u[0] * x[1], u[0] * x[2]), y, u[1], z, u[2])


@helper
def beamwidths_apart(region: Region, a: Vector, b: Vector) -> float:
    scale = region.scale
    gap = (scale[0] * (a[0] - b[0]), scale[1] * (a[1] - b[1]), scale[2] * (a[2] - b[2]))
    return math.sqrt(dot(gap, gap))


@helper
def _clamp(region: Region, u: Vector) -> Vector:
    """Return a unit vector with its azimuth and elevation held within the limits."""
    x, y, z = to_world(region, u)
    height = min(max(z, region.lowest), region.highest)
    if height == z and region.azimuth_reach >= math.pi:
        return u
    turn = (math.atan2(y, x) - region.azimuth_middle + math.pi) % (2 * math.pi) - math.pi
    if height == z and abs(turn) <= region.azimuth_reach:
        return u
    azimuth = region.azimuth_middle + min(max(turn, -region.azimuth_reach), region.azimuth_reach)
    across = math.sqrt(1 - height * height)
    world = (across * math.cos(azimuth), across * math.sin(azimuth), height)
    return dot(region.axes[0], world), dot(region.axes[1], world), dot(region.axes[2], world)


@helper
def _within_limits(region: Region, u: Vector) -> Vector:
    near = _clamp(region, u)
    if region.rank == 3:
        return near
    # The mirror image looks the same to the array, and may lie within the limits.
    mirror = _clamp(region, (u[0], u[1], -u[2]) if region.rank == 2 else (u[0], -u[1], u[2]))
    is_closer = beamwidths_apart(region, mirror, u) < beamwidths_apart(region, near, u) - 1e-9
    return mirror if is_closer else near


@helper
def place(region: Region, point: Vector) -> Vector:
    """Return the allowed direction whose observed coordinates are nearest to the point's."""
    x, y, z = point
    if region.rank == 2:
        square = x * x + y * y
        if square > 1:
            scale = 1 / math.sqrt(square)
            u = (x * scale, y * scale, 0.0)
        else:
            u = (x, y, math.sqrt(1 - square))
    elif region.rank == 3:
        length = math.sqrt(dot(point, point))
        u = (x / length, y / length, z / length) if length > 1e-9 else (0.0, 0.0, 1.0)
    else:
        reach = math.sqrt(1 - region.line_height**2)
        x = min(max(x, -reach), reach)
        u = (x, math.sqrt(max(reach * reach - x * x, 0.0)), region.line_height)
    return _within_limits(region, u) if region.limited else u


@kernel
def place_all(region: Region, points: np.ndarray) -> np.ndarray:
    placed = np.empty((len(points), 3))
    for i in range(len(points)):
        set_row(placed, i, place(region, get_row(points, i)))
    return placed


@helper
def extent(region: Region) -> tuple[int, float]:
    """Return how many angles are searched, and how many beams they hold."""
    if region.rank == 1 or region.lowest == region.highest:
        return 1, 2 * region.scale[0]
    return 2, math.pi * region.scale[0] * region.scale[1]


@helper
def tangents(region: Region, u: Vector) -> tuple[Vector, Vector]:
    """Return how a direction changes with each of its two local coordinates."""
    x, y, z = u
    if region.rank == 3:
        sign = math.copysign(1.0, z)
        k = -1 / (sign + z)
        return (1 + sign * x * x * k, sign * x * y * k, -sign * x), (
            x * y * k,
            sign + y * y * k,
            -y,
        )
    # The unobserved coordinate matters only to an array that is not quite flat or straight.
    hidden = z if region.rank == 2 else y
    slope = -1 / math.copysign(max(abs(hidden), _GRAZING), hidden)
    if region.rank == 2:
        return (1.0, 0.0, slope * x), (0.0, 1.0, slope * y)
    return (1.0, slope * x, 0.0), (0.0, 0.0, 0.0)


@helper
def take_step(
    region: Region, u: Vector, first: float, second: float
) -> tuple[Vector, float, float]:
    """Step in local coordinates. Return the new direction and how much the limits cut off."""
    a, b = tangents(region, u)
    target = moved(u, a, first, b, second)
    placed = place(region, target)
    if region.rank < 3:
        return placed, target[0] - placed[0], target[1] - placed[1] if region.rank == 2 else 0.0
    nearness = max(dot(placed, u), 0.1)
    return placed, first - dot(placed, a) / nearness, second - dot(placed, b) / nearness
