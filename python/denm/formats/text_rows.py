"""Splits a table that a person typed, or that a spreadsheet saved, into rows of cells."""

import csv
import re
from typing import NamedTuple

from .quantities import METRES, split_quantity, tidy

_COMMENT = re.compile(r'[ "]*#(?![A-Z/0]+[!?]|N/A|#+"?[,;\t])')  # not #DIV/0! and its kin
_QUOTED = re.compile(r'(?<![^,;\t\n])"(?:[^"]|""){0,1000}"(?![^,;\t\n])')
_NUMBERED = re.compile(r'[ "]*# ?\d+"?[,;\t| ]')
# The # of "Antenna #" and of "Ant #1" begins no remark.
_REMARK = re.compile(r'(?<![^\W\d]) #(?!"?[,;\t|])| #(?! ?\d*"? *([,;\t|]|$)|\d+ | [xX]\b)')


class Row(NamedTuple):
    number: int
    cells: list[str]
    is_comment: bool = False

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def is_length(cell: str) -> bool:
    """Return whether it is a number, bare or with a unit of length."""
    parts = split_quantity(cell)
    return parts is not None and parts[2] in METRES


def _rejoined(words: list[str]) -> list[str]:
    """Where spaces part the cells, put "24 cm", "x (mm)" and "Ant #1" together again."""
    cells: list[str] = []
    for word in words:
        is_unit = word.lower() in METRES and bool(cells) and cells[-1].lower() not in METRES
        if cells and (is_unit or word[0] in "([#"):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def _delimiter(lines: list[str]) -> str:
    """Titles and notes have commas of their own, so only the lines with numbers count."""
    body = [line.strip() for line in lines if len(re.findall(r"\d+", line)) > 1] or lines
    return next((m for m in ";\t|," if 2 * sum(m in line for line in body) > len(body)), " ")


def _lines(text: str) -> list[tuple[int, str]]:
    """Number the lines, and join those that a quoted cell runs over."""
    unbroken = _QUOTED.sub(lambda cell: cell[0].replace("\n", "\0"), "\n".join(text.splitlines()))
    lines, number = [], 1
    for line in unbroken.split("\n"):
        lines.append((number, line.replace("\0", " ")))
        number += 1 + line.count("\0")
    return lines


def rows_of(text: str) -> tuple[list[Row], str]:
    """Return each line that holds anything, and the delimiter."""
    lines = [
        (number, line)
        for number, line in _lines(tidy(text))
        if line.strip(' \t,;"|:-') and not line.lstrip('"').lower().startswith("sep=")
    ]
    # Where every line of numbers begins as "#1" does, those are names and not comments.
    are_named = not any(
        re.search(r"\d.*\d", line) and not _COMMENT.match(line) for _, line in lines
    )
    is_comment = [
        bool(_COMMENT.match(line)) and not (are_named and _NUMBERED.match(line))
        for _, line in lines
    ]
    bare = [
        line if comment else _REMARK.split(line)[0] for (_, line), comment in zip(lines, is_comment)
    ]
    delimiter = _delimiter([line for line, comment in zip(bare, is_comment) if not comment])
    rows = []
    for (number, _), line, comment in zip(lines, bare, is_comment):
        if comment and not re.match(r'[ "]*#[ "]*[,;\t|]', line):  # a lone # names a column
            line = line.replace("#", "", 1)
        line = line.replace("\t", " ") if delimiter == " " else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        cells = [cell.strip().lstrip("'") for cell in cells]
        rows.append(
            Row(
                number, _rejoined(list(filter(None, cells))) if delimiter == " " else cells, comment
            )
        )
    return rows, delimiter
