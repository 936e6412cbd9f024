"""The CSV that krakensdr_doa records: no header, and a row for each open VFO."""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

from ..model import checks, places
from ..model.bearing import Bearing
from .quantities import parse_quantity
from .text_lines import numbered_lines

_MOST_TITLE_LINES = 50
_LONGEST_START = 1000  # characters before the spectrum
# It is known by the word GPS and a reserved R. What follows is the spectrum, which is not needed.
_MARKER = re.compile(r'([,;\t|])[ "\']*GPS[ "]*\1[ "\']*R\b', re.IGNORECASE)
_LEAST_CELLS = 12


def is_kraken_log(path: Path) -> bool:
    start = islice(numbered_lines(path), _MOST_TITLE_LINES)
    return any(_MARKER.search(line, 0, _LONGEST_START) for _, line in start)


def _number(name: str, cell: str) -> float:
    if re.fullmatch(r"\d([.,]\d{1,5})?E\+1\d", cell):
        raise ValueError(f"a spreadsheet has rounded its {name} to {cell}")
    try:
        value = parse_quantity(cell, {"": "1"}, "," if "," in cell and "." not in cell else ".")
        return checks.number(name, value, -1e15, 1e15)
    except ValueError:
        raise ValueError(f"its {name} must be a number, not {cell!r}") from None


def _bearing(line: str, std_deg: float) -> Bearing:
    marker = _MARKER.search(line, 0, _LONGEST_START)
    cells = []
    if marker:
        start = [line[: marker.start()]]
        cells = next(csv.reader(start, delimiter=marker[1], skipinitialspace=True), [])
    if len(cells) < _LEAST_CELLS or not marker:
        raise ValueError("it is not a whole row")
    # The station's name is written as it was typed, with any commas.
    cells[7:-4] = [f"{marker[1]} ".join(cells[7:-4])]
    time, relative, _, _, frequency, kind, _, station, latitude, longitude, heading, _ = (
        cell.strip().strip("\"'").strip() for cell in cells
    )
    place = places.checked(_number("latitude", latitude), _number("longitude", longitude))
    if place == (0, 0):
        raise ValueError("the GPS had no fix")
    return Bearing(
        *place,
        (_number("heading", heading) + _number("bearing", relative)) % 360,
        std_deg,
        _number("time", time) / 1000,
        abs(_number("frequency", frequency)),
        station=station or None,
        ambiguous=kind.upper() == "ULA",
    )


def read_kraken_log(
    path: Path, std_deg: float, complain: Callable[[str], None]
) -> Iterator[Bearing]:
    """The log states no error, so every bearing is given `std_deg`."""
    left_out, first_trouble, is_empty = 0, "", True
    for number, line in numbered_lines(path):
        if not line.strip(' \t\r\n,;|"') or line.lower().startswith(("#", "sep=")):
            continue
        try:
            bearing = _bearing(line, std_deg)
        except ValueError as error:
            left_out, first_trouble = left_out + 1, first_trouble or f"line {number}: {error}"
            continue
        is_empty = False
        yield bearing
    if is_empty:
        raise ValueError(f"{path} has no row that can be used; {first_trouble}")
    if left_out:
        complain(f"{path}: left out {left_out} line{'s' * (left_out > 1)}; {first_trouble}")
