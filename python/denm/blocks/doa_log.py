"""Writes results to a file."""

from gnuradio import gr

from ..formats.files import FilePath, as_path
from ..formats.result_log import FORMATS, LogFile
from ..model import checks
from .support.result_batches import ResultBatches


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
        self._results = ResultBatches(self, self._file.write)

    def stop(self) -> bool:
        self._results.take_rest()
        return True
