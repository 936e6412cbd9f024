"""One frequency's bearings, in bounded room."""

from array import array

import numpy as np

from .plane import Plane
from .sightings import Sightings, by_second, runs, strands

MOST_ROWS = 2000
_KEPT_ROWS, _RECENT_ROWS = MOST_ROWS // 2, MOST_ROWS // 8
_CELL_M, _SLOT_S = 200.0, 5.0
ROW = np.dtype(
    [
        (name, float)
        for name in (
            *("time", "station", "latitude", "longitude", "bearing", "precision"),
            *("bearings", "scatter", "frequency", "ambiguous"),
        )
    ]
)


def on_plane(rows: np.ndarray) -> tuple[Plane, Sightings]:
    """Leave out rows from the far side of the world, such as a receiver's 0, 0."""
    plane = Plane(rows["latitude"], rows["longitude"])
    rows = rows[plane.reaches(rows["latitude"], rows["longitude"])]
    lines = plane.lines(rows["latitude"], rows["longitude"], rows["bearing"])
    rest = (rows[name] for name in Sightings._fields[4:])
    return plane, Sightings(rows["time"], rows["station"], *lines, *rest)


def as_rows(plane: Plane, sightings: Sightings) -> np.ndarray:
    bearing = np.degrees(np.angle(plane.on_ground(sightings.start, sightings.direction))) % 360
    columns = [*sightings[:2], *plane.place(sightings.start), bearing, *sightings[4:]]
    return np.column_stack(columns).view(ROW).ravel()


def _thinned(sightings: Sightings, count: int) -> Sightings:
    """Keep rows of every place, so that hours at a standstill do not push out the drive.

    Within a place, moments are kept by a fixed lottery: every station keeps the same ones,
    and thinning again favours neither old nor new.
    """
    lot = (np.floor(sightings.time / _SLOT_S) * (np.sqrt(5) - 1) / 2) % 1
    cell = np.unique(np.round(sightings.start / _CELL_M), return_inverse=True)[1]
    order = np.lexsort((lot, cell))
    rank = np.arange(sightings.size) - np.searchsorted(cell[order], cell[order])
    return sightings.rows(order[np.lexsort((lot[order], rank))[:count]])


def _compacted(rows: np.ndarray) -> np.ndarray:
    """Pool each second, then the older runs, and only then drop some."""
    plane, sightings = on_plane(rows)
    sightings = by_second(sightings)
    if sightings.size <= _KEPT_ROWS:
        return as_rows(plane, sightings)
    older, recent = map(sightings.rows, np.split(np.argsort(sightings.time), [-_RECENT_ROWS]))
    older = _thinned(older.pooled(runs(older, strands(older))), _KEPT_ROWS - _RECENT_ROWS)
    return np.concatenate([as_rows(plane, older), as_rows(plane, recent)])


class Memory:
    def __init__(self) -> None:
        self._numbers = array("d")

    def __len__(self) -> int:
        return len(self._numbers) * self._numbers.itemsize // ROW.itemsize

    def add(self, row: tuple[float, ...], oldest: float) -> None:
        self._numbers.extend(row)
        if len(self) >= MOST_ROWS:
            rows = self.rows(oldest)
            self.replace(_compacted(rows) if len(rows) > _KEPT_ROWS else rows)

    def rows(self, oldest: float = -np.inf) -> np.ndarray:
        rows: np.ndarray = np.frombuffer(self._numbers.tobytes(), ROW)
        return rows[rows["time"] >= oldest]

    def replace(self, rows: np.ndarray) -> None:
        self._numbers = array("d", rows.tobytes())
