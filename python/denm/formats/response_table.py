"""A chamber's or a solver's table as CSV: a direction, and each channel's value."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..model import response_inputs
from ..model.response_inputs import Sightings
from .files import read_text
from .quantities import DECIBELS
from .response_columns import Columns, Title
from .text_rows import Row

MOST_BYTES = 2**26
_PARTS = {
    "real": ("re", "real", "i"),
    "imaginary": ("im", "imag", "imaginary", "q"),
    "size": ("mag", "magnitude", "amp", "ampl", "amplitude", "abs", "gain", "level"),
    "phase": ("phase", "ph", "pha", "arg", "ang", "angle"),
}
_CHANNEL = ("channel", "chan", "ch", "antenna", "ant", "element", "port", "rx")
_FILLERS = (*_CHANNEL, "value", "response", "part", "in", "a", "c", "h", "v")
_NAMING = "re0,im0 or mag0,phase_deg0 or db0,phase_deg0, or ch0 for values like 0.5-0.2j"


def _unnamed(first: Row) -> list[str]:
    if len(first.cells) < 4 or not any(cell[-1:] in ("j", "i") for cell in first.cells):
        raise ValueError(f"add a header: azimuth_deg,elevation_deg, then {_NAMING}")
    return ["azimuth", "elevation", *(f"ch{m}" for m in range(len(first.cells) - 2))]


def _part_of(title: Title) -> str | None:
    words = [word for word in title.words if word not in _FILLERS]
    if words:
        return next((p for p, names in _PARTS.items() if words in [[n] for n in names]), None)
    if title.unit:
        return {"db": "size", "lin": "size", "deg": "phase", "rad": "phase"}.get(title.unit)
    return (
        "whole" if title.number is not None or title.words in [("value",), ("response",)] else None
    )


def _complex(table: Columns, column: int) -> np.ndarray:
    values = np.empty(len(table.rows), complex)
    for index, cell in enumerate(table.texts(column)):
        try:
            plain = cell.replace(" ", "").replace(",", ".").replace("i", "j").replace("+-", "-")
            values[index] = complex(plain or "nan")
        except ValueError:
            raise table.refusal(index, column, "a complex number such as 0.5-0.2j") from None
    return values


def _sizes(table: Columns, column: int) -> np.ndarray:
    title, name = table.titles[column], table.names[column]
    if title.unit == "db":
        return 10 ** (np.minimum(table.numbers(column, DECIBELS, True), 600) / 20)
    sizes = table.numbers(column, may_lack=True)
    if np.any(sizes < 0) or (not title.unit and {"gain", "level"} & set(title.words)):
        raise ValueError(f"{name} may be in decibels; name it {name}_db, or mag if it is not")
    return sizes


def _values(table: Columns, parts: dict[str, int]) -> np.ndarray:
    if parts.keys() == {"whole"}:
        return _complex(table, parts["whole"])
    if parts.keys() >= {"real", "imaginary"}:
        real, imaginary = (table.numbers(parts[p], may_lack=True) for p in ("real", "imaginary"))
        return real + 1j * imaginary
    if parts.keys() == {"size", "phase"}:
        phases = np.radians(table.degrees(parts["phase"], may_lack=True))
        return _sizes(table, parts["size"]) * np.exp(1j * phases)
    names = " and ".join(table.names[column] for column in parts.values())
    raise ValueError(f"no complex value can be made of {names}; name the columns {_NAMING}")


def _columns_by_channel(table: Columns, is_long: bool) -> dict[int | None, dict[str, int]]:
    found: dict[int | None, dict[str, int]] = {}
    for column, title in enumerate(table.titles):
        part = _part_of(title)
        if part and is_long == (title.number is None):
            first = found.setdefault(title.number, {}).setdefault(part, column)
            if first != column:
                raise ValueError(f"{table.names[first]} and {table.names[column]} are the same")
    if not found:
        raise ValueError(f"it names no channel's value; name the columns {_NAMING}")
    phases = [parts["phase"] for parts in found.values() if parts.keys() == {"size", "phase"}]
    if phases:
        table.check_unit(phases, np.array([table.degrees(column, True) for column in phases]))
    return found


def _check_channels(numbers: list[float], channels: int) -> None:
    if numbers not in (list(range(channels)), list(range(1, channels + 1))):
        listed = ", ".join(f"{number:g}" for number in numbers[:20])
        raise ValueError(f"the array has {channels} channels, but the table has {listed}")


def _read(table: Columns, channels: int, frequency: float | None) -> dict[float, Sightings]:
    tuning, numbering = table.find("frequency", "freq", "f"), table.find(*_CHANNEL)
    if tuning is None and frequency is None:
        raise ValueError("it has no frequency column, so give the frequency")
    frequencies = np.full(len(table.rows), frequency) if tuning is None else table.hertz(tuning)
    keys = np.column_stack([frequencies, *table.directions(0.0)])
    columns = _columns_by_channel(table, numbering is not None)
    if numbering is None:
        numbers = sorted(number for number in columns if number is not None)
        _check_channels([*numbers], channels)
        values = np.column_stack([_values(table, columns[number]) for number in numbers])
    else:  # a row for each channel of each direction
        named, channel = np.unique(table.numbers(numbering), return_inverse=True)
        _check_channels(named.tolist(), channels)
        keys, direction = np.unique(keys, axis=0, return_inverse=True)
        places = direction.ravel() * channels + channel
        if len(np.unique(places)) < len(places):
            twice = np.flatnonzero(np.bincount(places)[places] > 1)[-1]
            raise ValueError(f"line {table.rows[twice].number} repeats a channel and direction")
        values = np.full((len(keys), channels), np.nan, complex)
        values.flat[places] = _values(table, columns[None])
    return response_inputs.by_frequency(keys, values, frequency)


def read_table(path: Path, channels: int, frequency: float | None) -> dict[float, Sightings]:
    """Return the directions at each frequency, or at `frequency` alone."""
    text = read_text(path, MOST_BYTES)
    try:
        table = Columns(text, _unnamed)
        seen = _read(table, channels, frequency)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    table.warn_of_unused(path)
    return seen
