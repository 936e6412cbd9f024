"""The list that says where the transmitter stood for each recording."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .files import read_text
from .quantities import SECONDS
from .response_columns import Columns
from .text_rows import Row

MOST_BYTES = 2**24


class Stand(NamedTuple):
    azimuth_deg: float
    elevation_deg: float
    file: Path | None = None
    calibration: Path | None = None
    span: tuple[float, float] | None = None
    """Seconds from the start of the recording."""


def _unnamed(first: Row) -> list[str]:
    names = ["azimuth", "elevation"]
    names = ["file", *names] if re.search(r"[^\W\d]", first.cells[0]) else names
    if len(first.cells) > len(names):
        raise ValueError("add a header, such as file,azimuth_deg,elevation_deg")
    return names[: max(len(first.cells), len(names) - 1)]


def _paths(table: Columns, folder: Path, *names: str) -> list[Path | None]:
    column = table.find(*names)
    if column is None:
        return [None] * len(table.rows)
    cells = table.texts(column)
    if not all(cells):
        raise table.refusal(cells.index(""), column, "a file's name")
    if garbled := [index for index, cell in enumerate(cells) if "\ufffd" in cell]:
        raise table.refusal(garbled[0], column, "saved as UTF-8")
    return [folder / Path(cell.replace("\\", "/")).expanduser() for cell in cells]


def _spans(table: Columns) -> list[tuple[float, float] | None]:
    start, end = table.find("start", "from", "begin"), table.find("end", "stop", "to")
    if start is None and end is None:
        return [None] * len(table.rows)
    if start is None or end is None:
        raise ValueError("a start column needs an end column, and the other way round")
    starts, ends = table.numbers(start, SECONDS), table.numbers(end, SECONDS)
    if np.any(ends <= starts):
        raise table.refusal(int(np.argmax(ends <= starts)), end, "after the start")
    return list(zip(starts.tolist(), ends.tolist()))


def read_stands(path: Path, elevation_deg: float) -> list[Stand]:
    """File names count from the list's own folder. `elevation_deg` serves if it gives none."""
    text = read_text(path, MOST_BYTES)
    try:
        table = Columns(text, _unnamed)
        azimuths, elevations = table.directions(elevation_deg)
        files = _paths(table, path.parent, "file", "filename", "file name", "recording", "path")
        calibrations = _paths(table, path.parent, "calibration")
        fields = zip(azimuths.tolist(), elevations.tolist(), files, calibrations, _spans(table))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    table.warn_of_unused(path)
    return [Stand(*row) for row in fields]
