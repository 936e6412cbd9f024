"""Writes interleaved SigMF that is whole and valid at every moment."""

import base64
import bisect
import datetime
import json
import math
import os
import weakref
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import __version__
from ..model.array import Array
from ..model.dates import is_date
from ..model.positions import Position
from ..streams.clock import Mark
from .calibration_file import Calibration, to_document
from .files import check_folder_of, naming, replacing
from .response_file import Response, to_bytes
from .sigmf_names import sibling

EXTENSION_VERSION = "1.1.0"
_SEPARATOR, _TAIL = b",\n", b"\n]}\n"
_OPEN_CAPTURES = 1024  # the latest, among which a position that comes late finds its place
_MOST_WAITING = 2**16  # positions that are ahead of the samples, as behind a closed squelch
_KEPT_BESIDE_A_GAP = 32  # positions at each of its ends: no window needs those between


def file_names(path: Path) -> tuple[Path, Path]:
    """Return the metadata's path and the samples'."""
    return sibling(path, ".sigmf-meta"), sibling(path, ".sigmf-data")


def check_writable(path: Path, overwrite: bool) -> None:
    check_folder_of(path)
    if not os.access(path.parent, os.W_OK):
        raise PermissionError(f"cannot write {path}: the folder {path.parent} is not writable")
    for file in file_names(path):
        if file.exists() and not overwrite:
            raise FileExistsError(f"{file} exists; choose another name, or ask to overwrite it")


def _split_seconds(time: Fraction, places: int) -> tuple[int, str]:
    seconds, rest = divmod(round(time * 10**places), 10**places)
    return seconds, f".{rest:0{places}d}".rstrip("0").rstrip(".")


def _time_fields(time: Fraction | None) -> dict[str, str]:
    if time is None:
        return {}
    if not is_date(float(time)):
        seconds, decimals = _split_seconds(abs(time), 24)  # more than a float has
        return {"denm:time": f"{'-' * (time < 0)}{seconds}{decimals}"}
    seconds, decimals = _split_seconds(time, 12)
    moment = datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=seconds)
    return {"core:datetime": f"{moment.isoformat()}{decimals}Z"}


