"""Reading text that people saved, and writing files that a crash cannot leave half done."""

import codecs
import contextlib
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

FilePath = str | os.PathLike[str]
STANDARD_OUTPUT = "standard output"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise ValueError(f"{name} must be the path of a file, not {value!r}")
    return Path(value).expanduser()


def by_number(name: object) -> str:
    """A key that sorts 2 before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(name))


def check_folder_of(path: Path) -> None:
    if not path.parent.is_dir():
        raise FileNotFoundError(f"the folder {path.parent} does not exist")


def read_text(path: Path, most_bytes: int) -> str:
    """Decode a file whose meaning lies in its ASCII, whatever encoding it was saved in."""
    with path.open("rb") as file:
        data = file.read(most_bytes + 1)
    return decode_text(data, str(path), most_bytes)


def decode_text(data: bytes, name: str, most_bytes: int) -> str:
    if len(data) > most_bytes:
        raise ValueError(f"{name} is larger than the limit of {most_bytes // 2**20} MiB")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    text = data.decode(encoding, errors="replace").rstrip("\x1a")
    if "\0" in text:
        raise ValueError(f"{name} is not a text file")
    return text.replace("\ufeff", "")


@contextlib.contextmanager
def naming(path: FilePath, *stand_ins: Path) -> Iterator[None]:
    """Put this name on an error that has none, such as a full disk's, or that has a stand-in's."""
    try:
        yield
    except OSError as error:
        if error.errno and str(error.filename) in map(str, (None, *stand_ins)):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which takes the place of `path` only once it is whole."""
    if path.exists() and not path.is_file():  # a pipe or a device must stay what it is
        with naming(path):
            yield path
        return
    target = path.resolve()
    check_folder_of(target)
    scratch = target.with_name(f".{secrets.token_hex(4)}.{target.name}")
    try:
        with naming(path, scratch):
            yield scratch
            with scratch.open("r+b") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
    finally:
        with contextlib.suppress(OSError):  # a read-only disk refuses even if there is none
            scratch.unlink()


def write_atomically(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
