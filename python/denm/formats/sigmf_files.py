"""Finds the streams of a SigMF recording: on their own, in a collection, or in an archive."""

import json
import posixpath
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .files import by_number, decode_text
from .sigmf_names import sibling, with_ending
from .stored import Stored, members_of

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
_MOST_METADATA_BYTES = 2**28

Fields = dict[str, Any]
Finder = Callable[[str], Stored | None]
"""Returns the file of this name beside a metadata file, if there is one."""


class Stream(NamedTuple):
    name: str
    info: Fields
    captures: list[Fields]
    annotations: list[Fields]
    data: Stored


def _plain_number(text: str) -> float:
    """Some writers give 5.0 for a count."""
    number = float(text)
    return int(number) if number.is_integer() else number


def _document(stored: Stored) -> Any:
    data = stored.read(0, _MOST_METADATA_BYTES + 1)
    text = decode_text(data, "its metadata", _MOST_METADATA_BYTES)
    return json.loads(text, parse_float=_plain_number)


def _stream(stem: str, find: Finder) -> Stream:
    if (meta := find(stem + META)) is None:
        raise ValueError(f"its metadata, {stem + META}, is missing")
    document = _document(meta)
    info = document["global"]
    data_name = info.get("core:dataset") or stem + DATA
    if (data := find(data_name)) is None:
        raise ValueError(f"its samples, {data_name}, are missing")
    captures = document.get("captures") or [{"core:sample_start": 0}]
    return Stream(meta.name, info, captures, document.get("annotations") or [], data)


def _collection(stored: Stored, find: Finder) -> tuple[list[Stream], Fields]:
    shared = _document(stored)["collection"]
    names = [s["name"] if isinstance(s, dict) else s[0] for s in shared["core:streams"]]
    return [_stream(name.removesuffix(META).removesuffix(DATA), find) for name in names], shared


def _in_folder(folder: Path) -> Finder:
    return lambda name: Stored.file(folder / name) if (folder / name).is_file() else None


def _are_one_array(streams: Sequence[Stream]) -> bool:
    indices = {stream.info.get("spatial:channel_index") for stream in streams}
    return len(streams) == 1 or (None not in indices and len(indices) == len(streams))


def _archive(path: Path, member: str | None) -> tuple[list[Stream], Fields]:
    members = {posixpath.normpath(name): stored for name, stored in members_of(path).items()}

    def beside(neighbour: str) -> Finder:
        def find(name: str) -> Stored | None:
            near = members.get(posixpath.join(posixpath.dirname(neighbour), name))
            anywhere = [stored for at, stored in members.items() if f"/{at}".endswith(f"/{name}")]
            return near or (anywhere[0] if len(anywhere) == 1 else None)

        return find

    def stem(name: str) -> str:
        return posixpath.splitext(posixpath.basename(name))[0]

    every = sorted((name for name in members if name.endswith((META, COLLECTION))), key=by_number)
    names = [name for name in every if member in (None, stem(name), posixpath.splitext(name)[0])]
    collections = [name for name in names if name.endswith(COLLECTION)]
    if len(collections) == 1:
        return _collection(members[collections[0]], beside(collections[0]))
    streams = [] if collections else [_stream(stem(name), beside(name)) for name in names]
    if streams and _are_one_array(streams):
        return streams, {}
    if not every:
        raise ValueError("it holds no recording")
    stems = [stem(name) for name in collections or every]
    choices = stems if len(set(stems)) == len(stems) else [posixpath.splitext(n)[0] for n in every]
    raise ValueError(f"it holds the recordings {', '.join(choices)}; choose one with --member")


def find_streams(paths: Sequence[Path], member: str | None) -> tuple[list[Stream], Fields]:
    """Return the streams, and what their collection says of them."""
    paths = [with_ending(path) for path in paths]
    for path in paths:
        path.stat()  # says so if it is missing
    if collection := next((path for path in paths if path.suffix == COLLECTION), None):
        streams, shared = _collection(Stored.file(collection), _in_folder(collection.parent))
        own = {collection, *(Path(stream.name) for stream in streams)}
        if stray := next((p for p in paths if not {p, sibling(p, META)} & own), None):
            raise ValueError(f"{stray} is no part of {collection}; give one recording at a time")
        return streams, shared
    streams, shared = [], {}
    for path in paths:
        if path.suffix in (META, DATA):
            streams.append(_stream(path.stem, _in_folder(path.parent)))
        else:
            found, shared = _archive(path, member)
            streams += found
    return streams, shared
