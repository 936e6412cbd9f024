"""Tells a recording's format from its files, and opens them."""

import glob
import re
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from . import heimdall, meta_sink_files, sound_files
from .files import by_number
from .heimdall_files import open_heimdall
from .matrix_files import open_matrices
from .raw_files import open_raw
from .recording import Recording, joined
from .sample_types import SampleType
from .sigmf_names import is_sigmf, sibling
from .sigmf_reader import open_sigmf
from .stored import Stored

SIGMF, HEIMDALL, META_SINK, RAW = "SigMF", "Heimdall", "File Meta Sink", "raw"
SOUND, MATRICES = "WAV", "NumPy or MATLAB"
_SIGNATURES = {
    HEIMDALL: (heimdall.SYNC_WORD,),
    META_SINK: meta_sink_files.SIGNATURES,
    SOUND: sound_files.SIGNATURES,
    MATRICES: (b"\x93NUMPY", b"MATLAB", b"PK\3\4"),
}
_SUFFIXES = {".iqf": HEIMDALL, ".wav": SOUND} | dict.fromkeys((".npy", ".npz", ".mat"), MATRICES)
_UNREAD = {
    "compressed; unpack it": (b"\x1f\x8b\x08", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf"),
    "HDF5; save it as .npy or SigMF": (b"\x89HDF",),
    "a BLUE file; sigmf_convert makes SigMF of it": (b"BLUE",),
    "lossy audio, which keeps no phases": (b"OggS", b"ID3\3", b"ID3\4"),
    "a packet capture; save its samples as .npy or SigMF": (b"\xd4\xc3\xb2\xa1", b"\n\r\r\n"),
}
# The ways in which shells order the names that a pattern matches.
_COLLATIONS: tuple[Callable[[Path], str], ...] = (
    str,
    lambda path: str(path).casefold(),
    lambda path: re.sub(r"[\W_]", "", str(path).casefold()),
)


class Hints(NamedTuple):
    """What the user states of the files. None leaves it to them."""

    sample_type: SampleType | None = None
    interleaved: int | None = None
    skip_bytes: int | None = None
    member: str | None = None
    """The variable, or the recording in an archive."""
    calibrating: bool = False
    """Take the captures that are marked as calibration, if any, rather than the others."""


def _expanded(path: Path) -> list[Path]:
    if path.is_dir():
        found = sorted(path.glob("*.iqf"))
        if not found:
            raise ValueError(f"{path} is a folder without .iqf files; name the files in it")
        return found
    # Windows leaves patterns to the program.
    matches = [] if path.exists() else sorted(glob.glob(str(path)))
    return [Path(match) for match in matches] or [path]


def in_order(paths: list[Path]) -> list[Path]:
    """A shell puts 10 before 2, which nobody means. Any other order is the user's own."""
    is_alphabetical = any(paths == sorted(paths, key=key) for key in _COLLATIONS)
    are_numbered = len({re.sub(r"\d+", "0", str(path)) for path in paths}) == 1
    return sorted(paths, key=by_number) if is_alphabetical and are_numbered else paths


def _without_companions(paths: list[Path]) -> list[Path]:
    """Leave out what a pattern matches beside a recording: its other half, headers, pictures."""
    headers = set(map(meta_sink_files.detached_header, paths))
    described = {sibling(path, "") for path in paths if is_sigmf(path)}
    has_pair = {sibling(path, "") for path in paths if path.suffix == ".sigmf-meta"}

    def is_companion(path: Path) -> bool:
        if is_sigmf(path):
            is_leader = path.suffix in (".sigmf-meta", ".sigmf-collection")
            return not is_leader and sibling(path, "") in has_pair
        return path in headers or path.with_suffix("") in described

    return [path for path in paths if not is_companion(path)]


def _format_of(path: Path) -> str:
    """The content decides before the name does."""
    if is_sigmf(path):
        return SIGMF
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} must be a file, not a pipe or a device")
    head = Stored.file(path).read(0, 8)
    for name, signatures in _SIGNATURES.items():
        if head.startswith(signatures):
            return name
    for advice, signatures in _UNREAD.items():
        if head.startswith(signatures):
            raise ValueError(f"{path} is {advice}")
    header = meta_sink_files.detached_header(path)
    if header.is_file() and Stored.file(header).read(0, 8).startswith(_SIGNATURES[META_SINK]):
        return META_SINK
    return _SUFFIXES.get(path.suffix.lower(), RAW)


def _open(paths: list[Path], form: str, hints: Hints) -> Recording:
    if form == SIGMF:
        return open_sigmf(paths, hints.member, hints.calibrating)
    if form == HEIMDALL:
        return open_heimdall(paths)
    if form == RAW:
        return joined(open_raw(paths, hints.sample_type, hints.interleaved, hints.skip_bytes))
    if form == MATRICES:
        return joined([open_matrices(path, hints.member) for path in paths])
    open_one = sound_files.open_sound if form == SOUND else meta_sink_files.open_meta_sink
    return joined([open_one(path) for path in paths])


def open_recording(paths: Sequence[Path], hints: Hints | None = None) -> Recording:
    """Open one recording, whose channels may lie in several files."""
    hints = hints or Hints()
    files = in_order(_without_companions([file for path in paths for file in _expanded(path)]))
    real, times = Counter(file.resolve() for file in files).most_common(1)[0]
    if times > 1:
        raise ValueError(f"{real} is given twice")
    # Whoever counts the header's bytes wants it passed over, even if it looks familiar.
    forms = {RAW if hints.skip_bytes else _format_of(file): file for file in reversed(files)}
    if len(forms) > 1:
        listed = " but ".join(f"{file} is {form}" for form, file in forms.items())
        raise ValueError(f"{listed}; give one recording at a time, or one file for each channel")
    (form,) = forms
    if form != RAW and (hints.sample_type or hints.interleaved):
        warnings.warn(
            f"{files[0]} is {form} and says how it is laid out, so --type and --interleaved "
            "are not used",
            stacklevel=2,
        )
    recording = _open(files, form, hints)
    if recording.length == 0:
        raise ValueError(f"{recording.name} holds no samples")
    return recording
