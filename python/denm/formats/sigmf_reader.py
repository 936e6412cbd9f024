"""SigMF recordings: interleaved, a collection, or an archive."""

import base64
import calendar
import hashlib
import json
import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from ..model import checks
from ..model.array import MAX_ELEMENTS
from ..model.positions import Position, PositionTrack
from ..streams.clock import Clock, Mark
from . import sigmf_spatial as spatial
from .calibration_file import from_document
from .recording import Recording, changes_in, joined
from .response_file import from_bytes
from .sample_types import SampleType, interleaved_reader
from .sigmf_files import Fields, Stream, find_streams
from .sigmf_names import with_ending
from .sigmf_spatial import Captures
from .sigmf_writer import EXTENSION_VERSION
from .stored import Stored

_DATETIME = re.compile(
    r"(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d):(\d\d)(\.\d+)?(?:Z|([+-])(\d\d):?(\d\d))?"
)
_SECONDS = re.compile(r"-?\d{1,12}(\.\d{1,40})?")
_MOST_SAMPLES = 2**62
_HASHED_AT_ONCE = 2**22  # bytes


def open_sigmf(
    paths: Sequence[Path], member: str | None = None, calibrating: bool = False
) -> Recording:
    """Several paths are the streams of one recording, in the order of their channels."""
    name = with_ending(paths[0])
    try:
        streams, shared = find_streams(paths, member)
        return _combine(_by_channel(streams), shared, str(name), calibrating)
    except (
        KeyError,
        IndexError,
        TypeError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise ValueError(f"{name} has missing or malformed metadata: {error}") from None
    except json.JSONDecodeError as error:
        raise ValueError(f"{name} is not valid JSON: {error}") from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _count(fields: Fields, key: str) -> int:
    return checks.whole(key, fields.get(key, 0), 0, _MOST_SAMPLES)


def _channels(stream: Stream) -> int:
    stated = stream.info.get("core:num_channels", 1)
    return checks.whole("core:num_channels", stated, 1, MAX_ELEMENTS)


def _by_channel(streams: list[Stream]) -> list[Stream]:
    wholes = [s for s in streams if 1 < _channels(s) == s.info.get("spatial:num_elements")]
    if len(wholes) > 1:
        raise ValueError(f"{wholes[1].name} is another recording; give one at a time")
    if any("spatial:channel_index" not in stream.info for stream in streams):
        return streams
    return sorted(streams, key=lambda stream: _count(stream.info, "spatial:channel_index"))


def _rows(streams: list[Stream]) -> list[int] | None:
    """Return each channel's place in the whole array, if the streams tell them apart."""
    firsts = [_count(stream.info, "spatial:channel_index") for stream in streams]
    rows = [first + m for first, stream in zip(firsts, streams) for m in range(_channels(stream))]
    is_stated = all("spatial:channel_index" in stream.info for stream in streams)
    return rows if is_stated and len(set(rows)) == len(rows) else None


def _captures(stream: Stream) -> Captures:
    first = _count(stream.info, "core:offset")
    starts = [
        checks.whole("core:sample_start", capture["core:sample_start"], 0, _MOST_SAMPLES)
        for capture in stream.captures
    ]
    if starts != sorted(starts):
        raise ValueError("its captures are out of order")
    first = first if starts[0] >= first else 0  # not every writer counts from the offset
    return [(start - first, capture) for start, capture in zip(starts, stream.captures)]


def _sample_type(name: Any) -> SampleType:
    kind = SampleType.named(name)
    if kind is None:
        raise ValueError(f"samples must be complex, not {name}")
    # The standard's own library puts an unsigned zero on a code, even for 8 bits.
    return kind._replace(zero=math.ceil(kind.zero))


def _has_checksum(data: Stored, checksum: str) -> bool:
    found = hashlib.sha512()
    for offset in range(0, data.size, _HASHED_AT_ONCE):
        found.update(data.read(offset, _HASHED_AT_ONCE))
    return found.hexdigest() == checksum.lower()


def _open_stream(stream: Stream, captures: Captures) -> Recording:
    info, data, channels = stream.info, stream.data, _channels(stream)
    kind = _sample_type(info["core:datatype"])
    stride, end = channels * kind.size, data.size - _count(info, "core:trailing_bytes")
    runs = [(0, _count(captures[0][1], "core:header_bytes"))]
    for start, capture in captures[1:]:
        header_at = runs[-1][1] + (start - runs[-1][0]) * stride
        if (header := _count(capture, "core:header_bytes")) and header_at < end:
            runs.append((start, min(header_at + header, end)))
    length, rest = divmod(runs[-1][0] * stride + end - runs[-1][1], stride)
    if length < 1:
        raise ValueError("it holds no samples")
    ends = [a["core:sample_start"] + a.get("core:sample_count", 0) for a in stream.annotations]
    if rest or max(ends, default=0) - _count(info, "core:offset") > length:
        warnings.warn(f"{data.name} is truncated: using its {length} samples", stacklevel=2)
    elif "core:sha512" in info and not _has_checksum(data, info["core:sha512"]):
        warnings.warn(f"{data.name} is truncated or altered: its checksum differs", stacklevel=2)
    read = interleaved_reader(data, kind, channels, runs)
    read = spatial.phase_aligned(read, captures, stream.name)
    return Recording(channels, length, read, marks=_marks(info, captures, length), name=stream.name)


def _time(capture: Fields) -> Fraction | None:
    if _SECONDS.fullmatch(seconds := str(capture.get("denm:time"))):
        return Fraction(seconds)
    text = capture.get("core:datetime")
    fields = _DATETIME.fullmatch(str(text))
    if fields is None:
        if text is not None:
            warnings.warn("a core:datetime that is not in ISO 8601 is ignored", stacklevel=2)
        return None
    whole = calendar.timegm(tuple(int(field) for field in fields.groups()[:6]))
    ahead = 60 * (60 * int(fields[9]) + int(fields[10])) if fields[8] else 0
    return whole + (ahead if fields[8] == "-" else -ahead) + Fraction("0" + (fields[7] or ""))


def _marks(info: Fields, captures: Captures, length: int) -> list[Mark]:
    marks: list[Mark] = []
    clipped = 0
    rate, known = info.get("core:sample_rate"), None  # a sample's index in time, and its time
    # Without a global index, the standard counts from `sample_start`.
    lost = captures[0][1]["core:sample_start"] - captures[0][0]
    for (start, capture), end in zip(captures, [*(at for at, _ in captures[1:]), length]):
        time, frequency = _time(capture), capture.get("core:frequency")
        new_rate = capture.get("denm:sample_rate", None if marks else rate)
        rate = None if (new_rate or rate) is None else checks.positive("rate", new_rate or rate)
        now_lost = capture["core:global_index"] - start if "core:global_index" in capture else lost
        is_gap = bool(capture.get("denm:after_break")) or now_lost != lost
        if time is None and now_lost != lost and known and rate:
            time = known[1] + (start + now_lost - known[0]) / Fraction(rate)
        lost, known = now_lost, known if time is None else (start + now_lost, time)
        frequency = None if frequency is None else checks.number("core:frequency", frequency)
        before, clipped = clipped, _count(capture, "denm:clipped")
        mark = Mark(start, time, rate if new_rate else None, frequency, is_gap)
        marks.append(mark._replace(clipped=None if clipped == before else clipped))
        if capture.get("denm:ends_burst"):
            marks.append(Mark(end, ends_burst=True))
    return [mark for mark in marks if mark.offset < length + mark.ends_burst]


def _with_breaks(marks: list[Mark], samples: list[int]) -> list[Mark]:
    """Return the marks with a break at each of these samples, across which the clock runs on."""
    clock, waiting, merged = Clock(), sorted(set(samples), reverse=True), []
    for mark in [*marks, Mark(_MOST_SAMPLES)]:
        while waiting and waiting[-1] < mark.offset:
            sample = waiting.pop()
            merged.append(Mark(sample, clock.exact_time(sample), gap=True))
        clock.apply(mark)
        merged.append(mark)
    return merged[:-1]


def _with_our_keys(recording: Recording, info: Fields) -> Recording:
    for extension in info.get("core:extensions", []):
        major = extension["version"].split(".")[0] if extension["name"] == "denm" else None
        if major not in (None, EXTENSION_VERSION.split(".")[0]):
            raise ValueError(f"a later release wrote it (denm {extension['version']}); upgrade")
    calibration, response = info.get("denm:calibration"), info.get("denm:response")
    return replace(
        recording,
        calibration=None if calibration is None else from_document(calibration),
        response=None if response is None else from_bytes(base64.b64decode(response)),
    )


def _with_positions(recording: Recording, info: Fields, captures: Captures) -> Recording:
    """Our own positions have exact times, and are interpolated as they were live."""
    own = [
        (start, Position.from_dict(fields))
        for start, capture in captures
        for fields in capture.get("denm:positions", [])
    ]
    if own:
        heading = info.get("denm:heading_deg")
        heading = None if heading is None else checks.number("denm:heading_deg", heading)
        recording, steps = replace(recording, heading_deg=heading), []
        if any(mark.time is not None for mark in recording.marks):
            recording.track = PositionTrack(p for _, p in own if p.time is not None)
        else:
            recording = recording.with_steps(changes_in(own))
    else:
        steps = spatial.steps_of(info, [c for c in captures if c[0] < recording.length] or captures)
        heading = spatial.heading_of(captures[0][1])
        recording = replace(recording, heading_deg=heading).with_steps(steps)
    changes = spatial.sudden_changes(steps, recording.apertures)
    return replace(recording, marks=_with_breaks(recording.marks, changes))


def _spans(captures: Captures, length: int, calibration: Any) -> list[tuple[int, int]]:
    """Return the stretches whose captures have this calibration object, or none."""
    kinds = changes_in([(at, c.get("spatial:calibration")) for at, c in captures if at < length])
    starts = [0, *(at for at, _ in kinds[1:])]
    spans = zip(starts, [*starts[1:], length])
    return [
        span for span, (_, kind) in zip(spans, kinds) if kind == calibration and span[0] < span[1]
    ]


def _part_wanted(recording: Recording, captures: Captures, calibrating: bool) -> Recording:
    """A calibration signal is no source, and a source is no reference."""
    reference = next(c for _, capture in captures if (c := capture.get("spatial:calibration")))
    spans = _spans(captures, recording.length, reference if calibrating else None)
    if not spans:
        raise ValueError("it holds only calibration captures, which are for `denm calibrate`")
    part = recording.cut_to(spans)
    if calibrating:
        own_frame = [aperture._replace(tilt_deg=0.0, roll_deg=0.0) for aperture in part.apertures]
        return replace(part, beacon=spatial.beacon_of(reference), apertures=changes_in(own_frame))
    warnings.warn(
        f"{recording.length - part.length} samples of calibration captures are left out; "
        "`denm calibrate` measures the channels by them",
        stacklevel=2,
    )
    return part


def _combine(streams: list[Stream], shared: Fields, name: str, calibrating: bool) -> Recording:
    captures = [_captures(stream) for stream in streams]
    recording = joined([_open_stream(*pair) for pair in zip(streams, captures)])
    within = [[c for c in listed if c[0] < recording.length] or listed[:1] for listed in captures]
    apertures = spatial.apertures_of(within, shared, _rows(streams), recording.channels)

    def first_with(*keys: str) -> int:
        """Any one stream of a collection may carry what concerns them all."""
        have = [
            any(capture.get(key) is not None for _, capture in c for key in keys) for c in captures
        ]
        return have.index(True) if any(have) else 0

    recording = _with_our_keys(replace(recording, apertures=apertures, name=name), streams[0].info)
    m = first_with("spatial:aperture_azimuth", "spatial:aperture_bearing", "core:geolocation")
    recording = _with_positions(recording, streams[m].info, captures[m])
    marked = within[first_with("spatial:calibration")]
    if any(capture.get("spatial:calibration") for _, capture in marked):
        return _part_wanted(recording, marked, calibrating)
    return recording
