"""WAV files and their kin, in which each channel is a pair of tracks, I and Q."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..streams.clock import Mark
from .recording import Recording
from .sample_types import SampleType, interleaved_reader
from .stored import Stored

SIGNATURES = (b"RIFF", b"RIFX", b"RF64", b"BW64", b"riff", b"fLaC", b"FORM", b"caff", b".snd")
_PROBED_FRAMES = 2**14
_TYPES = {"PCM_U8": "cu8", "PCM_16": "cs16", "PCM_32": "cs32", "FLOAT": "cf32", "DOUBLE": "cf64"}
_EMPTY_DATA, _MOST_HEADER_BYTES = b"data\0\0\0\0", 2**16
_MOST_TRAILER_BYTES = 2**12  # so little after an empty data chunk may be only its tags
_RIFF_PREAMBLE = 8  # bytes that its size leaves out


def _impropriety(i: np.ndarray, q: np.ndarray) -> float:
    """Return E[x xᵀ] relative to E[x xᴴ]. A carrier's turning phase keeps that near 0."""
    x = np.nan_to_num(i, posinf=0, neginf=0) + 1j * np.nan_to_num(q, posinf=0, neginf=0)
    x = x - x.mean(axis=0)
    return float(np.linalg.norm(x.T @ x) / (np.linalg.norm(x.T @ x.conj()) + 1e-300))


def _track_order(tracks: np.ndarray) -> np.ndarray:
    """Return the tracks as I, Q, I, Q. Some writers put every I before the first Q."""
    order, half = np.arange(tracks.shape[1]), tracks.shape[1] // 2
    paired = _impropriety(tracks[:, ::2], tracks[:, 1::2])
    luck = np.sqrt(2 * half / len(tracks))
    if paired > 3 * max(_impropriety(tracks[:, :half], tracks[:, half:]), luck):
        return order.reshape(2, half).T.ravel()
    return order


def _open_unfinished(stored: Stored, subtype: str, channels: int) -> Recording:
    """A recorder that is killed leaves the length in its header at 0."""
    head, found, _ = stored.read(0, _MOST_HEADER_BYTES).partition(_EMPTY_DATA)
    kind, data = SampleType.named(_TYPES.get(subtype, "")), stored.after(len(head + found))
    if not (head.startswith(b"RIFF") and found and kind and data.size > _MOST_TRAILER_BYTES):
        raise ValueError(f"{stored.name} holds no samples, by its header")
    length = data.size // (channels * kind.size)
    warnings.warn(
        f"the header of {stored.name} is unfinished: using {length} samples", stacklevel=2
    )
    return Recording(channels, length, interleaved_reader(data, kind, channels), name=stored.name)


def open_sound(path: Path) -> Recording:
    import soundfile  # loads a C library, which the other formats do not need

    def tracks(start: int, count: int) -> np.ndarray:
        try:
            with path.open("rb") as file:
                found, _ = soundfile.read(file, count, start, dtype="float32", always_2d=True)
        except RuntimeError as error:
            raise ValueError(f"{path} is damaged: {getattr(error, 'error_string', '')}") from None
        if len(found) < count:
            raise ValueError(f"{path} is truncated at sample {start + len(found)}")
        return found

    try:
        with path.open("rb") as file, soundfile.SoundFile(file) as sound:
            width, length, rate = sound.channels, sound.frames, sound.samplerate
            subtype = sound.subtype
    except RuntimeError as error:
        cause = getattr(error, "error_string", "")
        raise ValueError(f"{path} is not a usable WAV file: {cause}") from None
    if width % 2:
        raise ValueError(
            f"{path} must have an I and a Q track for each channel, not {width} in all"
        )
    stored, marks = Stored.file(path), [Mark(0, rate=float(rate))]
    if length == 0:
        return replace(_open_unfinished(stored, subtype, width // 2), marks=marks)
    stated = int.from_bytes(stored.read(4, 4), "little") + _RIFF_PREAMBLE
    if stored.read(0, 4) == b"RIFF" and abs(stated - stored.size) > _RIFF_PREAMBLE:
        warnings.warn(
            f"{path} is truncated, or its header is unfinished: using {length} samples",
            stacklevel=2,
        )
    probed = min(length, _PROBED_FRAMES)
    order = _track_order(tracks((length - probed) // 2, probed).astype(float))

    def read(start: int, count: int) -> np.ndarray:
        return np.take(tracks(start, count), order, axis=1).view(np.complex64).T

    return Recording(width // 2, length, read, marks=marks, name=str(path))
