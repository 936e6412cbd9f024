"""Writes interleaved SigMF that is whole and valid at every moment."""

import datetime
import json
import os
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..model.array import Array
from ..streams.clock import Mark
from .calibration_file import Calibration
from .files import check_folder_of, write_atomically
from .sigmf_names import sibling

EXTENSION_VERSION = "1.0.0"
_TAIL = b"\n]}\n"


def file_names(path: Path) -> tuple[Path, Path]:
    """Return the metadata's path and the samples'."""
    return sibling(path, ".sigmf-meta"), sibling(path, ".sigmf-data")


def check_writable(path: Path, overwrite: bool) -> None:
    check_folder_of(path)
    if not os.access(path.parent, os.W_OK):
        raise PermissionError(f"the folder {path.parent} is not writable")
    for file in file_names(path):
        if file.exists() and not overwrite:
            raise FileExistsError(f"{file} exists; choose another name, or ask to overwrite it")


def _datetime(time: Fraction) -> str:
    seconds, picoseconds = divmod(round(time * 10**12), 10**12)
    moment = datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=seconds)
    return f"{moment.isoformat()}.{picoseconds:012d}".rstrip("0").rstrip(".") + "Z"


class SigmfWriter:
    """The metadata is written first and has no checksum, so a kill leaves nothing to mend.

    Captures come last in it. Each new one replaces only the end of the file.
    """

    def __init__(
        self,
        path: Path,
        array: Array,
        first: Mark,
        *,
        overwrite: bool = False,
        heading_deg: float | None = None,
        calibration: Calibration | None = None,
        description: str = "",
        annotations: Sequence[dict[str, Any]] = (),
    ) -> None:
        check_writable(path, overwrite)
        meta_path, data_path = file_names(path)
        self._array, self._heading_deg, self._rate = array, heading_deg, first.rate
        self.length = 0
        self._last = self._capture(first)
        info = {
            "core:datatype": "cf32_le",
            "core:version": "1.2.5",
            "core:num_channels": len(array),
            "core:sample_rate": first.rate,
            "core:recorder": f"gr-denm {__version__}",
            "core:description": description or None,
            "core:extensions": [
                {"name": "spatial", "version": "1.1.0", "optional": True},
                {"name": "denm", "version": EXTENSION_VERSION, "optional": True},
            ],
            "spatial:num_elements": len(array),
            "spatial:channel_index": 0,
            "denm:calibration": calibration._to_dict() if calibration else None,
        }
        document = {"global": _stated(info), "annotations": list(annotations)}
        head = json.dumps(document, indent=1).removesuffix("\n}") + ',\n "captures": [\n'
        self._data = data_path.open("wb" if overwrite else "xb", buffering=0)
        self._ending, self._last_at = json.dumps(self._last).encode() + _TAIL, len(head)
        write_atomically(meta_path, head + self._ending.decode())
        self._meta = meta_path.open("r+b", buffering=0)

    def _capture(self, mark: Mark) -> dict[str, Any]:
        is_usable = mark.frequency is not None and abs(mark.frequency) <= 1e12
        return _stated(
            {
                "core:sample_start": self.length,
                "core:frequency": mark.frequency if is_usable else None,
                "core:datetime": None if mark.time is None else _datetime(mark.time),
                "spatial:aperture_azimuth": self._heading_deg,
                "spatial:element_geometry": [{"point": p} for p in self._array.positions.tolist()],
                "denm:after_break": True if self.length else None,
                "denm:sample_rate": None if mark.rate == self._rate else mark.rate,
            }
        )

    def _end_with(self, *captures: dict[str, Any]) -> None:
        """Replace the last capture with these. If the disk is full, put it back."""
        lines = [json.dumps(capture).encode() for capture in captures]
        ending = b",\n".join(lines) + _TAIL
        try:
            self._meta.seek(self._last_at)
            _write_all(self._meta, memoryview(ending.ljust(len(self._ending))))
        except OSError:
            self._meta.truncate(self._last_at + len(self._ending))
            self._meta.seek(self._last_at)
            self._meta.write(self._ending)
            raise
        self._last, self._ending = captures[-1], lines[-1] + _TAIL
        self._last_at += len(ending) - len(self._ending)

    def start_capture(self, mark: Mark) -> None:
        """Say that the stream is broken before the next sample, and how it goes on."""
        capture = self._capture(mark)
        is_empty = self._last["core:sample_start"] == self.length
        self._end_with(*([] if is_empty else [self._last]), capture)
        self._rate = mark.rate

    def end_burst(self) -> None:
        self._end_with(self._last | {"denm:ends_burst": True})

    def write(self, streams: Sequence[np.ndarray]) -> None:
        interleaved = np.stack(list(streams), axis=1).astype("<c8", copy=False)
        try:
            _write_all(self._data, interleaved.reshape(-1).view(np.uint8).data)
        except OSError:
            self._data.truncate(self._data.tell() // interleaved[0].nbytes * interleaved[0].nbytes)
            raise
        self.length += len(interleaved)

    def close(self) -> None:
        self._data.close()
        self._meta.close()


def _stated(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _write_all(file: Any, data: memoryview) -> None:
    while data:
        data = data[file.write(data) :]
