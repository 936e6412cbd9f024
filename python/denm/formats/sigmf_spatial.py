"""What SigMF's captures say of the antennas: their geometry, attitude, place and phases."""

import math
import warnings
from collections.abc import Callable, Sequence
from itertools import pairwise
from operator import itemgetter
from typing import Any

import numpy as np

from ..model import checks
from ..model.array import Array
from ..model.positions import NO_HEADING, OK, Position, on_compass
from .recording import Aperture, changes_in
from .sigmf_files import Fields

NO_PLACE = "the recording holds no place"
_SUDDEN_TURN_DEG = 2.0  # a window across less than this is within the error bars of either side

Captures = Sequence[tuple[int, Fields]]
"""Each with its first sample."""


def _angle(fields: Fields, key: str) -> float | None:
    return None if fields.get(key) is None else checks.number(key, fields[key])


def heading_of(capture: Fields) -> float | None:
    """The bearing object wins, as the extension rules for annotations."""
    azimuth = _angle(capture.get("spatial:aperture_bearing") or {}, "azimuth")
    return _angle(capture, "spatial:aperture_azimuth") if azimuth is None else azimuth


def _place_of(fields: Fields) -> tuple[float, float] | None:
    """A receiver without a fix writes 0, 0."""
    if not (point := fields.get("core:geolocation")):
        return None
    try:
        longitude, latitude = point["coordinates"][:2]
        place = (
            checks.number("its latitude", latitude, -90, 90),
            checks.number("its longitude, which comes first,", longitude, -180, 180),
        )
    except (ValueError, TypeError, KeyError):
        warnings.warn("core:geolocation is ignored unless it is a GeoJSON point", stacklevel=2)
        return None
    return place if any(place) else None


def steps_of(info: Fields, captures: Captures) -> list[tuple[int, Position]]:
    """Return each capture's place and heading. One that states none keeps the one before."""
    steps, heading, place = [], None, None
    for start, capture in captures:
        heading = heading if (stated := heading_of(capture)) is None else on_compass(stated)
        has_own = "core:geolocation" in capture
        place = _place_of(capture) if has_own else _place_of(info) or place
        status = NO_PLACE if place is None else NO_HEADING if heading is None else OK
        latitude, longitude = place or (None, None)
        steps.append((start, Position(None, latitude, longitude, heading, None, status, True)))
    steps = changes_in(steps)
    return [] if len(steps) == 1 and place is None else steps


def _geometry(
    listed: Sequence[list[Fields]], shared: Fields, rows: Sequence[int] | None, count: int
) -> Array | None:
    """Each stream may list the whole array or its own elements; the collection comes last.

    `rows` are the channels' places in the whole array, if the streams say.
    """
    own = [element for elements in listed for element in elements]
    wholes = [next(filter(None, listed), []), shared.get("spatial:element_geometry", [])]
    first, last = (
        [whole[m] for m in rows] if rows and len(whole) > max(count, *rows) else whole
        for whole in wholes
    )
    for elements in (own, first, last):
        if len(elements) == count > 1 and all("point" in element for element in elements):
            try:
                return Array([element["point"] for element in elements])
            except ValueError as error:
                warnings.warn(f"the recording's geometry is unusable: {error}", stacklevel=2)
    return None


def apertures_of(
    streams: Sequence[Captures], shared: Fields, rows: Sequence[int] | None, count: int
) -> list[Aperture]:
    """Return the geometry and the attitude wherever they change."""
    news = [(start, m, capture) for m, stream in enumerate(streams) for start, capture in stream]
    listed: list[list[Fields]] = [[] for _ in streams]
    latest: dict[int, tuple[list[list[Fields]], float, float]] = {}
    tilt, roll = 0.0, 0.0
    for start, m, capture in sorted(news, key=itemgetter(0)):
        listed[m] = capture.get("spatial:element_geometry", listed[m])
        stated = _angle(capture.get("spatial:aperture_bearing") or {}, "elevation")
        tilt = tilt if stated is None else stated
        stated = _angle(capture, "spatial:aperture_rotation")
        roll = roll if stated is None else stated
        latest[start] = (list(listed), tilt, roll)
    apertures = [
        Aperture(start, _geometry(lists, shared, rows, count), tilt, roll)
        for start, lists, tilt, roll in changes_in([(at, *state) for at, state in latest.items()])
    ]
    # Geometry that only a later capture gives held from the start.
    known = next((aperture.array for aperture in apertures if aperture.array), None)
    return changes_in([aperture._replace(array=aperture.array or known) for aperture in apertures])


def sudden_changes(
    steps: Sequence[tuple[int, Position]], apertures: Sequence[Aperture]
) -> list[int]:
    """Return the samples that no window should span."""

    def differ(a: float | None, b: float | None) -> bool:
        return a != b and (
            a is None or b is None or abs((a - b + 180) % 360 - 180) > _SUDDEN_TURN_DEG
        )

    turns = [at for (_, a), (at, b) in pairwise(steps) if differ(a.heading_deg, b.heading_deg)]
    return turns + [
        b.offset
        for a, b in pairwise(apertures)
        if a.array != b.array or differ(a.tilt_deg, b.tilt_deg) or differ(a.roll_deg, b.roll_deg)
    ]


def phase_aligned(
    read: Callable[[int, int], np.ndarray], captures: Captures, name: str
) -> Callable[[int, int], np.ndarray]:
    """Return a reader that undoes each capture's phase offset."""
    stated = [(start, _angle(capture, "spatial:phase_offset")) for start, capture in captures]
    if any(a and b is None for (_, a), (_, b) in pairwise(stated)):
        warnings.warn(
            f"a later capture of {name} leaves out spatial:phase_offset, which makes it 0 there",
            stacklevel=2,
        )
    starts, offsets = np.array(changes_in([(at, offset or 0.0) for at, offset in stated])).T
    if not offsets.any():
        return read
    turns = np.exp(-1j * np.radians(offsets)).astype(np.complex64)

    def read_aligned(start: int, count: int) -> np.ndarray:
        which = np.searchsorted(starts[1:], np.arange(start, start + count), side="right")
        with np.errstate(all="ignore"):
            return read(start, count) * turns[which]

    return read_aligned


def beacon_of(calibration: Any) -> tuple[float, float] | None:
    """Return the direction of a capture's reference, in our angles."""
    bearing = calibration.get("bearing") or {}
    if (azimuth := _angle(bearing, "azimuth")) is not None:
        return on_compass(-azimuth), _angle(bearing, "elevation") or 0.0
    point = (calibration.get("cal_geometry") or {}).get("point")
    if not point or not any(point):
        return None
    x, y, z = (checks.number("cal_geometry", value) for value in point)
    warnings.warn(
        f"the reference is {math.hypot(x, y, z):.3g} m away (cal_geometry), and is taken as "
        "distant: that holds only well beyond the array's own size",
        stacklevel=2,
    )
    return on_compass(math.degrees(math.atan2(y, x))), math.degrees(math.atan2(z, math.hypot(x, y)))