class _Capture(NamedTuple):
    state: Mark
    """Its first sample, and what is known there."""
    begins_stretch: bool = True
    changes_rate: bool = False
    ends_burst: bool = False
    positions: tuple[Position, ...] = ()

    def time_at(self, sample: int) -> Fraction | None:
        start, time, rate = self.state[:3]
        if sample == start or time is None:
            return time
        return None if rate is None else time + (sample - start) / Fraction(rate)

    def with_positions(self, more: Sequence[Position]) -> "_Capture":
        positions = [*self.positions, *more]
        del positions[_KEPT_BESIDE_A_GAP:-_KEPT_BESIDE_A_GAP]
        return self._replace(positions=tuple(positions))

    def continued_at(self, sample: int) -> "_Capture":
        state = self.state._replace(offset=sample, time=self.time_at(sample))
        return _Capture(state, begins_stretch=False)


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
        response: Response | None = None,
        description: str = "",
        annotations: Sequence[dict[str, Any]] = (),
    ) -> None:
        check_writable(path, overwrite)
        self._meta_path, self._data_path = file_names(path)
        self._array, self._heading_deg = array, heading_deg
        self.length = 0
        self._waiting: list[Position] = []
        self._standing: Position | None = None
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
            "denm:heading_deg": heading_deg,
            "denm:calibration": to_document(calibration) if calibration else None,
            "denm:response": base64.b64encode(to_bytes(response)).decode() if response else None,
        }
        document = {"global": _stated(info), "annotations": list(annotations)}
        head = json.dumps(document, indent=1).removesuffix("\n}") + ',\n "captures": [\n'
        self._captures = [_Capture(first._replace(offset=0))]
        self._lines = [self._line(self._captures[0])]
        self._data = self._data_path.open("wb" if overwrite else "xb", buffering=0)
        try:
            with replacing(self._meta_path) as scratch:
                self._meta_size = scratch.write_bytes(head.encode() + self._lines[0] + _TAIL)
        except OSError:
            self._data.close()
            self._data_path.unlink()
            raise
        self._meta = self._meta_path.open("r+b", buffering=0)
        for file in (self._data, self._meta):  # a block cannot know that a stop is its last
            weakref.finalize(self, file.close)

    def _line(self, capture: _Capture) -> bytes:
        start, time, rate, frequency = capture.state[:4]
        here = capture.positions[-1] if capture.positions else self._standing or Position(None)
        point = {"type": "Point", "coordinates": [here.longitude_deg, here.latitude_deg]}
        heading_deg = self._heading_deg if here.heading_deg is None else here.heading_deg
        geometry = [{"point": p} for p in self._array.positions.tolist()]
        fields = {
            "core:sample_start": start,
            "core:frequency": frequency if abs(frequency or 0) <= 1e12 else None,
            **_time_fields(time),
            "core:geolocation": None if here.latitude_deg is None else point,
            "spatial:aperture_azimuth": heading_deg,
            "spatial:element_geometry": geometry if capture.begins_stretch else None,
            "denm:after_break": (capture.begins_stretch and start > 0) or None,
            "denm:sample_rate": rate if capture.changes_rate else None,
            "denm:ends_burst": capture.ends_burst or None,
            "denm:clipped": capture.state.clipped or None,
            "denm:positions": [_stated(p._asdict()) for p in capture.positions] or None,
        }
        return json.dumps(_stated(fields)).encode()

    def _replace(self, index: int, *captures: _Capture) -> None:
        """Put these in the place of one open capture. If the disk is full, put that back."""
        lines = [*map(self._line, captures), *self._lines[index + 1 :]]
        old, new = (_SEPARATOR.join(some) + _TAIL for some in (self._lines[index:], lines))
        at = self._meta_size - len(old)
        with naming(self._meta_path):
            try:
                self._meta.seek(at)
                _write_all(self._meta, memoryview(new.ljust(len(old))))
            except OSError:
                self._meta.truncate(self._meta_size)
                self._meta.seek(at)
                self._meta.write(old)
                raise
        self._meta_size, self._lines[index:] = at + len(new), lines
        self._captures[index : index + 1] = captures
        del self._captures[:-_OPEN_CAPTURES], self._lines[:-_OPEN_CAPTURES]

    def _append(self, capture: _Capture) -> None:
        index, last = len(self._captures) - 1, self._captures[-1]
        if last.state.offset < self.length:
            self._replace(index, last, capture)
        else:  # it never got a sample
            changes_rate = last.changes_rate or capture.changes_rate
            self._replace(
                index, capture._replace(changes_rate=changes_rate, positions=last.positions)
            )

    def start_capture(self, mark: Mark) -> None:
        """Say that the stream is broken before the next sample, and how it goes on."""
        changes_rate = mark.rate != self._captures[-1].state.rate
        self._append(_Capture(mark._replace(offset=self.length), changes_rate=changes_rate))

    def end_burst(self) -> None:
        self._replace(len(self._captures) - 1, self._captures[-1]._replace(ends_burst=True))

    def set_clipped(self, channels: int) -> None:
        """Say which channels clip from the next sample on, as a bit for each."""
        last = self._captures[-1]
        if channels != (last.state.clipped or 0):
            following = last if last.state.offset == self.length else last.continued_at(self.length)
            self._append(following._replace(state=following.state._replace(clipped=channels)))

    def add_position(self, position: Position) -> None:
        """Take it before or after its samples. One without a time belongs to the next sample."""
        timeless = position._replace(time=None)
        if timeless == self._standing:
            return
        now = self._captures[-1].time_at(self.length)
        if position.time is None or now is None:
            position = position._replace(time=None if now is None else float(now))
        self._standing = timeless if position.fixed else None
        bisect.insort(self._waiting, position, key=_time_of)
        if len(self._waiting) > _MOST_WAITING:  # those next to samples matter most
            del self._waiting[_MOST_WAITING // 2]
        self._store_positions()

    def _latest_sample(self) -> int:
        """Return the last at which a capture may begin."""
        return max(self.length - 1, self._captures[-1].state.offset)

    def _store_positions(self, even_ahead: bool = False) -> None:
        """A position ahead of the samples waits, since a gap may yet come before it."""
        if not self._waiting:
            return
        now = self._captures[-1].time_at(self._latest_sample())
        latest = math.inf if even_ahead or now is None else now
        count = bisect.bisect(self._waiting, latest, key=_time_of)
        due, self._waiting[:count] = self._waiting[:count], []
        places: dict[int, list[Position]] = {}
        for position in due:
            places.setdefault(self._sample_at(position.time), []).append(position)
        for sample, positions in places.items():
            index = bisect.bisect(self._captures, sample, key=lambda c: c.state.offset) - 1
            host = self._captures[max(index, 0)]
            if sample <= host.state.offset:
                self._replace(max(index, 0), host.with_positions(positions))
            else:
                rest = host.continued_at(sample)._replace(ends_burst=host.ends_burst)
                before = host._replace(ends_burst=False)
                self._replace(index, before, rest.with_positions(positions))

    def _sample_at(self, time: float | None) -> int:
        """Return the sample of this time, or the first after a gap that holds it."""
        end = self.length
        for capture in reversed(self._captures if time is not None else []):
            start, first_time, rate = capture.state[:3]
            if first_time is None or rate is None or time is None:
                break
            if first_time <= time:
                end = min(start + round((Fraction(time) - first_time) * Fraction(rate)), end)
                break
            end = start
        return max(min(end, self._latest_sample()), self._captures[0].state.offset)

    def write(self, streams: Sequence[np.ndarray]) -> None:
        if (last := self._captures[-1]).ends_burst:
            self._append(last.continued_at(self.length))
        interleaved = np.stack(list(streams), axis=1).astype("<c8", copy=False)
        with naming(self._data_path):
            try:
                _write_all(self._data, interleaved.reshape(-1).view(np.uint8).data)
            except OSError:
                stride = interleaved[0].nbytes
                self._data.truncate(self._data.tell() // stride * stride)
                raise
        self.length += len(interleaved)
        self._store_positions()

    def flush(self) -> None:
        """Store the positions beyond the last sample too: the last windows lie before them."""
        self._store_positions(even_ahead=True)

    def close(self) -> None:
        with self._data, self._meta:
            self.flush()


def _time_of(position: Position) -> float:
    return position.time or 0.0


def _stated(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _write_all(file: Any, data: memoryview) -> None:
    while data:
        data = data[file.write(data) :]
