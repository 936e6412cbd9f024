"""The picture under the map: none, the user's MBTiles file, or a tile server's."""

import contextlib
import html
import re
import sqlite3
from pathlib import Path
from typing import Any

from ..formats.files import FilePath, as_path

_TEMPLATE = re.compile(r"(https?://)(\{s\}\.)?([A-Za-z0-9.-]+(?::\d+)?)/\S*")
_FIELDS = {"x", "y", "z"}
_DEEPEST_ZOOM, _USUAL_DEEPEST_ZOOM = 24, 19
_LONGEST_CREDIT = 200  # characters
_SIGNATURES = {b"\x89PNG": "image/png", b"\xff\xd8\xff": "image/jpeg", b"RIFF": "image/webp"}


def _media_type(data: Any) -> str | None:
    start = data[:4] if isinstance(data, bytes) else b""
    return next((kind for mark, kind in _SIGNATURES.items() if start.startswith(mark)), None)


class Tiles:
    """No tiles."""

    layer: dict[str, Any] | None = None
    """What the page needs to show them."""
    origin = ""
    """Whence the browser may load pictures, besides us."""

    def tile(self, zoom: int, column: int, row: int) -> tuple[bytes, str] | None:
        """Return a picture and its media type. Rows count from the north."""
        return None


class _TileServer(Tiles):
    def __init__(self, template: str) -> None:
        found, fields = _TEMPLATE.fullmatch(template), set(re.findall(r"\{-?(\w*)\}", template))
        if not (found and _FIELDS <= fields <= _FIELDS | {"s", "r"}):
            example = "https://example.org/{z}/{x}/{y}.png"
            raise ValueError(f"tiles must be an address such as {example}, not {template!r}")
        scheme, has_mirrors, host = found.groups()
        self.origin = f"{scheme}{'*.' if has_mirrors else ''}{host}"
        credit = "© OpenStreetMap contributors" if "openstreetmap" in host else f"Map: {host}"
        self.layer = {"address": template, "zooms": [0, _USUAL_DEEPEST_ZOOM], "credit": credit}


class _TileFile(Tiles):
    def __init__(self, path: Path) -> None:
        path.open("rb").close()  # SQLite's own error names neither the file nor the cause
        self._uri = f"{path.resolve().as_uri()}?mode=ro"
        try:
            (sample,) = self._ask("SELECT tile_data FROM tiles LIMIT 1")
            # Asked apart, each is one look into the index.
            zooms = [self._ask(f"SELECT {end}(zoom_level) FROM tiles")[0] for end in ("MIN", "MAX")]
            (credit,) = self._ask("SELECT value FROM metadata WHERE name = 'attribution'")
        except sqlite3.Error as error:
            raise ValueError(f"{path} is not an MBTiles file: {error}") from None
        if not (_media_type(sample) and all(isinstance(zoom, int) for zoom in zooms)):
            raise ValueError(f"{path} must hold PNG, JPEG or WebP tiles; vector tiles will not do")
        credit = html.unescape(re.sub("<[^<>]*>", "", str(credit or "")))[:_LONGEST_CREDIT]
        self.layer = {"address": None, "zooms": zooms, "credit": credit}

    def _ask(self, query: str, *values: int) -> tuple[Any]:
        with contextlib.closing(sqlite3.connect(self._uri, uri=True)) as database:
            return database.execute(query, values).fetchone() or (None,)

    def tile(self, zoom: int, column: int, row: int) -> tuple[bytes, str] | None:
        if zoom > _DEEPEST_ZOOM:
            return None
        query = "SELECT tile_data FROM tiles WHERE zoom_level=? AND tile_column=? AND tile_row=?"
        try:
            (data,) = self._ask(query, zoom, column, 2**zoom - 1 - row)  # its rows count northward
        except sqlite3.Error:  # such as a memory stick pulled out
            return None
        return (data, kind) if (kind := _media_type(data)) else None


def open_tiles(source: FilePath | None) -> Tiles:
    if not source:
        return Tiles()
    if isinstance(source, str) and "://" in source:
        return _TileServer(source.strip())
    return _TileFile(as_path("tiles", source))
