"""Tells a recording's format from its files, and opens them."""

import bisect
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from . import heimdall
from .recording import Recording
from .sigmf_names import is_sigmf


def open_raw(paths: Sequence[Path]) -> Recording:
    """One File Sink file of complex64 for each channel."""
    sizes = [path.stat().st_size for path in paths]
    length = min(sizes) // 8
    if max(sizes) != 8 * length:
        shortest = paths[sizes.index(min(sizes))]
        warnings.warn(f"{shortest} is truncated: using {length} samples of each file", stacklevel=2)

    def read(start: int, count: int) -> np.ndarray:
        return np.stack([np.fromfile(path, "<c8", count, offset=8 * start) for path in paths])

    return Recording(len(paths), length, read)


def open_npy(path: Path) -> Recording:
    """Samples as (M, N) or (N, M), or covariances as (M, M) or (K, M, M)."""

    def mapped() -> Any:  # mapped anew for each read, so that memory does not grow
        return np.load(path, mmap_mode="r", allow_pickle=False)

    try:
        data = mapped()
        shape, kind = data.shape, data.dtype.kind
    except (ValueError, EOFError, AttributeError) as error:
        raise ValueError(f"{path} is truncated, or not a plain .npy array: {error}") from None
    if kind != "c":
        raise ValueError(f"{path} must hold complex numbers, not {data.dtype}")
    if len(shape) in (2, 3) and shape[-1] == shape[-2]:
        size, count = shape[-1], shape[0] if len(shape) == 3 else 1
        return Recording(
            size, count, lambda at, n: mapped().reshape(-1, size, size)[at : at + n], True
        )
    if len(shape) != 2:
        raise ValueError(f"{path} must have shape (M, N), (N, M) or (K, M, M), not {shape}")

    def read(start: int, count: int) -> np.ndarray:
        rows = mapped() if shape[0] < shape[1] else mapped().T
        return np.array(rows[:, start : start + count], np.complex64)

    return Recording(min(shape), max(shape), read)


def _frames_in(path: Path) -> list[tuple[heimdall.Header, int]]:
    """Return each whole frame's header, and where its payload starts."""
    frames: list[tuple[heimdall.Header, int]] = []
    size = path.stat().st_size
    with path.open("rb") as file:
        # Heimdall's recorder pads its files with zeros.
        while (data := file.read(heimdall.HEADER_BYTES)).strip(b"\0"):
            is_cut = len(data) < heimdall.HEADER_BYTES and data[:4] == heimdall.SYNC_WORD
            try:
                header = None if is_cut else heimdall.parse_header(data)
            except ValueError as error:
                raise ValueError(f"{path}, frame {len(frames)}: {error}") from None
            if header is None or file.tell() + header.payload_bytes > size:
                warnings.warn(f"{path} is truncated in frame {len(frames)}", stacklevel=2)
                break
            frames.append((header, file.tell()))
            file.seek(header.payload_bytes, 1)
    return frames


def open_heimdall(paths: Sequence[Path]) -> Recording:
    """Files of one or more frames each. Only calibrated data frames are used."""
    # A shell puts 10.iqf before 2.iqf.
    paths = sorted(paths, key=lambda p: re.sub(r"\d+", lambda m: m[0].zfill(20), str(p)))
    every = [(path, *frame) for path in paths for frame in _frames_in(path)]
    frames = [frame for frame in every if not frame[1].flaw]
    if not frames:
        cause = every[-1][1].flaw if every else "there is no whole frame"
        raise ValueError(f"{paths[0]} has no calibrated data frame: {cause}")
    channels, starts, marks, previous = frames[0][1].channels, [0], [], None
    for path, header, _ in frames:
        if header.channels != channels:
            raise ValueError(f"{path} has {header.channels} channels, not {channels}")
        marks += [] if header.follows(previous) else [header.mark(starts[-1])]
        starts.append(starts[-1] + header.samples)
        previous = header
    if clipped := sum(bool(header.clipped) for _, header, _ in frames):
        warnings.warn(f"{clipped} of {len(frames)} frames are clipped", stacklevel=2)

    def read(start: int, count: int) -> np.ndarray:
        samples, done = np.empty((channels, count), "<c8"), 0
        while done < count:
            index = bisect.bisect(starts, start + done) - 1
            (path, header, payload), skip = frames[index], start + done - starts[index]
            step = min(count - done, header.samples - skip)
            for m in range(channels):
                offset = payload + 8 * (m * header.samples + skip)
                samples[m, done : done + step] = np.fromfile(path, "<c8", step, offset=offset)
            done += step
        return samples

    return Recording(channels, starts[-1], read, marks=marks)


def open_recording(paths: Sequence[Path]) -> Recording:
    """Tell the format from the files, and open them."""
    first = paths[0]
    if len(paths) == 1 and first.is_dir():
        paths = sorted(first.glob("*.iqf"))
        if not paths:
            raise ValueError(f"{first} is a folder without .iqf files")
    if all(map(is_sigmf, paths)):
        from .sigmf_reader import open_sigmf  # the other formats need no sigmf package

        recording = open_sigmf(paths)
    elif all(map(_is_heimdall, paths)):
        recording = open_heimdall(paths)
    elif any(path.suffix.lower() == ".npy" or is_sigmf(path) for path in paths[1:]):
        raise ValueError("give one recording at a time, or one raw file for each channel")
    elif first.suffix.lower() == ".npy":
        recording = open_npy(first)
    elif len(paths) > 1:
        recording = open_raw(paths)
    else:
        raise ValueError(
            f"{first} is not SigMF, .npy or .iqf; if it is raw, give one file for each channel"
        )
    if recording.length == 0:
        raise ValueError(f"{first} holds no samples")
    recording.name = str(first)
    return recording


def _is_heimdall(path: Path) -> bool:
    with path.open("rb") as file:
        return path.suffix.lower() == ".iqf" or file.read(4) == heimdall.SYNC_WORD
