"""Files of nothing but samples."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from .recording import Recording
from .sample_guesses import (
    DOUBLES,
    FLOATS,
    are_sane,
    guess_channels,
    guess_type,
    has_header,
    is_text,
    probe,
)
from .sample_types import TYPES_HELP, SampleType, interleaved_reader
from .stored import Stored

_STATE_IT = f"give --type ({TYPES_HELP})"


def _type_of(stored: Stored) -> SampleType | None:
    """Return None for a silent file, such as a dead channel's, whose name does not tell."""
    data, named = probe(stored), SampleType.named(stored.path.suffix)
    if is_text(data):
        raise ValueError(f"{stored.name} is text, not samples")
    if not data:
        return named
    seen = guess_type(data)
    if named and seen and named != seen:
        raise ValueError(f"{stored.name} is named as {named} but looks like {seen}; {_STATE_IT}")
    kind = named or seen
    if kind is None:
        raise ValueError(f"cannot tell what type of samples {stored.name} holds; {_STATE_IT}")
    return kind


def _common_type(files: Sequence[Stored]) -> SampleType:
    found = {kind: file.name for file in files if (kind := _type_of(file))}
    if found.keys() == {FLOATS, DOUBLES} and all(are_sane(probe(f), FLOATS) for f in files):
        return FLOATS  # a simulated channel without any I looks like doubles
    if len(found) > 1:
        listed = " but ".join(f"{name} holds {kind}" for kind, name in found.items())
        raise ValueError(f"{listed}; if they are alike, {_STATE_IT}")
    return next(iter(found), FLOATS)


def _channels_in(stored: Stored, kind: SampleType) -> int:
    channels = guess_channels(stored, kind)
    if channels == 1:
        raise ValueError(
            f"{stored.name} seems to hold one channel; give one file for each channel, or "
            "--interleaved N if N channels take turns in it"
        )
    warnings.warn(
        f"{stored.name} seems to hold {channels} interleaved channels, and is read so; "
        "--interleaved states their number",
        stacklevel=2,
    )
    return channels


def open_raw(
    paths: Sequence[Path], kind: SampleType | None, interleaved: int | None, skip_bytes: int | None
) -> list[Recording]:
    """Whatever is None is told from the files."""
    files = [Stored.file(path).after(skip_bytes or 0) for path in paths]
    kind = kind or _common_type(files)
    for file in files:
        if file.size < kind.size:
            raise ValueError(f"{file.name} holds no samples")
        if skip_bytes is None and has_header(file, kind):
            raise ValueError(
                f"{file.name} begins with a header of an unknown kind; give --skip-bytes with "
                "its length, or with 0 if there is none"
            )
    channels = interleaved or (_channels_in(files[0], kind) if len(files) == 1 else 1)
    stride = channels * kind.size
    if len({file.size for file in files}) == 1 and files[0].size % stride:
        warnings.warn(
            f"{files[0].name} is truncated, or has a header that --skip-bytes should pass over: "
            f"using its {files[0].size // stride} whole samples",
            stacklevel=2,
        )
    return [
        Recording(channels, f.size // stride, interleaved_reader(f, kind, channels), name=f.name)
        for f in files
    ]
