"""The ways in which complex samples are laid out as bytes."""

import bisect
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .stored import Stored

TYPES_HELP = "cf32, cf64, cs8, cu8, cs16, cu16 or cs32, with _be if big-endian"
_NAME = re.compile(r"c(f32|f64|[isu](?:8|16|32))(?:_([lb]e))?")
_OTHER_NAMES = {
    other: name
    for name, others in {
        "cf32": ("fc32", "32fc", "cfile", "complex", "complex64"),
        "cf64": ("fc64", "64fc", "complex128"),
        "cs8": ("sc8", "c8", "s8", "int8", "complex16s"),
        "cu8": ("u8", "uint8", "complex16u"),
        "cs16": ("sc16", "16sc", "c16", "s16", "int16", "complex32s"),
        "cu16": ("complex32u",),
        "cs32": ("sc32", "int32"),
    }.items()
    for other in others
}


class SampleType(NamedTuple):
    part: np.dtype
    """Of I, and of the Q that follows it."""
    zero: float = 0.0

    @classmethod
    def named(cls, name: str) -> "SampleType | None":
        """Take the names of SigMF, SoapySDR, UHD and NumPy, and the usual suffixes."""
        name = name.lower().removeprefix(".")
        fields = _NAME.fullmatch(_OTHER_NAMES.get(name, name))
        if fields is None:
            return None
        kind, bits = fields[1][0].replace("s", "i"), int(fields[1][1:])
        part = np.dtype(f"{'>' if fields[2] == 'be' else '<'}{kind}{bits // 8}")
        # An RTL-SDR's zero lies between two codes.
        return cls(part, 0.0 if kind != "u" else 127.5 if bits == 8 else 2.0 ** (bits - 1))

    @property
    def size(self) -> int:
        return 2 * self.part.itemsize

    def __str__(self) -> str:
        order = "_be" if self.part.str[0] == ">" else ""
        return f"c{self.part.kind.replace('i', 's')}{8 * self.part.itemsize}{order}"

    def decode(self, data: bytes) -> np.ndarray:
        """Return complex64, in which an integer's full scale is 1."""
        with np.errstate(all="ignore"):  # what a float cannot hold is screened out later
            parts = np.frombuffer(data, self.part).astype(np.float32)
        if self.part.kind != "f":
            parts -= self.zero
            parts *= 2.0 ** (1 - 8 * self.part.itemsize)
        return parts.view(np.complex64)


def interleaved_reader(
    stored: Stored, kind: SampleType, channels: int, runs: Sequence[tuple[int, int]] = ((0, 0),)
) -> Callable[[int, int], np.ndarray]:
    """Return a `Recording.read`. Each run between headers is (first sample, first byte)."""
    firsts, stride = [first for first, _ in runs], kind.size * channels

    def read(start: int, count: int) -> np.ndarray:
        pieces, end = [], start + count
        while start < end:
            index = bisect.bisect(firsts, start) - 1
            first, byte = runs[index]
            stop = min([end, *firsts[index + 1 : index + 2]])
            pieces.append(stored.read(byte + (start - first) * stride, (stop - start) * stride))
            start = stop
        return kind.decode(b"".join(pieces)).reshape(count, channels).T

    return read
