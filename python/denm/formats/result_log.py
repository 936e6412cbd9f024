"""Results as lines of text. The command and the log block write the same ones."""

import csv
import io
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..model.result import ADDED_FIELDS, Result, Source
from .files import replacing

VERSION = 2
FORMATS = ("jsonl", "csv")
_WINDOW_COLUMNS = ("sample_offset", "snapshots", "time", "frequency_hz", "status")
FIRST_COLUMNS = (*_WINDOW_COLUMNS, "source", *Source._fields)
# The version comes last, so that a row which has it is known to be whole.
_COLUMNS = {
    1: (*FIRST_COLUMNS, "version"),
    2: (*FIRST_COLUMNS, "track_id", *ADDED_FIELDS, "version"),
}
FORMULA_STARTS = ("=", "+", "-", "@")
_to_json = json.JSONEncoder(allow_nan=False).encode


def header(form: str) -> str:
    return ",".join(_COLUMNS[VERSION]) + "\n" if form == "csv" else ""


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running text as a formula, and a row on one line."""
    if not isinstance(value, str):
        return value
    return "'" * value.lstrip().startswith(FORMULA_STARTS) + " ".join(value.splitlines())


def lines(result: Result, form: str, version: int = VERSION) -> str:
    """Return one JSON line, or a CSV row for each source and one for a window without any."""
    if form == "jsonl":
        return _to_json(result.to_dict()) + "\n"
    window = [_as_text(getattr(result, name)) for name in _WINDOW_COLUMNS]
    added = [_as_text(getattr(result, name)) for name in ADDED_FIELDS]
    sources: list[Any] = [(i, *source, source.track_id) for i, source in enumerate(result.sources)]
    width, text = len(_COLUMNS[version]) - 1, io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [*[*window, *source, *added][:width], version]
        for source in sources or [(None,) * (2 + len(Source._fields))]
    )
    return text.getvalue()


def _fits_version_1(result: Result) -> bool:
    return all(getattr(result, name) is None for name in ADDED_FIELDS) and all(
        source.track_id is None for source in result.sources
    )


def _widen(path: Path) -> None:
    """Rewrite a CSV of version 1 with the new columns left empty. A torn row stays as it is."""
    ending = b"," * (len(_COLUMNS[VERSION]) - len(FIRST_COLUMNS)) + b"%d\n" % VERSION
    with replacing(path) as scratch, path.open("rb") as old, scratch.open("wb") as new:
        old.readline()
        new.write(header("csv").encode())
        for line in old:
            start, _, version = line.rstrip().rpartition(b",")
            is_whole = version == b"1" and start.lower().endswith((b"true", b"false", b",,"))
            new.write(start + ending if is_whole else line)


class LogFile:
    """Appends results with one write, so that a kill leaves only whole lines.

    A CSV of version 1 grows as version 1 until a result needs the newer columns. Then the whole
    file gets them, so that it never holds two layouts.
    """

    def __init__(self, path: Path, form: str) -> None:
        self._path, self._form = path, form
        self._open()

    def _open(self) -> None:
        self._file = self._path.open("a+b", buffering=0)
        if not self._size():
            self._version = VERSION
            return self._append(header(self._form))
        self._file.seek(0)
        if (version := self._version_of(self._file.read(1024))) is None:
            self._file.close()
            raise ValueError(
                f"{self._path} is not a {self._form} log of results, or another program has "
                "saved it; choose another name"
            )
        self._version = version
        self._file.seek(-1, os.SEEK_END)
        if self._file.read(1) != b"\n":
            self._append("\n")  # a power cut's half line must not spoil the next

    def _version_of(self, start: bytes) -> int | None:
        if self._form == "jsonl":
            return VERSION if start.startswith(b"{") else None
        names = tuple(start.splitlines()[0].decode(errors="replace").split(","))
        return next((version for version, known in _COLUMNS.items() if names == known), None)

    def _size(self) -> int:
        return os.fstat(self._file.fileno()).st_size

    def _append(self, text: str) -> None:
        data = text.encode(errors="replace")
        written = self._file.write(data)
        if written < len(data):
            self._file.truncate(self._size() - written)
            raise OSError(f"no room is left for {self._path}")

    def write(self, results: Iterable[Result]) -> None:
        results = list(results)
        if self._version < VERSION and not all(map(_fits_version_1, results)):
            self._file.close()
            try:
                _widen(self._path)
            finally:
                self._open()
        self._append("".join(lines(result, self._form, self._version) for result in results))
