"""Where the antennas are."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import checks

MAX_ELEMENTS = 256


class Array:
    """An antenna array of any shape.

    Parameters
    ----------
    positions : array_like, shape (M, 3) or (M, 2)
        Metres, with z up. Row m is channel m. M is from 2 to 256.
    """

    def __init__(self, positions: ArrayLike) -> None:
        try:
            points = np.array(positions, dtype=float)
        except (TypeError, ValueError) as error:
            raise ValueError(f"positions must be rows of x, y[, z] in metres: {error}") from None
        if points.ndim != 2 or points.shape[1] not in (2, 3):
            raise ValueError(f"positions must have shape (M, 3) or (M, 2), not {points.shape}")
        checks.whole("the number of elements", len(points), 2, MAX_ELEMENTS)
        bad = np.flatnonzero(~np.isfinite(points).all(axis=1))
        if bad.size:
            raise ValueError(f"positions must be finite, not {points[bad[0]]} (element {bad[0]})")
        points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
        twins = np.argwhere(np.triu((points[:, None] == points).all(axis=2), 1))
        if twins.size:
            first, second = twins[0]
            raise ValueError(
                f"positions must differ, but elements {first} and {second} are both at "
                f"{points[first].tolist()}"
            )
        points.flags.writeable = False
        self._positions, self._hash = points, hash(tuple(points.flat))

    @classmethod
    def uca(cls, count: int, radius: float, clockwise: bool = False) -> Array:
        """A ring with element 0 on +x. KrakenSDR numbers its antennas clockwise."""
        count = checks.whole("count", count, 2, MAX_ELEMENTS)
        angle = (-2 if clockwise else 2) * np.pi * np.arange(count) / count
        return cls(checks.positive("radius", radius) * np.c_[np.cos(angle), np.sin(angle)])

    @classmethod
    def ura(cls, rows: int, columns: int, spacing: float) -> Array:
        """A centred grid. Channels count along +x, then row after row along +y."""
        rows = checks.whole("rows", rows, 1, MAX_ELEMENTS)
        columns = checks.whole("columns", columns, 1, MAX_ELEMENTS)
        y, x = np.divmod(np.arange(rows * columns), columns)
        centred = np.c_[x - (columns - 1) / 2, y - (rows - 1) / 2]
        return cls(checks.positive("spacing", spacing) * centred)

    @classmethod
    def ula(cls, count: int, spacing: float) -> Array:
        """A centred line. Channels count along +x, and broadside is azimuth 90."""
        return cls.ura(1, checks.whole("count", count, 2, MAX_ELEMENTS), spacing)

    @property
    def positions(self) -> np.ndarray:
        """Read-only, shape (M, 3), metres."""
        return self._positions

    def __len__(self) -> int:
        return len(self._positions)

    def __eq__(self, other: Any) -> bool:
        return isinstance(other, Array) and np.array_equal(self._positions, other._positions)

    def __hash__(self) -> int:
        return self._hash

    def __setstate__(self, state: dict[str, Any]) -> None:
        Array.__init__(self, state["_positions"])

    def __repr__(self) -> str:
        return f"Array({self._positions.tolist()})"
