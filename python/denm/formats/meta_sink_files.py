"""The files of GNU Radio's File Meta Sink, with their headers inline or detached."""

import struct
import warnings
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from ..model import checks
from ..model.array import MAX_ELEMENTS
from ..streams.clock import Mark
from .recording import Recording
from .sample_types import SampleType, interleaved_reader
from .stored import Stored

# A header is a serialised PMT dict. Its entries have been marked in two ways.
SIGNATURES = (b"\x09\x07\x02\x00", b"\x07\x07\x02\x00")
_FIXED_BYTES = 149  # the standard entries; the stream's other tags follow them
_MOST_HEADER_BYTES = 2**20
_TYPES = {0: "cs8", 1: "cs16", 2: "cs32", 3: "cs32", 5: "cf32", 6: "cf64"}
_NUMBERS = {3: ">i", 4: ">d", 11: ">Q", 13: ">q"}
_TRUE, _TUPLE = 0, 12


class _Header(NamedTuple):
    length: int
    data_bytes: int
    kind: SampleType
    channels: int
    mark: Mark


def detached_header(path: Path) -> Path:
    return path.with_name(path.name + ".hdr")


def _entry(header: bytes, key: str) -> Any:
    """Return a number, a truth or a time. Anything else is None."""
    _, _, value = header.partition(b"\7\2" + struct.pack(">H", len(key)) + key.encode())
    if value and value[0] in _NUMBERS:
        return struct.unpack_from(_NUMBERS[value[0]], value, 1)[0]
    if value and value[0] == _TUPLE:
        seconds, fraction = struct.unpack_from(">6xQxd", value)
        return seconds + Fraction(checks.number(key, fraction))
    return True if value and value[0] == _TRUE else None


def _header_at(stored: Stored, offset: int, sample: int) -> _Header | None:
    """Return None if the file ends within it."""
    fixed = stored.read(offset, _FIXED_BYTES)
    if len(fixed) < _FIXED_BYTES:
        return None
    if not fixed.startswith(SIGNATURES):
        raise ValueError(f"there is no header at byte {offset}")
    length = checks.whole("strt", _entry(fixed, "strt"), _FIXED_BYTES, _MOST_HEADER_BYTES)
    if offset + length > stored.size:
        return None
    kind = SampleType.named(_TYPES.get(_entry(fixed, "type"), ""))
    if kind is None or not _entry(fixed, "cplx"):
        raise ValueError("its samples must be complex")
    item = checks.whole("size", _entry(fixed, "size"), 1, 2**31)
    channels = checks.whole("the vector length", item / kind.size, 1, MAX_ELEMENTS)
    frequency, time = _entry(stored.read(offset, length), "rx_freq"), _entry(fixed, "rx_time")
    mark = Mark(
        sample,
        None if time is None else Fraction(time),
        checks.positive("rx_rate", _entry(fixed, "rx_rate")),
        None if frequency is None else checks.number("rx_freq", frequency),
    )
    data_bytes = checks.whole("bytes", _entry(fixed, "bytes"), 0, 2**62)
    return _Header(length, data_bytes, kind, channels, mark)


def _read_segments(data: Stored, headers: Stored) -> Recording:
    is_inline = headers is data
    first = header = _header_at(headers, 0, 0)
    if first is None:
        raise ValueError("it is truncated in its first header")
    stride, runs, marks = first.kind.size * first.channels, [], []
    at_header = at_data = length = 0
    while header:
        if (header.kind, header.channels) != (first.kind, first.channels):
            raise ValueError("the type of its samples changes")
        at_header += header.length
        at_data = at_header if is_inline else at_data
        size = min(header.data_bytes, data.size - at_data)
        if not size and not headers.read(at_header, 4).startswith(SIGNATURES):
            size = data.size - at_data  # the recorder was killed before it filled in the size
        if size < header.data_bytes:
            warnings.warn(f"{data.name} is truncated", stacklevel=2)
        if size >= stride:
            runs.append((length, at_data))
            marks.append(header.mark)
        length, at_data = length + size // stride, at_data + size
        at_header = at_data if is_inline else at_header
        header = _header_at(headers, at_header, length) if at_data < data.size else None
    read = interleaved_reader(data, first.kind, first.channels, runs)
    return Recording(first.channels, length, read, marks=marks, name=data.name)


def open_meta_sink(path: Path) -> Recording:
    data = Stored.file(path)
    is_inline = data.read(0, 4).startswith(SIGNATURES)
    try:
        return _read_segments(data, data if is_inline else Stored.file(detached_header(path)))
    except (ValueError, struct.error) as error:
        raise ValueError(f"{path} is not a usable File Meta Sink file: {error}") from None
