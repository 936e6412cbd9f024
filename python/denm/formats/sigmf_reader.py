"""SigMF recordings: interleaved, a collection, or an archive."""

import calendar
import json
import re
import tarfile
import warnings
import zipfile
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from jsonschema import ValidationError
from sigmf import SigMFFile, sigmffile
from sigmf.error import SigMFError

from ..model import checks
from ..model.array import MAX_ELEMENTS, Array
from ..streams.clock import Mark
from .calibration_file import Calibration
from .files import read_text
from .recording import Recording
from .sigmf_names import sibling, with_ending
from .sigmf_writer import EXTENSION_VERSION

_DATETIME = re.compile(r"(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d):(\d\d)(\.\d+)?(Z|\+00:00)?")
_MOST_METADATA_BYTES = 2**28


def open_sigmf(paths: Sequence[Path]) -> Recording:
    """Several paths are the streams of one recording, in the order of their channels."""
    paths, shared = [with_ending(path) for path in paths], {}
    name = paths[0]
    try:
        if name.suffix == ".sigmf-collection":
            shared = json.loads(read_text(name, _MOST_METADATA_BYTES))["collection"]
            names = [s["name"] if isinstance(s, dict) else s[0] for s in shared["core:streams"]]
            paths = [sibling(name.parent / stream, ".sigmf-meta") for stream in names]
        return _combine([_open_stream(path) for path in paths], shared)
    except (KeyError, IndexError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError(f"{name} has missing or malformed metadata: {error}") from None
    except json.JSONDecodeError as error:
        raise ValueError(f"{name} is not valid JSON: {error}") from None
    except (ValueError, SigMFError, tarfile.TarError, zipfile.BadZipFile, EOFError) as error:
        raise ValueError(f"{name}: {error}") from None
    except ValidationError as error:
        raise ValueError(f"{name}: {error.message}") from None


def _plain_number(text: str) -> float:
    """Some writers give 5.0 for a count, which the sigmf package cannot use."""
    number = float(text)
    return int(number) if number.is_integer() else number


def _open_stream(path: Path) -> Any:
    if path.suffix not in (".sigmf-meta", ".sigmf-data"):
        return sigmffile.fromarchive(path, skip_checksum=True)
    path = sibling(path, ".sigmf-meta")
    metadata = json.loads(read_text(path, _MOST_METADATA_BYTES), parse_float=_plain_number)
    info, captures = metadata["global"], metadata.setdefault("captures", [])
    metadata.setdefault("annotations", [])
    channels = checks.whole("core:num_channels", info.get("core:num_channels", 1), 1, MAX_ELEMENTS)
    data = sigmffile.get_dataset_filename_from_metadata(path, metadata)
    if data is None:
        raise ValueError(f"its samples, {sibling(path, '.sigmf-data').name}, are missing")
    headers = [capture.get("core:header_bytes", 0) for capture in captures] or [0]
    if any(headers[1:]):
        raise ValueError("headers between the captures (core:header_bytes) are not supported")
    stride = channels * sigmffile.dtype_info(info["core:datatype"])["sample_size"]
    size = data.stat().st_size - headers[0] - info.get("core:trailing_bytes", 0)
    if size < stride:
        raise ValueError("it holds no samples")
    stream = SigMFFile(metadata)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # said below, with the file's name
        whole = size - size % stride
        stream.set_data_file(data, skip_checksum=True, offset=headers[0], size_bytes=whole)
    ends = [a["core:sample_start"] + a.get("core:sample_count", 0) for a in metadata["annotations"]]
    if size % stride or max(ends, default=0) - info.get("core:offset", 0) > size // stride:
        warnings.warn(f"{data} is truncated: using its {size // stride} samples", stacklevel=2)
    elif "core:sha512" in info:
        try:
            stream.calculate_hash()
        except SigMFError:
            warnings.warn(f"{data} is truncated or altered: its checksum differs", stacklevel=2)
    return stream


def _combine(streams: list[Any], shared: dict[str, Any]) -> Recording:
    indices = [stream.get_global_field("spatial:channel_index") for stream in streams]
    if None not in indices:
        streams = [streams[i] for i in np.argsort(indices, kind="stable")]
    for stream in streams:
        if not stream.is_complex_data:
            raise ValueError(
                f"samples must be complex, not {stream.get_global_field('core:datatype')}"
            )
    info, lengths = streams[0].get_global_info(), [stream.sample_count for stream in streams]
    if len({stream.get_global_field("core:sample_rate") for stream in streams}) > 1:
        raise ValueError("its streams have different sample rates")
    if min(lengths) != max(lengths):
        warnings.warn(f"a stream is truncated: using {min(lengths)} samples of each", stacklevel=2)
    for extension in info.get("core:extensions", []):
        major = extension["version"].split(".")[0] if extension["name"] == "denm" else None
        if major not in (None, EXTENSION_VERSION.split(".")[0]):
            raise ValueError(f"a later release wrote it (denm {extension['version']}); upgrade")
    firsts = [(stream.get_captures() or [{}])[0] for stream in streams]
    turns = [np.exp(-1j * np.radians(first.get("spatial:phase_offset", 0))) for first in firsts]
    channels = sum(stream.num_channels for stream in streams)

    def read(start: int, count: int) -> np.ndarray:
        parts = [stream.read_samples(start, count).reshape(count, -1).T for stream in streams]
        parts = [part if turn == 1 else part * turn for part, turn in zip(parts, turns)]
        return parts[0] if len(parts) == 1 else np.concatenate(parts).astype(np.complex64)

    heading, calibration = firsts[0].get("spatial:aperture_azimuth"), info.get("denm:calibration")
    return Recording(
        channels,
        min(lengths),
        read,
        marks=_marks(info, streams[0].get_captures() or [{"core:sample_start": 0}], min(lengths)),
        array=_geometry(firsts, shared, channels),
        heading_deg=None if heading is None else checks.number("aperture_azimuth", heading),
        calibration=None if calibration is None else Calibration._from_dict(calibration),
    )


def _geometry(captures: list[dict[str, Any]], shared: dict[str, Any], count: int) -> Array | None:
    """Each stream may list the whole array or its own elements; the collection comes last."""
    own = [capture.get("spatial:element_geometry", []) for capture in captures]
    joined = [element for listed in own for element in listed]
    for elements in (own[0], joined, shared.get("spatial:element_geometry", [])):
        if len(elements) == count > 1 and all("point" in element for element in elements):
            try:
                return Array([element["point"] for element in elements])
            except ValueError as error:
                warnings.warn(f"the recording's geometry is unusable: {error}", stacklevel=2)
    return None


def _time(text: Any) -> Fraction | None:
    fields = _DATETIME.fullmatch(str(text))
    if fields is None:
        if text is not None:
            warnings.warn(f"core:datetime must be UTC, so {text!r} is ignored", stacklevel=2)
        return None
    seconds = calendar.timegm(tuple(int(field) for field in fields.groups()[:6]))
    return seconds + Fraction("0" + (fields[7] or ""))


def _marks(info: dict[str, Any], captures: list[dict[str, Any]], length: int) -> list[Mark]:
    marks: list[Mark] = []
    first, rate = info.get("core:offset", 0), info.get("core:sample_rate")
    starts = [checks.whole("sample_start", c["core:sample_start"], 0, 2**62) for c in captures]
    starts = [start - first if min(starts[:1]) >= first else start for start in starts]
    if starts != sorted(starts):
        raise ValueError("its captures are out of order")
    lost, known = None, None  # samples dropped so far; a sample's index in time, and its time
    for capture, start, end in zip(captures, starts, [*starts[1:], length]):
        time, frequency = _time(capture.get("core:datetime")), capture.get("core:frequency")
        new_rate = capture.get("denm:sample_rate", None if marks else rate)
        rate = None if (new_rate or rate) is None else checks.positive("rate", new_rate or rate)
        now_lost = capture["core:global_index"] - start if "core:global_index" in capture else lost
        is_gap = bool(capture.get("denm:after_break")) or now_lost != lost
        if time is None and now_lost != lost and known and rate:
            time = known[1] + (start + (now_lost or 0) - known[0]) / Fraction(rate)
        lost = now_lost
        known = known if time is None else (start + (lost or 0), time)
        frequency = None if frequency is None else checks.number("core:frequency", frequency)
        marks.append(Mark(start, time, rate if new_rate else None, frequency, is_gap))
        if capture.get("denm:ends_burst"):
            marks.append(Mark(end, ends_burst=True))
    return [mark for mark in marks if mark.offset < length + mark.ends_burst]
