"""Tables with a header that names directions, as people and spreadsheets save them."""

from __future__ import annotations

import csv
import re
import warnings
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ..model.directions import wrapped_deg
from .quantities import DEGREES, HERTZ, Units, parse_quantity
from .text_rows import Row, rows_of

_ANGLES = {
    "azimuth": ("azimuth", "azim", "azi", "az", "phi", "φ"),
    "bearing": ("bearing",),
    "elevation": ("elevation", "elev", "el"),
    "zenith": ("zenith", "theta", "θ", "polar"),
}
_UNITS = {name: "deg" for name in DEGREES if name} | dict.fromkeys(("rad", "radians"), "rad")
_UNITS |= {name: name for name in ("hz", "khz", "mhz", "ghz", "s")}
_UNITS |= {"db": "db", "dbi": "db", "dbm": "db", "lin": "lin", "linear": "lin", "seconds": "s"}
_MISSING = ("", "nan", "n/a", "#n/a", "na", "-")
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[°φθ]")
_NO_IMAGINARY = re.compile(r"(?<=\d)[+-]0\.?0*(e\+00)?j$")  # of an angle in a complex table
_NUMBER = re.compile(r"[+-]?[\d.,]+([eE][+-]?\d+)?°?")
_PLAIN: Units = {"": "1"}


class Title(NamedTuple):
    words: tuple[str, ...]
    number: int | None
    unit: str


def title_of(cell: str) -> Title:
    """Take "Ch 3 phase (deg)", "phase_deg_3" and "ch3Phase" alike."""
    cell = re.sub(r"dB[im]?|[kMG]?Hz", lambda unit: f" {unit[0].lower()} ", cell)
    parts = [part.lower() for part in _WORD.findall(cell)]
    numbers = [int(part[:9]) for part in parts if part.isdigit()]
    units = [_UNITS[part] for part in parts if part in _UNITS]
    words = tuple(part for part in parts if not part.isdigit() and part not in _UNITS)
    return Title(words, numbers[0] if len(numbers) == 1 else None, units[0] if units else "")


def _angle_named(title: Title) -> str | None:
    words = [word for word in title.words if word not in ("angle", "in")]
    named = (kind for kind, names in _ANGLES.items() if len(words) == 1 and words[0] in names)
    return next(named, None) if title.number is None else None


def _is_header(row: Row) -> bool:
    return any(_angle_named(title_of(cell)) in ("azimuth", "bearing") for cell in row.cells)


def _without_brackets(text: str) -> str:
    """NumPy writes each cell of a complex table as (a+bj)."""
    return re.sub(r"\(([^()\s]{1,120}j)\)", r"\1", text)


def _has_numbers(row: Row) -> bool:
    cells = (_NO_IMAGINARY.sub("", cell) for cell in row.cells)
    return not row.is_comment and any(map(_NUMBER.fullmatch, cells))


