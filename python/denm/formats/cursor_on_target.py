"""Fixes and bearing lines as Cursor on Target 2.0 events, which TAK's maps show."""

import math
from datetime import datetime, timezone
from typing import NamedTuple
from xml.etree import ElementTree

from ..model.fix import HELD_SHARE, BearingLine, Fix, Situation
from .xml_text import child

_UNKNOWN = 9999999
_SIGMAS_IN_ELLIPSE = math.sqrt(-2 * math.log(1 - HELD_SHARE))
_RED, _FAINT_RED, _AMBER = -0x00C3C4, 0x40FF3C3C, -0x004BAC  # signed ARGB
_OUTLINE_STEP = 4  # so that an event fits in one packet


class Item(NamedTuple):
    """One thing on the map, without its times."""

    type: str
    latitude_deg: float
    longitude_deg: float
    error_m: float
    detail: str


def _detail(name: str, remarks: str, **values: object) -> ElementTree.Element:
    detail = ElementTree.Element("detail")
    child(detail, "contact", callsign=name)
    child(detail, "remarks", remarks)
    for tag, value in values.items():
        child(detail, tag, value=value)
    return detail


def _item(kind: str, at: Fix | BearingLine, error_m: float, detail: ElementTree.Element) -> Item:
    text = ElementTree.tostring(detail, "unicode")
    return Item(kind, at.latitude_deg, at.longitude_deg, error_m, text)


def _marker(fix: Fix) -> Item:
    remarks = (
        f"95% within {fix.semi_major_m:.0f} m by {fix.semi_minor_m:.0f} m, along "
        f"{fix.orientation_deg:.0f} deg; {fix.bearing_count} bearings"
    )
    return _item("a-u-G", fix, fix.semi_major_m / _SIGMAS_IN_ELLIPSE, _detail(fix.label(), remarks))


def _outline(fix: Fix) -> Item:
    style = {"strokeColor": _RED, "strokeWeight": 2.0, "fillColor": _FAINT_RED}
    detail = _detail(f"{fix.label()}, 95%", "", labels_on="false", **style)
    for latitude, longitude in [*zip(*fix.outline())][::_OUTLINE_STEP]:
        child(detail, "link", point=f"{latitude:.6f},{longitude:.6f}")
    return _item("u-d-f", fix, _UNKNOWN, detail)


def _arrow(line: BearingLine, length_m: float) -> Item:
    detail = _detail(
        line.label(),
        f"{line.bearing_deg:.1f} +- {line.std_deg:.1f} deg; {line.status}",
        range=round(length_m, 1),
        bearing=round(line.bearing_deg, 2),
        inclination=0.0,
        rangeUnits=1,  # metres
        bearingUnits=0,  # degrees
        northRef=0,  # true
        strokeColor=_AMBER,
        strokeWeight=2.0,
    )
    return _item("u-rb-a", line, _UNKNOWN, detail)


def items(situation: Situation, name: str, with_lines: bool) -> dict[str, Item]:
    """Return what to show, by uid. A uid that comes again moves its item."""
    shown = {}
    for fix in situation.fixes:
        shown[f"{name}.{fix.fix_id}"] = _marker(fix)
        shown[f"{name}.{fix.fix_id}.ellipse"] = _outline(fix)
    for line, length in zip(situation.lines * with_lines, situation.line_lengths_m()):
        uid = f"{name}.{line.fix_id}.bearing.{line.station or ''}"
        while uid in shown:  # stations without a name
            uid += "+"
        shown[uid] = _arrow(line, length)
    return shown


def _stamp(time: float) -> str:
    return datetime.fromtimestamp(time, timezone.utc).strftime("%Y-%m-%dT%H:%M:%S.%f")[:-3] + "Z"


def event(uid: str, item: Item, now: float, stale: float) -> bytes:
    times = {"time": _stamp(now), "start": _stamp(now), "stale": _stamp(stale)}
    kinds = {"version": "2.0", "uid": uid, "type": item.type, "how": "m-f"}  # machine, fused
    root = child(ElementTree.Element("events"), "event", None, **kinds, **times)
    place = {"lat": f"{item.latitude_deg:.7f}", "lon": f"{item.longitude_deg:.7f}"}
    child(root, "point", None, **place, hae=_UNKNOWN, ce=round(item.error_m, 1), le=_UNKNOWN)
    root.append(ElementTree.fromstring(item.detail))
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "utf-8")
