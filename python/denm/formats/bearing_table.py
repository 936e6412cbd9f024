"""A table of places and bearings, as a person types one or a spreadsheet saves it."""

import csv
import re
from collections.abc import Callable
from pathlib import Path

from ..model import checks
from ..model.bearing import Bearing
from . import typed_places
from .files import read_text
from .quantities import HERTZ, parse_quantity
from .text_rows import Row, rows_of

MOST_BYTES = 16 * 2**20
# The earlier a name stands, the better its claim: beside "bearing", "heading" is the car's.
_NAMES = {
    "latitude": "latitude lat",
    "longitude": "longitude lon long lng",
    "place": "latlon latlong latlng position coordinates coords gps location place",
    "bearing": "bearing brg lob qte azimuth az doa direction angle heading",
    "std": "std sd sigma stdev stddev bearingstd bearingerror error err uncertainty",
    "time": "time timestamp datetime utc epoch unixtime",
    "date": "date day",
    "frequency": "frequency freq qrg",
    "station": "station stationid observer callsign call receiver operator name",
}
_UNITS = {"deg", "degrees", "degree", "true", "t", "magnetic", "mag", "m", "s", "ms", "dd", "wgs"}
_UNITS |= {"hz", "khz", "mhz", "ghz", "n", "e", "w", "north", "east", "south", "west", "decimal"}
_OTHER_ANGLES = {"rad", "radians", "mil", "mils", "gon", "grad", "relative", "rel"}
_BLANKS = ("", "-", "--", "?", "na", "n/a", "#n/a", "nan", "none", "null")
_LEAST_HERTZ = 1e5
_HEADER_HELP = "name the columns in a first line, such as latitude,longitude,bearing"


def _words(title: str) -> list[str]:
    return re.findall("[a-z]+", title.lower())


def _columns(header: Row) -> dict[str, int]:
    """Return each field's column, or nothing if this row is no header."""
    keys = []
    for title in header.cells:
        words = _words(re.sub(r"[(\[].*", "", title))
        keys.append("".join(word for word in words if word not in _UNITS | _OTHER_ANGLES))
    found = {
        field: keys.index(name)
        for field, names in _NAMES.items()
        if (name := next((name for name in names.split() if name in keys), None))
    }
    if {"latitude", "longitude"} <= found.keys():
        found.pop("place", None)
    elif "place" not in found:
        return {}
    for column in found.values() if "bearing" in found else ():
        if keys.count(keys[column]) > 1:
            raise ValueError(
                f"line {header.number}: two columns are called {keys[column]}; keep one"
            )
    return found if "bearing" in found else {}


def _has_numbers(row: Row) -> bool:
    return sum(bool(re.match(r"[(NSEW ]*[-+]?[.,]?\d", cell)) for cell in row.cells) > 1


def _rejoined(cells: list[str]) -> list[str]:
    """Where spaces part the cells, give a number back the letter or the unit that follows it."""
    joined: list[str] = []
    for cell in cells:
        if joined and re.fullmatch(r"[NSEWT°]|deg|[kMG]?Hz", cell) and re.search(r"\d", joined[-1]):
            joined[-1] += cell
        else:
            joined.append(cell)
    return joined


