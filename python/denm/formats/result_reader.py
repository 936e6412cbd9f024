"""Reads logs of results, in either form and version, also once a spreadsheet has saved them."""

import csv
import json
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from ..model import checks
from ..model.result import Result, Source, TrackedSource
from .result_log import FIRST_COLUMNS, FORMULA_STARTS, VERSION
from .text_lines import numbered_lines

_MOST_TITLE_LINES, _MOST_SOURCES = 50, 1024
_NEEDED = set(FIRST_COLUMNS) - {"snapshots", "time", "sample_offset"}
_TEXTS = ("status", "station", "position_status")
_COUNTS = ("snapshots", "sample_offset", "sample_count", "clipped", "track_id", "source", "version")
_RANGES = {"latitude_deg": (-90, 90), "longitude_deg": (-180, 180)}
# Spreadsheets translate these.
_TRUTHS = dict.fromkeys(("true", "1", "wahr", "vrai", "verdadero", "vero", "waar"), True)
_TRUTHS |= dict.fromkeys(("false", "0", "falsch", "faux", "falso", "onwaar"), False)
_MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?\d{1,3}(?P<mark>[.,' ])\d{3}((?P=mark)\d{3})*(?P<rest>[.,]\d*)?")
_ROUNDED = re.compile(r"\b\d([.,]\d{1,5})?E\+(0[7-9]|1\d)\b")  # 433920000 saved as 4.34E+08


class _Layout(NamedTuple):
    delimiter: str
    columns: list[str]


class _NewerVersion(ValueError):
    pass


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise ValueError(str(error)) from None
    return [cell.strip() for cell in cells]


def _layout(line: str) -> _Layout | None:
    """Return the CSV's layout, if this line is its header."""
    for delimiter in ",;\t|":
        names = [cell.strip('"# ').lower().replace(" ", "_") for cell in line.split(delimiter)]
        names = [name.strip() for name in names]
        if set(names) >= _NEEDED:
            return _Layout(delimiter, names)
    return None


def _is_json_result(line: str) -> bool:
    return line.lstrip().startswith("{") and '"sources"' in line


def is_result_log(path: Path) -> bool:
    """Whether a text file is a log of ours, going by its first lines."""
    start = islice(numbered_lines(path), _MOST_TITLE_LINES)
    return any(_is_json_result(line) or _layout(line) for _, line in start)


def _number(name: str, cell: str, delimiter: str) -> float | int:
    """Read 1.5, 1,5 or 1,234.5. A lone mark is a decimal one, except in a count."""
    text = " ".join(cell.lstrip("'").replace("\u2212", "-").replace("\u2019", "'").split())
    if grouped := _GROUPED.fullmatch(text):
        mark, is_english = grouped["mark"], delimiter == ","
        is_count = name in _COUNTS and (mark == ",") == is_english
        if is_count or grouped["rest"] or mark in "' " or text.count(mark) > 1:
            text = text.replace(mark, "")
        elif mark == "," and is_english and name in ("time", "bandwidth_hz", "frequency_hz"):
            raise ValueError(f"the comma in {name} {cell!r} may mark thousands or decimals")
    if not _NUMBER.fullmatch(text := text.replace(",", ".")):
        raise ValueError(f"{name} must be a number, not {cell!r}")
    return int(text) if text.isdecimal() else float(text)


def _value(name: str, cell: str, delimiter: str) -> Any:
    if name in _TEXTS:
        is_guarded = cell.startswith("'") and cell[1:].lstrip().startswith(FORMULA_STARTS)
        return cell[is_guarded:] or None
    if cell.lower() in _MISSING:
        return None
    return (
        _TRUTHS.get(cell.lower(), cell) if name == "ambiguous" else _number(name, cell, delimiter)
    )


def _checked(fields: Mapping[str, Any], name: str) -> Any:
    value = fields.get(name)
    if value is None and name not in _NEEDED:
        return None
    if name in _TEXTS or name == "ambiguous":
        if not isinstance(value, str if name in _TEXTS else bool):
            kind = "text" if name in _TEXTS else "true or false"
            raise ValueError(f"{name} must be {kind}, not {value!r}")
        return value
    if name in _COUNTS:
        return checks.whole(name, value, 0, 2**64)
    return checks.number(name, value, *_RANGES.get(name, ()))


def _source(fields: Mapping[str, Any]) -> Source:
    source = Source._make(_checked(fields, name) for name in Source._fields)
    track_id = _checked(fields, "track_id")
    return source if track_id is None else TrackedSource.of(source, track_id)


def _without_sources(fields: Mapping[str, Any]) -> Result:
    if (version := _checked(fields, "version") or 1) > VERSION:
        raise _NewerVersion(f"it has version {version}, and this release reads up to {VERSION}")
    values = {name: _checked(fields, name) for name in Result._fields[1:]}
    return Result((), **values)._replace(sample_offset=values["sample_offset"] or 0)


def _from_json(line: str) -> Result:
    try:
        fields = json.loads(line)
    except (ValueError, RecursionError):
        raise ValueError("it is not a whole line of JSON") from None
    sources = fields.get("sources") if isinstance(fields, dict) else None
    if not (isinstance(sources, list) and all(isinstance(entry, dict) for entry in sources)):
        raise ValueError("it is not a result")
    return _without_sources(fields)._replace(sources=tuple(map(_source, sources)))


def _from_row(line: str, layout: _Layout) -> tuple[Result, int | None]:
    """Return a row as a result of at most one source, and that source's place in its window."""
    cells, (delimiter, columns) = _cells(line, layout.delimiter), layout
    if any(cells[len(columns) :]):
        raise ValueError(f"it has {len(cells)} cells, and the header has {len(columns)}")
    named = dict(zip(columns, cells))
    if "version" in columns and not named.get("version"):
        raise ValueError("it is cut short")
    known = (*Result._fields[1:], *Source._fields, "source", "track_id", "version")
    fields = {name: _value(name, named[name], delimiter) for name in known if named.get(name)}
    result = _without_sources(fields)
    if all(fields.get(name) is None for name in ("source", *Source._fields)):
        return result, None
    return result._replace(sources=(_source(fields),)), _checked(fields, "source")


def _doubt(line: str) -> str | None:
    if "\ufffd" in line:
        return "some letters are lost; save the file as UTF-8"
    rounded = _ROUNDED.search(line) if "E+" in line else None
    return f"a spreadsheet may have rounded {rounded[0]}" if rounded else None


def read_results(path: Path, complain: Callable[[str], None] = warnings.warn) -> Iterator[Result]:
    """Yield a log's results in order, holding one at a time.

    A line that cannot be read, such as the half that a power cut leaves, is left out, and
    `complain` is told once, at the end. A file that gives nothing else raises ValueError.
    """
    layout, held, is_log, last_index = None, None, False, 0
    left_out, first_trouble, is_doubted = 0, "", False
    for number, line in numbered_lines(path):
        if not line.strip(' \t\r\n,;|"'):
            continue
        if "bearing" in line.lower() and (found := _layout(line)):  # again where logs were joined
            layout, is_log = found, True
            continue
        if not (is_log := is_log or _is_json_result(line)):
            if number > _MOST_TITLE_LINES:
                break
            continue
        try:
            is_row = layout and not line.lstrip().startswith("{")
            result, index = _from_row(line, layout) if layout and is_row else (_from_json(line), 0)
        except _NewerVersion as error:
            raise ValueError(f"{path}, line {number}: {error}") from None
        except ValueError as error:
            left_out, first_trouble = left_out + 1, first_trouble or f"line {number}: {error}"
            continue
        if not is_doubted and (doubt := _doubt(line)):
            is_doubted = True
            complain(f"{path}, line {number}: {doubt}")
        if held and last_index < (index or 0) < _MOST_SOURCES and result[1:] == held[1:]:
            held = held._replace(sources=held.sources + result.sources)
        else:
            if held:
                yield held
            held = result
        last_index = index or 0
    if not is_log:
        raise ValueError(f"{path} is not a log of results")
    if left_out and not held:
        raise ValueError(f"{path} has no line that can be read; {first_trouble}")
    if held:
        yield held
    if left_out:
        complain(f"{path}: left out {left_out} line{'s' * (left_out > 1)}; {first_trouble}")
