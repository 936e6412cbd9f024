"""Samples and covariances as NumPy and MATLAB save them."""

import io
import math
import re
import tokenize
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..model import checks
from ..streams.clock import Mark
from .files import by_number
from .recording import Recording, joined
from .stored import Stored, members_of

_RATE_NAMES = ("sample_rate", "samplerate", "samp_rate", "fs")
_FREQUENCY_NAMES = ("frequency", "frequency_hz", "center_frequency", "center_freq", "fc")
_MOST_NPY_HEADER_BYTES = 2**16


class _Variable(NamedTuple):
    shape: tuple[int, ...]
    kind: str
    """As NumPy's letters: c is complex."""
    take: Callable[[tuple[slice, ...]], np.ndarray]


def _npy_variable(stored: Stored) -> _Variable:
    head = io.BytesIO(stored.read(0, _MOST_NPY_HEADER_BYTES))
    formats: Any = np.lib.format
    try:
        is_first = formats.read_magic(head) == (1, 0)
        read_header = formats.read_array_header_1_0 if is_first else formats.read_array_header_2_0
        shape, is_fortran, dtype = read_header(head)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError) as error:
        raise ValueError(f"it is truncated, or not a plain .npy array: {error}") from None
    content = stored.after(head.tell())
    is_whole = min(shape, default=0) >= 0 and math.prod(shape) * dtype.itemsize <= content.size
    if not (is_whole or dtype.hasobject):
        raise ValueError(f"it is truncated, and cannot hold its shape of {shape}")

    def take(index: tuple[slice, ...]) -> np.ndarray:
        # Mapped anew for each read, so that memory does not grow.
        order: Any = "F" if is_fortran else "C"
        mapped = np.memmap(content.path, dtype, "r", content.start, shape or (1,), order)
        return np.array(mapped[index])

    return _Variable(shape, dtype.kind, take)


def _hdf5_variables(path: Path) -> dict[str, _Variable]:
    """MATLAB 7.3 stores each array with its axes reversed, and complex numbers as pairs."""
    import h5py

    def variable(name: str, dataset: Any) -> _Variable:
        is_paired = dataset.dtype.names == ("real", "imag")

        def take(index: tuple[slice, ...]) -> np.ndarray:
            with h5py.File(path, "r") as file:
                values = np.asarray(file[name][index[::-1]]).T
            return values["real"] + 1j * values["imag"] if is_paired else values

        return _Variable(dataset.shape[::-1], "c" if is_paired else dataset.dtype.kind, take)

    with h5py.File(path, "r") as file:
        return {name: variable(name, x) for name, x in file.items() if isinstance(x, h5py.Dataset)}


def _matlab_variables(path: Path) -> dict[str, _Variable]:
    from scipy.io import loadmat

    def variables(name: str, value: Any) -> dict[str, _Variable]:
        if isinstance(value, dict):  # a struct
            fields = [variables(f"{name}.{key}".lstrip("."), value[key]) for key in value]
            return {key: variable for field in fields for key, variable in field.items()}
        if not isinstance(value, np.ndarray | int | float):
            return {}
        array = np.atleast_1d(value)
        return {name: _Variable(array.shape, array.dtype.kind, array.__getitem__)}

    try:
        if Stored.file(path).read(0, 10) == b"MATLAB 7.3":
            return _hdf5_variables(path)
        with path.open("rb") as file:
            return variables("", loadmat(file, simplify_cells=True))
    except ImportError:
        raise ValueError("MATLAB 7.3 files need h5py: pip install h5py") from None
    except Exception as error:  # SciPy fails on a damaged file in a dozen ways
        raise ValueError(f"it is truncated, or not a MATLAB file: {error}") from None


def _as_recording(variable: _Variable, name: str) -> Recording:
    """Samples as (N,), (M, N) or (N, M), or covariances as (M, M), (K, M, M) or (M, M, K)."""
    shape = variable.shape
    if variable.kind != "c":
        raise ValueError("it must hold complex numbers")
    if 0 in shape:
        raise ValueError("it holds no samples")
    if len(shape) == 2 and shape[0] == shape[1]:
        whole = (slice(None),) * 2
        return Recording(shape[0], 1, lambda *_: variable.take(whole)[None], True, name=name)
    if len(shape) not in (1, 2) and not (len(shape) == 3 and shape[1] in shape[::2]):
        raise ValueError(f"it must have shape (M, N), (N, M) or (K, M, M), not {shape}")
    are_matrices = len(shape) == 3
    axis = (0 if shape[1] == shape[2] else 2) if are_matrices else int(np.argmax(shape))

    def read(start: int, count: int) -> np.ndarray:
        index = [slice(None)] * len(shape)
        index[axis] = slice(start, start + count)
        values = np.moveaxis(variable.take(tuple(index)), axis, 0)
        return values if are_matrices else values.reshape(count, -1).T.astype(np.complex64)

    channels = shape[1] if are_matrices else math.prod(shape) // shape[axis]
    return Recording(channels, shape[axis], read, are_matrices, name=name)


def _number(variables: Mapping[str, _Variable], names: tuple[str, ...]) -> float | None:
    for name, variable in variables.items():
        is_number = variable.kind in "fiu" and math.prod(variable.shape) == 1
        if is_number and name.rpartition(".")[2].lower() in names:
            return checks.positive(name, variable.take((slice(None),) * len(variable.shape)).item())
    return None


def _choose(variables: Mapping[str, _Variable], member: str | None, path: Path) -> Recording:
    """Take the one complex array, or a series such as ch0, ch1, which is one for each channel."""
    names = [name for name, v in variables.items() if v.kind == "c" and math.prod(v.shape) > 1]
    if not names:
        raise ValueError("it must hold an array of complex numbers")
    chosen = [checks.one_of("--member", member, names)] if member else sorted(names, key=by_number)
    is_series = len({re.sub(r"\d+", "", name) for name in chosen}) == 1 and all(
        max(variables[name].shape) == math.prod(variables[name].shape) for name in chosen
    )
    if len(chosen) > 1 and not is_series:
        raise ValueError(f"it holds {', '.join(names)}; choose one with --member")
    recording = joined([_as_recording(variables[name], str(path)) for name in chosen])
    rate, frequency = _number(variables, _RATE_NAMES), _number(variables, _FREQUENCY_NAMES)
    recording.marks = [Mark(0, rate=rate, frequency=frequency)] if rate or frequency else []
    return recording


def open_matrices(path: Path, member: str | None) -> Recording:
    stored = Stored.file(path)
    head = stored.read(0, 6)
    try:
        if head.startswith(b"PK"):
            members = {n[:-4]: m for n, m in members_of(path).items() if n.endswith(".npy")}
            return _choose({n: _npy_variable(m) for n, m in members.items()}, member, path)
        if head == b"MATLAB" or (head != b"\x93NUMPY" and path.suffix.lower() == ".mat"):
            return _choose(_matlab_variables(path), member, path)
        return _as_recording(_npy_variable(stored), str(path))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
