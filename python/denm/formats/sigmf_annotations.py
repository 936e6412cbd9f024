"""Scanned emissions as the annotations of a SigMF metadata file."""

import heapq
import json
import sqlite3
import weakref
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ..model.result import Result
from .files import check_folder_of, read_text, replacing
from .recording import Recording
from .sigmf_names import sibling, with_ending

GENERATOR = "denm scan"
_START = "core:sample_start"
_MOST_BYTES = 2**28  # no more can be read back


def _own_metadata(path: Path, sources: Sequence[Path]) -> dict[str, Any]:
    """Read a file that exists, if annotating it can do no harm."""
    try:
        document = json.loads(read_text(path, _MOST_BYTES))
        info = document["global"]
        is_ours = info.get("core:recorder") == GENERATOR and info.get("core:metadata_only")
        document.setdefault("annotations", []).sort(key=lambda annotation: annotation[_START] + 0)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise ValueError(f"{path} exists, and is not SigMF metadata that can be added to") from None
    if "core:collection" in info:
        raise ValueError(f"{path} is in a collection, which holds its checksum; name a new file")
    own = {
        sibling(source, ".sigmf-meta").resolve()
        for source in map(with_ending, sources)
        if source.suffix in (".sigmf-meta", ".sigmf-data")
    }
    if not is_ours and path.resolve() not in own:
        raise ValueError(f"{path} describes another recording; name this one's, or a new file")
    return {} if is_ours else document


def _new_metadata(recording: Recording, rate: float, frequency: float) -> dict[str, Any]:
    tunings = {0: frequency}
    for mark in recording.marks:
        if mark.offset and mark.frequency:
            first, in_file = max(origin for origin in recording.origins if origin[0] <= mark.offset)
            tunings[mark.offset - first + in_file] = mark.frequency
    return {
        "global": {
            "core:datatype": "cf32_le",
            "core:version": "1.2.0",
            "core:metadata_only": True,
            "core:num_channels": recording.channels,
            "core:sample_rate": rate,
            "core:recorder": GENERATOR,
            "core:description": f"The emissions in {Path(recording.name).name}",
            "core:extensions": [{"name": "spatial", "version": "1.1.0", "optional": True}],
            "spatial:num_elements": recording.channels,
            "spatial:channel_index": 0,
        },
        "captures": [{_START: at, "core:frequency": hz} for at, hz in tunings.items()],
        "annotations": [],
    }


class Annotations:
    """Collects results on disk. `save` replaces those of an earlier scan, and keeps all else.

    `path` is the metadata of the recording in `sources`, or a file to be made without samples.
    """

    def __init__(
        self,
        path: Path,
        sources: Sequence[Path],
        recording: Recording,
        rate: float,
        frequency: float,
    ) -> None:
        if path.suffix != ".sigmf-meta":
            raise ValueError(f"annotations go in a .sigmf-meta file, not {path.name!r}")
        check_folder_of(path)
        own = _own_metadata(path, sources) if path.exists() else None
        self._path, self._document = path, own or _new_metadata(recording, rate, frequency)
        info, captures = self._document["global"], self._document.get("captures") or [{}]
        first = info.get("core:offset", 0)
        self._first = int(first if captures[0].get(_START, first) >= first else 0)
        self._is_spatial = any(e["name"] == "spatial" for e in info.get("core:extensions", []))
        self._store = sqlite3.connect("")  # a temporary file, which also sorts them
        weakref.finalize(self, self._store.close)
        self._store.execute("CREATE TABLE found (start INTEGER, text TEXT)")

    def add(self, result: Result) -> None:
        start, reach = self._first + result.sample_offset, (result.bandwidth_hz or 0) / 2
        for source in result.sources:
            annotation: dict[str, Any] = {
                _START: start,
                "core:sample_count": result.sample_count,
                "core:freq_lower_edge": round(result.frequency_hz - reach, 1),
                "core:freq_upper_edge": round(result.frequency_hz + reach, 1),
                "core:label": f"bearing {round(source.bearing_deg) % 360}",
                "core:comment": f"SNR {source.snr_db:.1f} dB" + ", ambiguous" * source.ambiguous,
                "core:generator": GENERATOR,
            }
            if self._is_spatial:
                annotation["spatial:signal_bearing"] = {
                    "azimuth": round(-source.azimuth_deg % 360, 2) % 360,  # SigMF's is clockwise
                    "elevation": round(source.elevation_deg, 2),
                    "az_error": round(source.azimuth_std_deg, 2),
                    "el_error": round(source.elevation_std_deg, 2),
                }
            self._store.execute("INSERT INTO found VALUES (?, ?)", (start, json.dumps(annotation)))

    def _in_order(self) -> Iterator[str]:
        kept = (
            (annotation[_START], json.dumps(annotation))
            for annotation in self._document["annotations"]
            if annotation.get("core:generator") != GENERATOR
        )
        found = self._store.execute("SELECT start, text FROM found ORDER BY start, rowid")
        return (text for _, text in heapq.merge(kept, found, key=lambda entry: entry[0]))

    def save(self) -> None:
        rest = {name: part for name, part in self._document.items() if name != "annotations"}
        with replacing(self._path) as scratch, scratch.open("w", encoding="ascii") as file:
            file.write(json.dumps(rest, indent=2).removesuffix("\n}") + ',\n  "annotations": [')
            for index, text in enumerate(self._in_order()):
                file.write(f"{',' * (index > 0)}\n    {text}")
            file.write("\n  ]\n}\n")
            if file.tell() > _MOST_BYTES:
                raise ValueError(
                    f"so many annotations would make {self._path} larger than the "
                    f"{_MOST_BYTES // 2**20} MiB that can be read back; it is left as it was"
                )
