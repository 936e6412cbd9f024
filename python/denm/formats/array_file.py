"""Arrays from short descriptions, and from CSV files as spreadsheets save them."""

import csv
import os
import re
import warnings
from pathlib import Path

import numpy as np

from ..model.array import Array
from ..model.directions import SPEED_OF_LIGHT
from .array_table import positions_in
from .files import FilePath, read_text
from .quantities import METRES, AmbiguousNumberError, parse_quantity, tidy

SPEC_HELP = "uca:12:0.33, ura:4x4:36mm, ula:4:0.16, kraken:24cm, or a CSV of x,y[,z] in metres"
_COUNTS = {"uca": "([^:]+):", "ula": "([^:]+):", "ura": "([^:x]+)[x*\u00d7]([^:]+):", "kraken": ""}
# Wavelengths. Arrays are built with a tenth to a half between neighbours, and centimetres that
# are taken for metres make that a hundred times as much.
_ABSURD_SPACING = 10


def _description(value: object) -> tuple[str, str] | None:
    kind, _, rest = tidy(str(value)).lower().partition(":")
    return (kind.strip(), rest.strip()) if kind.strip() in _COUNTS else None


def load_array(value: Array | FilePath) -> Array:
    """Return an array, given itself, its description or the path of its CSV."""
    if isinstance(value, Array):
        return value
    if not isinstance(value, str | Path) or not str(value):
        raise ValueError(f"array must be a denm.Array, {SPEC_HELP}, not {value!r}")
    if (description := _description(value)) is None:
        if not os.path.exists(path := os.path.expanduser(value)):
            raise ValueError(f"array must be {SPEC_HELP}; there is no file {str(value)!r}")
        return read_csv(Path(path))
    kind, rest = description
    fields = re.fullmatch(f"{_COUNTS[kind]}([^:]+)", rest)
    try:
        *texts, length = fields.groups() if fields else []
        counts, size = [float(text) for text in texts], parse_quantity(length, METRES)
    except AmbiguousNumberError as error:
        raise ValueError(f"in the array {value!r}, {error}") from None
    except ValueError:
        raise ValueError(f"array must be {SPEC_HELP}, not {value!r}") from None
    if kind == "kraken":
        return Array.uca(5, size, clockwise=True)
    return getattr(Array, kind)(*counts, size)


def check_scale(given: str, array: Array, frequency: float) -> None:
    """Catch a length in centimetres or millimetres that was taken for metres.

    A bare number in a description is refused, since its unit is quickly added.
    """
    distances = np.linalg.norm(array.positions[:, None] - array.positions, axis=2)
    spacing = distances[np.triu_indices(len(array), 1)].min()
    if (wavelengths := spacing * frequency / SPEED_OF_LIGHT) < _ABSURD_SPACING:
        return
    finding = (
        f"{given} puts the closest antennas {spacing:.3g} metres apart, which is "
        f"{wavelengths:.0f} wavelengths at {frequency / 1e6:g} MHz"
    )
    if _description(given) is None:
        warnings.warn(f"{finding}; if it is not in metres, write x (cm), y (cm)", stacklevel=2)
    elif given.strip()[-1] in "0123456789.":
        raise ValueError(f"{finding}; write {given}cm, or {given}m if metres are meant")


def read_csv(path: Path) -> Array:
    try:
        positions, remarks = positions_in(read_text(path, 2**20))
        array = Array(positions)
    except (ValueError, csv.Error) as error:
        message = str(error)
        raise ValueError(message if str(path) in message else f"{path}: {message}") from None
    for remark in remarks:
        warnings.warn(f"{path}: {remark}", stacklevel=3)
    return array
