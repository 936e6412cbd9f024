"""Antenna positions from a table. Each column, unit and row is used, remarked on or refused."""

import numpy as np

from ..model import checks
from ..model.array import MAX_ELEMENTS
from . import array_columns as words
from .quantities import METRES, AmbiguousNumberError, decimal_marks, parse_quantity, split_quantity
from .text_rows import Row, is_length, rows_of

_UNITS_HELP = "m, cm, mm, in or ft"
_ROUNDING = 0.01  # of the largest coordinate: how far two columns of one axis may differ


def positions_in(text: str) -> tuple[np.ndarray, list[str]]:
    """Return a row of metres for each channel, and remarks on what was not used."""
    table = _Table(*rows_of(text))
    return table.positions(), table.remarks


def _lengths_in(row: Row) -> int:
    return sum(map(is_length, row.cells))


def _upright(rows: list[Row]) -> list[Row]:
    """Turn a table that has a row for each axis."""
    lines = [row for row in rows if not row.is_comment and sum(map(bool, row.cells)) > 1]
    if not words.axes_of([row.cells[0] for row in lines if _lengths_in(row)]):
        return rows
    columns = range(max(len(row.cells) for row in lines))
    turned = [Row(lines[0].number, [row.cell(column) for row in lines]) for column in columns]
    return [row for row in rows if row not in lines] + [row for row in turned if any(row.cells)]


def _header_among(candidates: list[Row], rows: list[Row]) -> Row | None:
    """NumPy writes its header as a comment, but a comment may also just speak of x and y."""
    width = max((len(row.cells) for row in rows if not row.is_comment), default=0)

    def is_prose(row: Row) -> bool:
        units = [unit for found in words.axes_of(row.cells).values() for _, unit in found]
        return any(row.cells[width:]) or any(" " in unit for unit in units)

    plain = [row for row in candidates if not row.is_comment]
    return next(iter(plain or [row for row in candidates if not is_prose(row)]), None)


def _size(unit: str) -> float:
    return float(METRES[unit])