class Columns:
    """`unnamed` gives the header for a table without one, from its first row, or raises."""

    def __init__(self, text: str, unnamed: Callable[[Row], list[str]]) -> None:
        try:
            rows, delimiter = rows_of(_without_brackets(text))
        except csv.Error as error:
            raise ValueError(str(error)) from None
        rows = [row for row in rows if not row.cell(0).startswith("```")]
        first = next((i for i, row in enumerate(rows) if _has_numbers(row)), None)
        if first is None:
            raise ValueError("it holds no rows of numbers")
        headers = [row for row in rows[:first] if _is_header(row)]
        header = min(reversed(headers), key=lambda row: row.is_comment, default=None)
        titles = [row for row in rows[:first] if not row.is_comment]
        if header is None and titles and len(titles[-1].cells) == len(rows[first].cells):
            raise ValueError(f"line {titles[-1].number} names no azimuth: {titles[-1].cells[:4]}")
        self.names = header.cells if header else unnamed(rows[first])
        self.titles = [title_of(name) for name in self.names]
        first = rows.index(header) + 1 if header else first
        self.rows = [row for row in rows[first:] if not row.is_comment and row.cells != self.names]
        for row in self.rows:
            if any(row.cells[len(self.names) :]) or len(row.cells) < self._least_cells():
                raise ValueError(
                    f"line {row.number} has {len(row.cells)} columns, and {len(self.names)} are "
                    "expected"
                )
        self._used: set[int] = set()
        self._decimal_mark = "." if delimiter == "," else None

    def _least_cells(self) -> int:
        return 1 + max(i for i, title in enumerate(self.titles) if _angle_named(title))

    def find(self, *names: str) -> int | None:
        """Return the one column with one of these names."""
        found = [
            column
            for column, title in enumerate(self.titles)
            if " ".join(title.words) in names and title.number is None
        ]
        return self._only(found)

    def _only(self, found: list[int]) -> int | None:
        if len(found) > 1:
            raise ValueError(f"keep one of the columns {[self.names[i] for i in found]}")
        return found[0] if found else None

    def texts(self, column: int) -> list[str]:
        self._used.add(column)
        return [row.cell(column) for row in self.rows]

    def warn_of_unused(self, name: object) -> None:
        """A column of numbers may be an elevation under a title that is not known here."""
        for column, title in enumerate(self.names):
            if title and column not in self._used and _NUMBER.fullmatch(self.rows[0].cell(column)):
                warnings.warn(f"{name}: the column {title!r} is not used", stacklevel=2)

    def numbers(self, column: int, units: Units = _PLAIN, may_lack: bool = False) -> np.ndarray:
        """With `may_lack`, an empty cell is NaN."""
        cells = [_NO_IMAGINARY.sub("", cell) for cell in self.texts(column)]
        has_commas = any("," in cell for cell in cells)
        mark = "," if has_commas and not any("." in cell for cell in cells) else self._decimal_mark
        values = np.full(len(cells), np.nan)
        for index, cell in enumerate(cells):
            if not (may_lack and cell.lower() in _MISSING):
                values[index] = self._number(index, column, cell, units, mark)
        return values

    def _number(self, index: int, column: int, cell: str, units: Units, mark: str | None) -> float:
        try:
            if units[""] == "1" and re.fullmatch(r"-?\d{1,20}(\.\d+)?([eE][+-]?\d\d?)?", cell):
                return float(cell)  # ten times as quick, and a table can have a million
            return parse_quantity(cell, units, mark)
        except ValueError:
            raise self.refusal(index, column, "a number") from None

    def refusal(self, index: int, column: int, wanted: str) -> ValueError:
        row = self.rows[index]
        return ValueError(
            f"line {row.number}: {self.names[column]} must be {wanted}, not {row.cell(column)!r}"
        )

    def degrees(self, column: int, may_lack: bool = False) -> np.ndarray:
        values = self.numbers(column, DEGREES, may_lack)
        return np.degrees(values) if self.titles[column].unit == "rad" else values

    def check_unit(self, columns: list[int], degrees: np.ndarray) -> None:
        """Refuse angles that go all round the circle if they are radians, and name no unit."""
        largest = np.abs(degrees[np.isfinite(degrees)]).max(initial=0)
        if 0 < largest < 6.3 and not any(self.titles[column].unit for column in columns):
            name = self.names[columns[0]]
            raise ValueError(f"{name} may be in radians; name it {name}_rad or {name}_deg")

    def directions(self, elevation_deg: float) -> tuple[np.ndarray, np.ndarray]:
        """Return azimuths and elevations. `elevation_deg` serves if no column gives that."""
        kinds = [_angle_named(title) for title in self.titles]
        round_, up = (
            self._only([column for column, kind in enumerate(kinds) if kind in pair])
            for pair in (("azimuth", "bearing"), ("elevation", "zenith"))
        )
        assert round_ is not None
        azimuths = self.degrees(round_) * (-1 if kinds[round_] == "bearing" else 1)
        self.check_unit([round_], azimuths)
        if np.abs(azimuths).max() > 720:  # such as a spreadsheet's total
            raise self.refusal(int(np.abs(azimuths).argmax()), round_, "from -720 to 720")
        if up is None:
            return azimuths, np.full(len(azimuths), elevation_deg)
        elevations = self.degrees(up)
        if kinds[up] == "zenith":  # a chamber's cut runs on over the top, to negative angles
            from_top = wrapped_deg(elevations)
            return azimuths + 180 * (from_top < 0), 90 - np.abs(from_top)
        if np.abs(elevations).max() > 90:
            raise self.refusal(int(np.abs(elevations).argmax()), up, "from -90 to 90")
        return azimuths, elevations

    def hertz(self, column: int) -> np.ndarray:
        unit = self.titles[column].unit
        units: Mapping[str, str] = {**HERTZ, "": HERTZ.get(unit, "1")}
        values = self.numbers(column, units)
        if values.min() < 1e4 and not (unit and values.min() > 0):
            raise self.refusal(int(values.argmin()), column, "in hertz, or name its unit")
        return values