class _Table:
    def __init__(self, text: str, std_deg: float, declination_deg: float | None) -> None:
        self._std_deg, self._declination_deg = std_deg, declination_deg
        self.remarks: list[str] = []
        rows, delimiter = rows_of(text)
        if delimiter == " ":
            rows = [row._replace(cells=_rejoined(row.cells)) for row in rows]
        # NumPy writes its header as a comment, but a comment may also just mention the columns.
        headers = [row for row in rows if not _has_numbers(row) and _columns(row)]
        header = min(headers, key=lambda row: row.is_comment, default=None)
        rows = [row for row in rows if not row.is_comment]
        if header:
            self._header, self._columns = header, _columns(header)
            self._rows = self._below(header, rows, headers)
        else:
            self._header = Row(0, ["latitude", "longitude", "bearing"])
            self._columns, self._rows = _columns(self._header), self._unnamed(rows)
        for field in ("bearing", "std"):
            if _OTHER_ANGLES & self._title_words(field):
                raise ValueError(f"the {field} must be in degrees, and from north")
        self._has_decimal_commas = delimiter != ","

    def _below(self, header: Row, rows: list[Row], headers: list[Row]) -> list[Row]:
        if any(other.cells != header.cells and not other.is_comment for other in headers):
            raise ValueError("has a second header, unlike the first")
        kept = []
        for row in rows:
            if row.number <= header.number or row.cells == header.cells:
                if _has_numbers(row) and sum(map(bool, row.cells)) > 2:
                    raise ValueError(f"line {header.number}: the header must come first")
            elif any(row.cells[len(header.cells) :]):
                counts = f"{len(row.cells)} cells, and the header has {len(header.cells)}"
                raise ValueError(f"line {row.number} has {counts}")
            elif not any(re.search(r"\d", self._cell(row, field)) for field in [*_NAMES][:3]):
                self.remarks.append(f"line {row.number} is left out, since it has no place")
            elif self._cell(row, "bearing").lower() in _BLANKS:
                self.remarks.append(f"line {row.number} is left out, since it has no bearing")
            else:
                kept.append(row)
        return kept

    @staticmethod
    def _unnamed(rows: list[Row]) -> list[Row]:
        """Without a header there are three numbers a line: latitude, longitude and bearing."""
        kept: list[Row] = []
        for row in rows:
            cells = [cell for cell in row.cells if cell] or [""]
            if (
                len(cells) < 3
                and not _has_numbers(row)
                and not (kept and re.search(r"\d", cells[0]))
            ):
                continue  # a title, or a closing word
            if len(cells) == 2:  # a place pasted from a map, and then the bearing
                cells = re.split(r",? +|,(?=-?\d+\.)", " ".join(cells))
            if len(cells) != 3 or not _has_numbers(row):
                raise ValueError(f"line {row.number} is not a place and a bearing; {_HEADER_HELP}")
            kept.append(Row(row.number, cells))
        return kept

    def _cell(self, row: Row, field: str) -> str:
        return row.cell(self._columns[field]) if field in self._columns else ""

    def _given(self, row: Row, field: str) -> str:
        cell = self._cell(row, field)
        return "" if cell.lower() in _BLANKS else cell

    def _title_words(self, field: str) -> set[str]:
        return set(_words(self._cell(self._header, field)))

    def _coordinate(self, row: Row, axis: str, negative: set[str]) -> float:
        value = typed_places.coordinate(cell := self._cell(row, axis), axis)
        is_unmarked = not re.search("[-NSEW]", cell.upper())
        return -value if is_unmarked and self._title_words(axis) & negative else value

    def _place(self, row: Row) -> tuple[float, float]:
        if "place" in self._columns:
            return typed_places.place(self._cell(row, "place"))
        latitude = self._coordinate(row, "latitude", {"s", "south"})
        return latitude, self._coordinate(row, "longitude", {"w", "west"})

    def _true_bearing(self, row: Row) -> float:
        degrees, is_magnetic = typed_places.bearing(self._cell(row, "bearing"))
        title = self._title_words("bearing")
        if is_magnetic is None and title & {"m", "mag", "magnetic", "t", "true"}:
            is_magnetic = not title & {"t", "true"}
        if is_magnetic and self._declination_deg is None:
            raise ValueError("the bearing is magnetic, so give --declination, east positive")
        return (degrees + (self._declination_deg or 0.0) * (is_magnetic is not False)) % 360

    def _std(self, row: Row) -> float:
        cell = self._given(row, "std").removeprefix("+/-").removeprefix("+-").lstrip("±\ufffd")
        try:
            return checks.positive("std", typed_places.bearing(cell)[0]) if cell else self._std_deg
        except ValueError:
            raise ValueError(f"the bearing's error must be degrees above 0, not {cell!r}") from None

    def _frequency(self, row: Row) -> float | None:
        if not (cell := self._given(row, "frequency")):
            return None
        unit = next(iter(self._title_words("frequency") & {"hz", "khz", "mhz", "ghz"}), "")
        mark = "," if self._has_decimal_commas and "." not in cell else None
        hertz = parse_quantity(cell, {**HERTZ, "": HERTZ[unit]}, mark)
        if not unit and cell[-1].isdigit() and hertz < _LEAST_HERTZ:
            hertz = parse_quantity(cell, {"": HERTZ["mhz"]}, mark)
            self.remarks.append("its frequencies have no unit, and are taken as MHz")
        return checks.number("the frequency", hertz, 0, 1e15)

    def _each(self, read: Callable[[Row], object]) -> list:
        values = []
        for row in self._rows:
            try:
                values.append(read(row))
            except ValueError as error:
                raise ValueError(f"line {row.number}: {error}") from None
        return values

    def _time(self, row: Row, day_first: bool) -> float | None:
        date, time = self._given(row, "date"), self._given(row, "time")
        if date and re.fullmatch(r"\d{1,2}\.\d\d", time):
            time = time.replace(".", ":")
        if not (text := f"{date} {time}".strip()):
            return None
        if "ms" in self._title_words("time") and text.isdecimal():
            return float(text) / 1000
        return checks.number("the time", typed_places.moment(text, day_first), -1e12, 1e12)

    def _times(self) -> list[float | None]:
        """03/04/2024 is settled by another row's 13/04/2024, or else remarked on."""
        cells = (self._given(row, "date") or self._given(row, "time") for row in self._rows)
        dates = {
            (int(found[1]), found[2], int(found[3]))
            for cell in cells
            if (found := re.match(r"(\d\d?)([-./])(\d\d?)\2\d", cell))
        }
        day_first = not any(second > 12 for *_, second in dates)
        if dates and day_first and all(a <= 12 and mark != "." for a, mark, _ in dates):
            self.remarks.append("its dates are taken as day first; 2024-03-09 leaves no doubt")
        return self._each(lambda row: self._time(row, day_first))

    def _bearing(self, row: Row) -> Bearing:
        return Bearing(
            *self._place(row),
            self._true_bearing(row),
            self._std(row),
            frequency_hz=self._frequency(row),
            station=self._cell(row, "station") or None,
        )

    def bearings(self) -> list[Bearing]:
        if not self._rows:
            raise ValueError("holds no bearings")
        return [one._replace(time=t) for one, t in zip(self._each(self._bearing), self._times())]


def read_table(
    path: Path, std_deg: float, declination_deg: float | None, complain: Callable[[str], None]
) -> list[Bearing]:
    """`std_deg` is for rows without their own, and `declination_deg` for all not marked true."""
    text = read_text(path, MOST_BYTES)
    try:
        table = _Table(text, std_deg, declination_deg)
        bearings = table.bearings()
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None
    if any("\ufffd" in (bearing.station or "") for bearing in bearings):
        complain(f"{path}: some letters of the stations' names are lost; save the file as UTF-8")
    remarks = [*dict.fromkeys(table.remarks)]
    for remark in remarks[:3] + [f"and {len(remarks) - 3} more such"] * (len(remarks) > 3):
        complain(f"{path}: {remark}")
    return bearings
