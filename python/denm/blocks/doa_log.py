"""Writes results to a file."""

from typing import Any

from gnuradio import gr

from ..formats.files import FilePath, as_path
from ..formats.result_log import FORMATS, LogFile
from ..model import checks
from .support.guards import listen
from .support.messages import to_result


class doa_log(gr.basic_block):
    """Appends each message on port ``doa`` to a file, in the lines that `denm estimate` prints.

    Parameters
    ----------
    path : path
    format : {"jsonl", "csv"}, optional
        By default CSV for a name that ends in ``.csv``, and JSON Lines for any other.
    """

    def __init__(self, path: FilePath, format: str | None = None) -> None:
        file = as_path("path", path)
        by_name = "csv" if file.suffix.lower() == ".csv" else "jsonl"
        self._file = LogFile(file, checks.one_of("format", format or by_name, FORMATS))
        gr.basic_block.__init__(self, "doa_log", None, None)
        listen(self, "doa", self._write)

    def _write(self, message: Any) -> None:
        self._file.write([to_result(message)])
