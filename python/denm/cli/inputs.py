"""What the commands that read a recording share."""

import argparse
import shutil
from collections.abc import Iterator
from pathlib import Path

from tqdm import tqdm

from ..formats.array_file import SPEC_HELP, load_array
from ..formats.recording import Recording
from ..model.array import Array
from ..streams.windows import Window, Windows, bare_window

_SAMPLES_A_READ = 2**18  # of all channels together


def add_recording_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        metavar="FILE",
        nargs="+",
        type=Path,
        help="SigMF, .npy, Heimdall's .iqf, or one File Sink file for each channel",
    )
    parser.add_argument("--array", metavar="SPEC", help=f"{SPEC_HELP} (default: the recording's)")
    parser.add_argument(
        "--frequency", metavar="HZ", type=float, help="the signal's (default: the recording's)"
    )


def array_for(options: argparse.Namespace, recording: Recording) -> Array:
    array = recording.array if options.array is None else load_array(options.array)
    if array is None:
        raise ValueError(f"{options.files[0]} does not hold the array's geometry; give --array")
    if len(array) != recording.channels:
        raise ValueError(
            f"the recording has {recording.channels} channels, but the array has "
            f"{len(array)} elements"
        )
    return array


def frequency_for(options: argparse.Namespace, recording: Recording) -> float:
    frequency = recording.frequency if options.frequency is None else options.frequency
    if frequency is None:
        raise ValueError(f"{options.files[0]} does not hold its frequency; give --frequency")
    return frequency


def progress_bar(total: int) -> tqdm:
    """It shows only on a terminal. One that reports no size would hide it, so it is given one."""
    size = {"ncols": min(shutil.get_terminal_size().columns or 80, 100) - 1, "nrows": 24}
    return tqdm(total=total, unit="", unit_scale=True, disable=None, leave=False, **size)


def matrices_of(recording: Recording, snapshots: int | None, bar: tqdm) -> Iterator[Window]:
    for index in range(recording.length):
        yield bare_window(recording.read(index, 1)[0], index, snapshots)
        bar.update()


def windows_of(
    recording: Recording, windows: Windows, bar: tqdm, keep_rest: bool = False
) -> Iterator[Window]:
    """With `keep_rest`, the samples before each break and before the end make a window too."""
    windows.keeps_rest = keep_rest
    windows.expect(recording.marks)
    step = max(_SAMPLES_A_READ // recording.channels, 8192)
    for start in range(0, recording.length, step):
        samples = recording.read(start, min(step, recording.length - start))
        bar.update(samples.shape[1])
        while samples.shape[1]:
            finished, taken = windows.feed(list(samples))
            samples = samples[:, taken:]
            yield from finished
    if keep_rest:
        yield from windows.flush(1)