class _Table:
    def __init__(self, rows: list[Row], delimiter: str) -> None:
        self.remarks: list[str] = []
        self._delimiter = delimiter
        rows = _upright(rows)
        headers = [row for row in rows if words.axes_of(row.cells)]
        self._header = _header_among(headers, rows)
        self._notes: list[Row] = []
        self._unit_row = Row(0, [])
        self._rows: list[Row] = []
        self._sort_out(rows, headers)
        self._used = sorted({i for row in self._rows for i, cell in enumerate(row.cells) if cell})
        self._unit_columns = [
            column
            for column in self._used
            if self._title(column).lower() in ("unit", "units")
            or all(words.unit_in(cell) for cell in self._column(column) if cell)
        ]
        self._axes = self._named_axes(self._header) if self._header else self._unnamed_axes()

    def _title(self, column: int) -> str:
        return self._header.cell(column) if self._header else ""

    def _column(self, column: int) -> list[str]:
        return [row.cell(column) for row in self._rows]

    def _sort_out(self, rows: list[Row], headers: list[Row]) -> None:
        """Part the positions from the titles, notes, units and totals around them."""
        header, is_below_header = self._header, self._header is None
        last = max(
            (row.number for row in rows if _lengths_in(row) and not row.is_comment), default=0
        )
        for row in rows:
            cells = list(filter(None, row.cells))
            if header and row.cells == header.cells:
                is_below_header = True
            elif row.is_comment:
                self._notes.append(row)
            elif row in headers:
                raise ValueError(f"line {row.number} is a second header, unlike the first")
            elif (
                len(cells) > 1
                and all(words.unit_in(c) or c in "-#" for c in cells)
                and not self._rows
            ):
                self._unit_row = row
            elif header and not is_below_header:
                if _lengths_in(row) > 1:
                    raise ValueError(
                        f"line {header.number}: the header must come before the positions"
                    )
                self._notes.append(row)
            elif _lengths_in(row) and any(map(words.is_summary, cells)):
                self.remarks.append(f"line {row.number} is left out, since it sums up the others")
            elif row.number > last > 0 and len(cells) == 1:
                self._notes.append(row)
                if not words.units_declared_in(cells[0]):
                    self.remarks.append(f"line {row.number} is left out, since it has no position")
            elif header or self._rows or _lengths_in(row):
                self._rows.append(row)
            elif len(cells) > 1 and (self._delimiter != " " or len(cells) < 4):
                raise ValueError(f"line {row.number}: name the columns x, y and z, not {row.cells}")
            else:
                self._notes.append(row)
        if len(self._rows) > MAX_ELEMENTS:
            checks.whole("the number of elements", len(self._rows), 2, MAX_ELEMENTS)

    def _named_axes(self, header: Row) -> dict[str, list[tuple[int, str]]]:
        if not self._rows:
            raise ValueError("holds no positions")
        width = len(header.cells)
        for row in self._rows:
            if any(
                cell
                for i, cell in enumerate(row.cells)
                if i >= width and i not in self._unit_columns
            ):
                raise ValueError(
                    f"line {row.number} has {len(row.cells)} columns, and {width} are expected"
                )
        axes = words.axes_of(header.cells)
        if "z" in axes and not any(column in self._used for column, _ in axes["z"]):
            self.remarks.append("z is empty throughout, so the array is taken as flat")
            del axes["z"]
        return axes

    def _unnamed_axes(self) -> dict[str, list[tuple[int, str]]]:
        numeric = [column for column in self._used if any(map(is_length, self._column(column)))]
        first = words.numbers_in(self._column(numeric[0])) if numeric else None
        if words.is_numbering(first):
            # Two columns are x and y if they make a line, or are too short to count much.
            is_plain = len(set(self._column(numeric[-1]))) == 1 or len(self._rows) < 4
            if len(numeric) == 3 or (len(numeric) == 2 and not is_plain):
                raise ValueError(
                    "the first column may be x or a numbering; add a header such as x,y,z or "
                    "channel,x,y"
                )
            numeric = numeric[1:] if len(numeric) == 4 else numeric
        if len(numeric) not in (2, 3):
            raise ValueError(
                f"found {len(numeric)} columns; give x,y[,z] in metres, or a header that names them"
            )
        return {axis: [(column, "")] for axis, column in zip("xyz", numeric)}

    def _declared_unit(self) -> str:
        notes = [", ".join(filter(None, row.cells)) for row in self._notes]
        notes += [title for title in (self._header or Row(0, [])).cells if words.unit_in(title)]
        if self._delimiter == " ":
            notes = [note.replace(",", "") for note in notes]
        units = sorted({unit for note in notes for unit in words.units_declared_in(note)})
        if len({METRES.get(unit) for unit in units}) > 1:
            raise ValueError(f"its notes speak of {' and '.join(units)}; write the unit as x (mm)")
        return units[0] if units else ""

    def _unit_beside(self, row: Row, column: int) -> str:
        """A column of units serves all that lies between it and the one before."""
        if not self._unit_columns:
            return ""
        beside = next((c for c in self._unit_columns if c > column), self._unit_columns[-1])
        every = {cell.lower() for cell in self._column(beside) if cell}
        cell = row.cell(beside) or (every.pop() if len(every) == 1 else "")
        return words.unit_in(cell) or cell

    def _stated_unit(self, row: Row, axis: str, column: int, titled: str) -> str:
        cell = row.cell(column)
        if not is_length(cell):
            raise ValueError(f"line {row.number}: {axis} must be a plain number, not {cell!r}")
        own = (split_quantity(cell) or ("",))[-1]
        below = words.unit_in(self._unit_row.cell(column))
        units = list(filter(None, (own, self._unit_beside(row, column), titled, below)))
        if unknown := next((unit for unit in units if unit not in METRES), None):
            raise ValueError(f"the unit of {axis} must be {_UNITS_HELP}, not {unknown!r}")
        if len(set(map(_size, units))) > 1:
            raise ValueError(f"line {row.number}: {axis} is given in {' and in '.join(units)}")
        return units[0] if units else ""

    def _decimal_mark(self, cell: str, unit: str, shown: set[str]) -> str | None:
        """1,200 is settled by the marks that the other cells show, or it is refused."""
        if _size(unit) == 1:  # no array is a kilometre wide
            return "," if "," in cell else "."
        if len(shown) == 1:
            return next(iter(shown))
        digits = (split_quantity(cell) or ("",))[0]
        if (
            not shown
            and self._delimiter == ";"
            and "." in digits
            and len(decimal_marks(digits)) == 2
        ):
            raise AmbiguousNumberError(f"{cell!r} may mean {digits.replace('.', '')} or {digits}")
        return None

    def _metres(self) -> dict[int, np.ndarray]:
        """Return the values of each column that belongs to an axis."""
        cells = [
            (row, axis, column, self._stated_unit(row, axis, column, titled))
            for row in self._rows
            for axis in sorted(self._axes)
            for column, titled in self._axes[axis]
        ]
        stated = {unit for *_, unit in cells}
        declared = self._declared_unit() if "" in stated else ""
        if declared not in METRES:
            raise ValueError(f"the unit must be {_UNITS_HELP}, not {declared!r}")
        other = next((unit for unit in sorted(stated) if _size(unit) != 1), None)
        digits = [(split_quantity(row.cell(column)) or ("",))[0] for row, _, column, _ in cells]
        shown = {marks for marks in map(decimal_marks, digits) if len(marks) == 1}
        values: dict[int, list[float]] = {}
        for row, axis, column, unit in cells:
            cell, size = row.cell(column), METRES[unit or declared]
            try:
                mark = self._decimal_mark(cell, unit or declared, shown)
                value = parse_quantity(cell, dict.fromkeys(METRES, size), mark)
            except ValueError as error:
                raise ValueError(f"line {row.number}: {error}; write {axis} plainly") from None
            if value and other and not (unit or declared):
                raise ValueError(
                    f"line {row.number}: {axis} may be in metres or, like others, in {other}; "
                    "give each column its unit"
                )
            values.setdefault(column, []).append(value)
        return {column: np.array(found) for column, found in values.items()}

    def _order(self, columns: list[int]) -> list[int]:
        """Return the rows in channel order, by the surest column that numbers them."""
        rows, ranked = list(range(len(self._rows))), {}
        for column in columns:
            title, cells = self._title(column), self._column(column)
            rank, numbers = words.rank_of(title), words.numbers_in(cells)
            are_names = not any(map(is_length, cells))
            if rank == words.UNNAMED and numbers and (are_names or not self._header):
                rank = max(words.rank_of(cells[0].rstrip("0123456789")), words.ELEMENT)
            name = repr(title) if title else f"column {column + 1}"
            if numbers and (rank == words.CHANNEL or words.is_numbering(numbers)):
                if len(set(numbers)) < len(numbers):
                    raise ValueError(f"{name} has the same number twice")
                ranked[name] = (rank, sorted(rows, key=numbers.__getitem__))
            elif rank == words.CHANNEL and _is_out_of_order(cells):
                raise ValueError(f"{name} is out of order, so it must number every row alike")
            elif rank == words.UNNAMED and (title or not are_names):
                self.remarks.append(f"the column {name.removeprefix('column ')} is not used")
            elif _is_out_of_order(cells):
                self.remarks.append(
                    f"{name} is out of order but is no count from 0 or 1, so the rows are taken "
                    "as they stand; a column named channel would order them"
                )
        best = max((rank for rank, _ in ranked.values()), default=words.UNNAMED)
        orders = {name: order for name, (rank, order) in ranked.items() if rank == best}
        if best == words.UNNAMED:
            orders["the order of the rows"] = rows
        if len(set(map(tuple, orders.values()))) > 1:
            raise ValueError(f"{' and '.join(orders)} disagree; name the right column channel")
        return next(iter(orders.values()))

    def _check_last_row(self, points: np.ndarray, columns: list[int]) -> None:
        """Refuse a total by any name."""
        above, last = points[:-1], points[-1]
        has_odd_name = any(
            words.numbers_in(cells[:-1]) and not words.numbers_in(cells)
            for cells in map(self._column, columns)
        )
        if has_odd_name and len(above) > 1 and last.any() and np.allclose(above.sum(axis=0), last):
            raise ValueError(f"line {self._rows[-1].number} may be a total; remove it or number it")

    def positions(self) -> np.ndarray:
        metres = self._metres()
        points = np.array([metres[self._axes[axis][0][0]] for axis in sorted(self._axes)]).T
        for axis, ((first, _), *twins) in self._axes.items():
            for twin, _ in twins:
                if np.abs(metres[twin] - metres[first]).max() > _ROUNDING * np.abs(points).max():
                    titles = f"{self._title(first)!r} and {self._title(twin)!r}"
                    raise ValueError(f"{titles} both give {axis}, and they differ")
        others = [c for c in self._used if c not in metres and c not in self._unit_columns]
        self._check_last_row(points, others)
        return points[self._order(others)]


def _is_out_of_order(names: list[str]) -> bool:
    numbers = [
        number[0] for name in names if (number := words.numbers_in([name])) and name[-1].isdigit()
    ]
    return numbers != sorted(numbers)
