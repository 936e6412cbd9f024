"""Runs of bytes on disk: whole files, or the members of an archive."""

import contextlib
import lzma
import shutil
import struct
import tarfile
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

from .files import naming

_ZIP_HEADER = struct.Struct("<26xHH")  # ends with the lengths of what lies before the content
_DAMAGE = (
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    struct.error,
    EOFError,
    RuntimeError,  # a password, or a method that Python lacks
)


class Stored(NamedTuple):
    name: str
    path: Path
    start: int
    size: int
    keeper: Any = None
    """The file lasts for as long as this does."""

    @classmethod
    def file(cls, path: Path) -> "Stored":
        return cls(str(path), path, 0, path.stat().st_size)

    def read(self, offset: int, count: int) -> bytes:
        """Return fewer bytes only at the end."""
        count = max(min(count, self.size - offset), 0)
        with self.path.open("rb") as file:
            file.seek(self.start + min(offset, self.size))
            data = file.read(count)
        if len(data) < count:
            raise OSError(f"{self.name} has become shorter since it was opened")
        return data

    def after(self, offset: int) -> "Stored":
        return self._replace(start=self.start + offset, size=max(self.size - offset, 0))


class _Unpacked:
    """Compressed members, one after another in a temporary file, so that memory stays flat."""

    def __init__(self) -> None:
        self._path: Path | None = None

    def add(self, name: str, content: IO[bytes]) -> Stored:
        if self._path is None:
            self._path = Path(tempfile.mkdtemp(prefix="denm-")) / "unpacked"
            weakref.finalize(self, shutil.rmtree, self._path.parent, ignore_errors=True)
        with content, naming(self._path), self._path.open("ab") as file:
            start = file.tell()
            while data := _unpack_some(content):
                file.write(data)
            return Stored(name, self._path, start, file.tell() - start, self)


def _unpack_some(content: IO[bytes]) -> bytes:
    try:
        return content.read(2**20)
    except OSError as error:  # gzip and bzip2 report damage so
        raise EOFError(error) from None


def _tar_members(path: Path) -> Iterator[Stored]:
    unpacked = _Unpacked()
    try:
        archive, is_plain = tarfile.TarFile.open(path, "r:"), True
    except tarfile.ReadError:
        archive, is_plain = tarfile.TarFile.open(path), False
    with archive:
        for member in archive:
            if member.isfile() and is_plain and not member.issparse():
                yield Stored(member.name, path, member.offset_data, member.size)
            elif member.isfile() and (content := archive.extractfile(member)):
                yield unpacked.add(member.name, content)


def _zip_members(path: Path) -> Iterator[Stored]:
    unpacked, whole = _Unpacked(), Stored.file(path)
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            with archive.open(member) as content:
                if member.compress_type == zipfile.ZIP_STORED:
                    lengths = _ZIP_HEADER.unpack(whole.read(member.header_offset, _ZIP_HEADER.size))
                    start = member.header_offset + _ZIP_HEADER.size + sum(lengths)
                    size = min(member.file_size, whole.size - start)
                    yield Stored(member.filename, path, start, size)
                else:
                    yield unpacked.add(member.filename, content)


def members_of(path: Path) -> dict[str, Stored]:
    """Return the files in a tar or zip archive, by name."""
    list_members = _zip_members if Stored.file(path).read(0, 4) == b"PK\3\4" else _tar_members
    try:
        with contextlib.closing(list_members(path)) as members:  # type: ignore[type-var]
            # macOS adds a hidden twin of each file.
            return {m.name: m for m in members if not Path(m.name).name.startswith("._")}
    except (*_DAMAGE, OSError) as error:
        if isinstance(error, OSError) and error.filename:
            raise
        raise ValueError(f"it is truncated, or not an archive: {error}") from None
