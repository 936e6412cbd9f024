"""Heimdall's frames, as its recorder or a capture of its stream stores them."""

import bisect
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..streams.clock import Mark
from . import heimdall
from .files import by_number
from .recording import Recording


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
    paths = sorted(paths, key=by_number)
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
        if header.clipped != (previous.clipped if previous else 0):
            marks.append(Mark(starts[-1], clipped=header.clipped))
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

    return Recording(channels, starts[-1], read, marks=marks, name=str(paths[0]))
