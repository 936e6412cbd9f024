"""Responses, and the file that holds one: NumPy's .npz, of plain numbers only."""

from __future__ import annotations

import io
import math
import zipfile
import zlib
from collections.abc import Iterable, Mapping, Sequence
from tokenize import TokenError

import numpy as np
from numpy.typing import ArrayLike

from ..model import checks, response_inputs
from ..model import response as model
from ..model.array import Array
from ..model.response_fit import fit
from ..model.response_pattern import MAX_DEGREE, ErrorMap, Pattern, Shape
from .array_file import load_array
from .files import FilePath, as_path, replacing
from .response_nec import read_nec
from .response_table import read_table

FORMAT, VERSION = "gr-denm response", 1
MOST_BYTES = 2**28  # packed or unpacked


class Response(model.Response):
    """The complex response of each channel of a real array, by direction and frequency.

    Make one with `from_table`, `learn` or `load`, and give it to an estimator or a block.
    """

    @classmethod
    def from_table(
        cls,
        array: Array | FilePath,
        frequency: float,
        azimuth_deg: ArrayLike,
        elevation_deg: ArrayLike,
        values: ArrayLike,
    ) -> Response:
        """Make a response from a chamber's or a solver's table.

        Parameters
        ----------
        azimuth_deg, elevation_deg : array_like
            The table's axes, in any order and at any spacing; or each row's own angles.
        values : complex array_like, shape (elevations, azimuths, M) or (N, M)
            Any factor common to a direction's channels is free. NaN marks a missing direction.
        """
        array, frequency = load_array(array), checks.positive("frequency", frequency)
        seen = response_inputs.from_table(len(array), azimuth_deg, elevation_deg, values)
        return cls._fitted(array, {frequency: seen})

    @classmethod
    def from_csv(
        cls, array: Array | FilePath, path: FilePath, frequency: float | None = None
    ) -> Response:
        """Make a response from a CSV table of azimuth, elevation and each channel's value.

        `frequency` is needed if the table has no column for it, and picks one if it has.
        """
        array, only = load_array(array), _frequency_or_none(frequency)
        return cls._fitted(array, read_table(as_path("path", path), len(array), only))

    @classmethod
    def from_nec(
        cls,
        array: Array | FilePath,
        path: FilePath,
        frequency: float | None = None,
        feeds: Sequence[int] | None = None,
    ) -> Response:
        """Make a response from nec2c's output for incident plane waves.

        `frequency` picks one of the file's. `feeds` has each channel's segment number; without
        it, the printed or the loaded segments are matched to the antennas by place.
        """
        array, only = load_array(array), _frequency_or_none(frequency)
        return cls._fitted(array, read_nec(as_path("path", path), array, only, feeds))

    @classmethod
    def _fitted(cls, array: Array, seen: Mapping[float, response_inputs.Sightings]) -> Response:
        return cls(array, [fit(array.positions, *item) for item in seen.items()])

    @classmethod
    def learn(
        cls,
        array: Array | FilePath,
        frequency: float,
        covariances: ArrayLike,
        azimuth_deg: ArrayLike,
        elevation_deg: ArrayLike = 0.0,
    ) -> Response:
        """Learn a response from sightings of one transmitter in known directions.

        They may be few or many, uneven and noisy, and a minority may be wrong.

        Parameters
        ----------
        covariances : array_like, shape (K, M, M)
            Of the channels after any calibration that you will use with the response.
        azimuth_deg, elevation_deg : array_like, shape (K,)
            Where the transmitter was, in the array's coordinates. One elevation may serve for all.
        """
        array, frequency = load_array(array), checks.positive("frequency", frequency)
        seen = response_inputs.from_covariances(len(array), covariances, azimuth_deg, elevation_deg)
        return cls._fitted(array, {frequency: seen})

    @classmethod
    def join(cls, responses: Iterable[Response]) -> Response:
        """Make one response of several frequencies. Of two at one frequency, the later holds."""
        parts = list(responses)
        if not parts or not all(isinstance(part, Response) for part in parts):
            raise ValueError(f"responses must be one or more of denm.Response, not {parts!r}")
        for part in parts:
            part.check(parts[0].array, part.frequencies[-1])
        patterns = {
            pattern.frequency: pattern for part in parts for pattern in model.patterns_of(part)
        }
        return cls(parts[0].array, patterns.values())

    @classmethod
    def load(cls, path: FilePath) -> Response:
        """Read a file that `save` or `denm learn` wrote."""
        file = as_path("response", path)
        with file.open("rb") as stream:
            data = stream.read(MOST_BYTES + 1)
        try:
            return from_bytes(data)
        except ValueError as error:
            raise ValueError(f"{file} is not a usable response: {error}") from None

    def save(self, path: FilePath) -> None:
        """Write the file, which is replaced whole or not at all."""
        data = to_bytes(self)
        with replacing(as_path("path", path)) as scratch:
            scratch.write_bytes(data)


