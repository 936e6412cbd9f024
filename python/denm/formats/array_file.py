"""Arrays from short descriptions, and from CSV files as spreadsheets save them."""

import csv
import re
import unicodedata
from pathlib import Path

from ..model.array import Array
from .files import FilePath, read_text

SPEC_HELP = "uca:12:0.33, ura:4x4:0.036, ula:4:0.16, kraken:0.2, or a CSV of x,y[,z] in metres"
_METRES_IN = {"": 1.0, "m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
_METRES_IN |= dict.fromkeys(("metre", "metres", "meter", "meters"), 1.0)
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_COMMENT = re.compile(r'[ "]*#(?![A-Z/0]+[!?]|N/A|#+"?[,;\t])')  # not #DIV/0! and its kin
_AXIS = re.compile(r"(?:pos(?:ition)?[ _]?)?([xyz])(?:[ _/]+|[ _]*(?=[(\[])|$)[(\[]?(\w*)[)\]]?")


def load_array(value: Array | FilePath) -> Array:
    """Return an array, given itself, its description or the path of its CSV."""
    if isinstance(value, Array):
        return value
    if not isinstance(value, str | Path) or not str(value):
        raise ValueError(f"array must be a denm.Array, {SPEC_HELP}, not {value!r}")
    kind, _, rest = str(value).strip().lower().partition(":")
    if kind not in ("uca", "ura", "ula", "kraken"):
        if not Path(value).expanduser().exists():
            raise ValueError(f"array must be {SPEC_HELP}; there is no file {str(value)!r}")
        return read_csv(Path(value).expanduser())
    shape = {"uca": "([^:]+):", "ula": "([^:]+):", "ura": "([^:x]+)x([^:]+):", "kraken": ""}[kind]
    fields = re.fullmatch(f"{shape}([^:]+)", rest)
    try:
        *counts, size = [float(field) for field in fields.groups()] if fields else []
    except ValueError:
        raise ValueError(f"array must be {SPEC_HELP}, not {value!r}") from None
    if kind == "kraken":
        return Array.uca(5, size, clockwise=True)
    return getattr(Array, kind)(*counts, size)


def _split(text: str) -> list[tuple[int, list[str]]]:
    """Return each line that holds anything: its number and its cells."""
    lines = [
        (number, line)
        for number, line in enumerate(unicodedata.normalize("NFKC", text).splitlines(), 1)
        if line.strip(' \t,;"') and not line.lower().startswith("sep=")
    ]
    body = [line.split("#")[0].strip() for _, line in lines]
    delimiter = next(
        (
            mark
            for mark in ";\t|,"
            if 2 * sum(mark in line for line in body) >= sum(map(bool, body))
        ),
        " ",
    )
    rows = []
    for number, line in lines:
        is_comment = _COMMENT.match(line)
        line = line.replace("#", "", 1) if is_comment else line.split(" #")[0]
        line = line.replace("\u2212", "-").replace("\u200b", "")
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        cells = [cell.strip().lstrip("'") for cell in cells if cell or delimiter != " "]
        if not is_comment or _columns(cells):  # NumPy writes its header as a comment
            rows.append((number, cells))
    return rows


def _columns(cells: list[str]) -> dict[str, tuple[int, str]]:
    """Return the column and unit of each axis, if these cells are a header."""
    matches = [_AXIS.fullmatch(cell.lower()) for cell in cells]
    found = {match[1]: (index, match[2]) for index, match in enumerate(matches) if match}
    return found if {"x", "y"} <= found.keys() else {}


def read_csv(path: Path) -> Array:
    try:
        return Array(_positions(_split(read_text(path, 2**20))))
    except (ValueError, csv.Error) as error:
        message = str(error)
        raise ValueError(message if str(path) in message else f"{path}: {message}") from None


def _positions(rows: list[tuple[int, list[str]]]) -> list[list[float]]:
    header = next((i for i, (_, cells) in enumerate(rows) if _columns(cells)), None)
    if header is None:
        while rows and not any(map(_NUMBER.fullmatch, rows[0][1])):
            number, titles = rows.pop(0)
            if len([title for title in titles if title]) > 1:
                raise ValueError(f"line {number}: name the columns x, y and z, not {titles}")
        used = sorted({i for _, cells in rows for i, cell in enumerate(cells) if cell})
        if len(used) not in (2, 3):
            raise ValueError(
                f"found {len(used)} columns; give x,y[,z] in metres, or a header that names them"
            )
        columns = {axis: (index, "") for axis, index in zip("xyz", used)}
        if len(used) == 3 and _counts_rows(rows, used[0]):
            raise ValueError("the first column may be x or a numbering; add a header such as x,y,z")
        width = used[-1] + 1
    else:
        columns, width = _columns(rows[header][1]), len(rows[header][1])
        if any(sum(map(bool, map(_NUMBER.fullmatch, cells))) > 1 for _, cells in rows[:header]):
            raise ValueError(f"line {rows[header][0]}: the header must come before the positions")
        rows = [row for row in rows[header + 1 :] if not _columns(row[1])]
    if not rows:
        raise ValueError("holds no positions")
    for number, cells in rows:
        if any(cells[width:]):
            raise ValueError(f"line {number} has {len(cells)} columns, and {width} are expected")
    return [[_metres(row, axis, *columns[axis]) for axis in sorted(columns)] for row in rows]


def _counts_rows(rows: list[tuple[int, list[str]]], column: int) -> bool:
    values = ["".join(cells[column : column + 1]) for _, cells in rows]
    return any(values == [str(first + i) for i in range(len(rows))] for first in (0, 1))


def _metres(row: tuple[int, list[str]], axis: str, column: int, unit: str) -> float:
    number, cells = row
    if unit not in _METRES_IN:
        raise ValueError(f"the unit of {axis} must be m, cm, mm, in or ft, not {unit!r}")
    cell = "".join(cells[column : column + 1])
    if not _NUMBER.fullmatch(cell):
        raise ValueError(f"line {number}: {axis} must be a plain number, not {cell!r}")
    return float(cell.replace(",", ".")) * _METRES_IN[unit]
