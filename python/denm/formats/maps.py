"""Fixes, bearing lines and routes as GeoJSON (RFC 7946) and KML 2.2."""

import html
import itertools
from collections.abc import Iterator, Mapping
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import ArrayLike

from ..model.fix import Situation
from .xml_text import child

VERSION = 1
Routes = Mapping[Any, ArrayLike]
"""For each station's name, or None, its (latitude, longitude) in order."""
_DECIMALS = 7  # a centimetre
_KML_COLOURS = {"fix": "3c3cff", "ellipse": "3c3cff", "bearing": "54b4ff", "route": "ffc259"}  # bgr

Point = list[float]


def _clipped(points: list[Point], edge: float, is_ring: bool) -> list[list[Point]]:
    """Return the pieces on the near side of the meridian `edge`, which is 180 or -180."""
    pieces: list[list[Point]] = [[points[0]]] if points[0][0] / edge <= 1 else [[]]
    for (x, y), (to_x, to_y) in itertools.pairwise(points):
        was_in, is_in = x / edge <= 1, to_x / edge <= 1
        if was_in != is_in:
            if is_in and not is_ring:
                pieces.append([])
            pieces[-1].append([edge, y + (to_y - y) * (edge - x) / (to_x - x)])
        if is_in:
            pieces[-1].append([to_x, to_y])
    closed = [piece + piece[:1] * (is_ring and piece[0] != piece[-1]) for piece in pieces if piece]
    return [piece for piece in closed if len(piece) > (3 if is_ring else 1)]


def _cut(latitudes: np.ndarray, longitudes: np.ndarray, is_ring: bool) -> list[list[Point]]:
    """Return a line or a ring in pieces, none of which crosses the antimeridian."""
    longitudes = np.unwrap(longitudes, period=360)
    points = np.c_[longitudes, latitudes]
    if is_ring and abs(longitudes[-1] - longitudes[0]) > 180:  # it goes round a pole
        pole = np.copysign(90, latitudes[0])
        points = np.r_[points, [[longitudes[-1], pole], [longitudes[0], pole]], points[:1]]
    turns = np.floor((longitudes + 180) / 360)
    return [
        np.round(piece, _DECIMALS).tolist()
        for turn in np.unique(turns)
        for half in _clipped((points - [360 * turn, 0]).tolist(), 180, is_ring)
        for piece in _clipped(half, -180, is_ring)
    ]


def _geometry(kind: str, latitudes: np.ndarray, longitudes: np.ndarray) -> dict[str, Any]:
    pieces: list[Any] = _cut(latitudes, longitudes, kind == "Polygon")
    if kind == "Polygon":
        pieces = [[ring] for ring in pieces]
    if len(pieces) == 1:
        return {"type": kind, "coordinates": pieces[0]}
    return {"type": f"Multi{kind}", "coordinates": pieces}


def _point(latitude: float, longitude: float) -> dict[str, Any]:
    return {"type": "Point", "coordinates": np.round([longitude, latitude], _DECIMALS).tolist()}


def _features(situation: Situation, routes: Routes) -> Iterator[tuple[dict, dict]]:
    for fix in situation.fixes:
        yield _point(*fix[:2]), {"kind": "fix", "name": fix.label(), **fix._asdict()}
    for fix in situation.fixes:
        about = {
            "name": f"{fix.label()}, 95%",
            "fix_id": fix.fix_id,
            "frequency_hz": fix.frequency_hz,
        }
        yield _geometry("Polygon", *fix.outline()), {"kind": "ellipse", **about}
    for line, length in zip(situation.lines, situation.line_lengths_m()):
        about = {"kind": "bearing", "name": line.label(), **line._asdict()}
        yield _geometry("LineString", *line.path(length)), about
    for station, route in routes.items():
        route = np.reshape(route, (-1, 2))
        if len(route):  # a line needs two points, even if they are the same
            about = {"kind": "route", "name": station or "route", "station": station}
            yield _geometry("LineString", *np.r_[route, route[-1:]][: max(len(route), 2)].T), about


def geojson(situation: Situation, routes: Routes | None = None) -> dict[str, Any]:
    """Return a collection of the fixes, best first, then their ellipses, the lines, the routes."""
    features = [
        {"type": "Feature", "geometry": geometry, "properties": properties}
        for geometry, properties in _features(situation, routes or {})
    ]
    return {"type": "FeatureCollection", "denm_version": VERSION, "features": features}


def _add_shape(parent: ElementTree.Element, kind: str, coordinates: Any) -> None:
    if kind.startswith("Multi"):
        group = child(parent, "MultiGeometry")
        for piece in coordinates:
            _add_shape(group, kind.removeprefix("Multi"), piece)
        return
    shape = child(parent, kind)
    if kind == "Point":
        coordinates = [coordinates]
    else:
        child(shape, "tessellate", "1")  # follow the ground
    if kind == "Polygon":
        shape, coordinates = child(child(shape, "outerBoundaryIs"), "LinearRing"), coordinates[0]
    child(shape, "coordinates", " ".join(f"{x:.7f},{y:.7f}" for x, y in coordinates))


def kml(situation: Situation, routes: Routes | None = None) -> str:
    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = child(root, "Document")
    child(document, "name", "Fixes")
    for kind, colour in _KML_COLOURS.items():
        style = child(document, "Style", id=kind)
        child(child(style, "IconStyle"), "color", f"ff{colour}")
        outline = child(style, "LineStyle")
        child(outline, "color", f"ff{colour}")
        child(outline, "width", "2")
        child(child(style, "PolyStyle"), "color", f"40{colour}")
    child(
        child(child(document, "ExtendedData"), "Data", name="denm_version"), "value", str(VERSION)
    )
    for geometry, properties in _features(situation, routes or {}):
        mark = child(document, "Placemark")
        # Viewers show these as HTML, so markup in a station's name is escaped once more.
        child(mark, "name", html.escape(properties.pop("name"), quote=False))
        child(mark, "styleUrl", f"#{properties['kind']}")
        data = child(mark, "ExtendedData")
        for name, value in properties.items():
            if value is not None:
                child(child(data, "Data", name=name), "value", html.escape(str(value), quote=False))
        _add_shape(mark, geometry["type"], geometry["coordinates"])
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'
