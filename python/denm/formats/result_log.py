"""Results as lines of text. The command and the log block write the same ones."""

import csv
import io
import json
import os
from pathlib import Path
from typing import Any

from ..model.result import Result, Source

VERSION = 1
FORMATS = ("jsonl", "csv")
_WINDOW_COLUMNS = ("sample_offset", "snapshots", "time", "frequency_hz", "status")
CSV_COLUMNS = (*_WINDOW_COLUMNS, "source", *Source._fields, "version")


def header(form: str) -> str:
    return ",".join(CSV_COLUMNS) + "\n" if form == "csv" else ""


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running text as a formula, and a row on one line."""
    if not isinstance(value, str):
        return value
    return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + " ".join(value.splitlines())


def lines(result: Result, form: str) -> str:
    """Return one JSON line, or a CSV row for each source and one for a window without any."""
    if form == "jsonl":
        return json.dumps(result.to_dict(), allow_nan=False) + "\n"
    window = [_as_text(getattr(result, name)) for name in _WINDOW_COLUMNS]
    sources: list[Any] = [(index, *source) for index, source in enumerate(result.sources)]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [*window, *source, VERSION] for source in sources or [(None,) * (1 + len(Source._fields))]
    )
    return text.getvalue()


class LogFile:
    """Appends each result with one write, so that a kill leaves only whole lines."""

    def __init__(self, path: Path, form: str) -> None:
        self._form = form
        self._file = path.open("a+b", buffering=0)
        start = os.pread(self._file.fileno(), 1024, 0) if self._size() else b""
        if start and not start.startswith((header(form).rstrip() or "{").encode()):
            self._file.close()
            raise ValueError(f"{path} is not a {form} log of results; choose another name")
        if not start:
            self._append(header(form))
        elif os.pread(self._file.fileno(), 1, self._size() - 1) != b"\n":
            self._append("\n")  # a power cut's half line must not spoil the next

    def _size(self) -> int:
        return os.fstat(self._file.fileno()).st_size

    def _append(self, text: str) -> None:
        data = text.encode()
        written = self._file.write(data)
        if written < len(data):
            self._file.truncate(self._size() - written)
            raise OSError(f"no room is left for {self._file.name}")

    def write(self, result: Result) -> None:
        self._append(lines(result, self._form))