def to_bytes(response: Response) -> bytes:
    """Return the file's contents. They load to the same numbers, bit for bit."""
    entries = {
        "format": FORMAT,
        "version": VERSION,
        "positions": response.array.positions,
        "frequencies_hz": response.frequencies,
    }
    for index, pattern in enumerate(model.patterns_of(response)):
        entries |= {
            f"gains_{index}": pattern.gains,
            f"coupling_{index}": pattern.shape.coupling,
            f"harmonics_{index}": pattern.shape.harmonics,
            f"error_elevations_deg_{index}": pattern.errors.elevations_deg,
            f"errors_{index}": pattern.errors.values,
            f"elevation_range_deg_{index}": pattern.elevation_range,
        }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, value in entries.items():
            plain = io.BytesIO()
            np.save(plain, np.asarray(value), allow_pickle=False)
            # A bare ZipInfo has a fixed date, so equal responses give equal bytes.
            entry = zipfile.ZipInfo(f"{name}.npy")
            archive.writestr(entry, plain.getvalue(), zipfile.ZIP_DEFLATED)
        _check_size(archive)
    return packed.getvalue()


def from_bytes(data: bytes) -> Response:
    """The reverse of `to_bytes`. Raises ValueError for anything else."""
    if len(data) > MOST_BYTES:
        raise ValueError(f"it is larger than the limit of {MOST_BYTES // 2**20} MiB")
    if not data.startswith(b"PK"):
        raise ValueError("it is not an .npz file; `denm learn --table` makes one from a table")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_size(archive)
            return Response(*_read(archive))
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise ValueError(f"it is cut short or damaged ({error})") from None


def as_response(value: Response | FilePath | None) -> Response | None:
    return value if isinstance(value, Response | None) else Response.load(value)


def _frequency_or_none(frequency: float | None) -> float | None:
    return None if frequency is None else checks.positive("frequency", frequency)


def _check_size(archive: zipfile.ZipFile) -> None:
    if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
        raise ValueError(f"it unpacks to more than the limit of {MOST_BYTES // 2**20} MiB")


def _entry(archive: zipfile.ZipFile, name: str, kinds: str, *shape: int | None) -> np.ndarray:
    """Return one array. Its header is believed only as far as the bytes behind it go."""
    try:
        with archive.open(f"{name}.npy") as stream:
            np.lib.format.read_magic(stream)
            found, is_fortran, kind = np.lib.format.read_array_header_1_0(stream)
            data = stream.read(MOST_BYTES)
    except KeyError:
        raise ValueError(f'it has no "{name}"') from None
    except (TokenError, SyntaxError):
        raise ValueError(f'"{name}" is damaged') from None
    fits = len(found) == len(shape) and all(want in (None, got) for want, got in zip(shape, found))
    if kind.kind not in kinds or not fits or math.prod(found) * kind.itemsize != len(data):
        raise ValueError(f'"{name}" has the wrong type or size: {kind}, {found}')
    values = np.frombuffer(data, kind).reshape(found, order="F" if is_fortran else "C")
    if kind.kind != "U" and not np.all(np.abs(values) < 1e30):
        raise ValueError(f'"{name}" must be finite')
    return values


def _read(archive: zipfile.ZipFile) -> tuple[Array, list[Pattern]]:
    if "format.npy" not in archive.namelist() or _entry(archive, "format", "U") != FORMAT:
        raise ValueError(f'"format" must be "{FORMAT}"')
    if (version := _entry(archive, "version", "iu")) != VERSION:
        raise ValueError(f"this release reads version {VERSION}, not {version}")
    array = Array(_entry(archive, "positions", "f", None, 3))
    frequencies = _entry(archive, "frequencies_hz", "f", None)
    checks.whole("the number of frequencies", len(frequencies), 1, model.MAX_FREQUENCIES)
    if not np.all(np.diff(frequencies, prepend=0) > 0):
        raise ValueError("its frequencies must be above 0, and rise")
    return array, [_pattern(archive, len(array), *item) for item in enumerate(frequencies.tolist())]


def _pattern(archive: zipfile.ZipFile, size: int, index: int, frequency: float) -> Pattern:
    gains = _entry(archive, f"gains_{index}", "c", size)
    coupling = _entry(archive, f"coupling_{index}", "c", size, size)
    harmonics = _entry(archive, f"harmonics_{index}", "c", None, size)
    elevations = _entry(archive, f"error_elevations_deg_{index}", "f", None)
    errors = _entry(archive, f"errors_{index}", "f", len(elevations), None)
    seen = _entry(archive, f"elevation_range_deg_{index}", "f", 2)
    if not (np.all(np.abs(gains) > 1e-30) and coupling.any()):
        raise ValueError("its gains and its coupling must not be zero")
    if len(harmonics) not in {(degree + 1) ** 2 for degree in range(MAX_DEGREE + 1)}:
        raise ValueError(f"its harmonics must fill each degree, up to {MAX_DEGREE} at most")
    if len(elevations) < 2 or np.any(np.diff(elevations) <= 0) or seen[0] > seen[1]:
        raise ValueError("its elevations must rise")
    if not errors.size or errors.min() < 0 or errors.max() > 1:
        raise ValueError("its errors must be from 0 to 1")
    limits = checks.pair("its elevation range", seen, -90, 90)
    return Pattern(
        frequency, gains, Shape(coupling, harmonics), ErrorMap(elevations, errors), limits
    )
