"""Solves a channel's rows, and words the answer as fixes and bearing lines."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..model.fix import BearingLine, Fix, Situation
from .memory import as_rows, on_plane
from .plane import Plane, residuals
from .sightings import Sightings, by_second
from .solving import Transmitter, solve

_SAME_TRANSMITTER = np.radians(12)
_PAUSE_S, _MOVED_ON_M = 50.0, 50.0
_MOST_LINES = 16  # for each transmitter


def _known(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def _numbered(
    plane: Plane,
    sightings: Sightings,
    found: list[Transmitter],
    before: Situation,
    ids: Iterator[int],
) -> list[int]:
    """Give each transmitter the number of the earlier one that agrees with it best."""
    misses: dict[int, list[np.ndarray]] = {}
    for line in before.lines:
        place = np.array([[line.latitude_deg], [line.longitude_deg], [line.bearing_deg]])
        if plane.reaches(*place[:2])[0]:
            miss = np.abs(residuals(*plane.lines(*place), [one.point for one in found])[0][:, 0])
            misses.setdefault(line.fix_id, []).append(miss)
    costs = {number: np.median(miss, axis=0) for number, miss in misses.items()}
    shares = np.array([one.share / one.share.sum() for one in found])
    for fix in before.fixes:  # a place says more than its latest bearings
        place = np.array([[fix.latitude_deg], [fix.longitude_deg], [0.0]])
        if plane.reaches(*place[:2])[0]:
            miss = residuals(sightings.start, sightings.direction, plane.lines(*place)[0][0])[0]
            own = residuals(sightings.start, sightings.direction, [one.point for one in found])[0]
            costs[fix.fix_id] = np.abs(np.sum(shares * (np.abs(miss) - np.abs(own)), axis=1))
    table = np.minimum(np.reshape([*costs.values()], (-1, len(found))), _SAME_TRANSMITTER)
    kept = {
        new: [*costs][old]
        for old, new in zip(*linear_sum_assignment(table))
        if table[old, new] < _SAME_TRANSMITTER or table.shape == (1, 1)
    }
    return [kept.get(index) or next(ids) for index in range(len(found))]


def _fix(plane: Plane, found: Transmitter) -> Fix:
    centre, axes = found.place.centre, found.place.axes
    on_ground = plane.on_ground(centre, axes / np.abs(axes)) * np.abs(axes)
    turn, sizes, _ = np.linalg.svd([on_ground.real, on_ground.imag])
    orientation = (math.degrees(math.atan2(turn[1, 0], turn[0, 0])) + 360) % 180
    latitude, longitude = map(float, plane.place(centre))
    return Fix(latitude, longitude, float(sizes[0]), float(sizes[1]), orientation)


def _latest_of_each_visit(sightings: Sightings, share: np.ndarray) -> np.ndarray:
    """Return each station's last row, and those after which it fell silent and moved on."""
    own = np.flatnonzero(share >= share.max() / 2)
    own = own[np.lexsort((sightings.time[own], sightings.station[own]))]
    time, station, start = (np.diff(column[own]) for column in sightings[:3])
    is_last = np.r_[station != 0, True]
    has_left = np.r_[(time > _PAUSE_S) & (np.abs(start) > _MOVED_ON_M), False]
    order = np.lexsort((-sightings.time[own], ~is_last))
    return own[order[(is_last | has_left)[order]][:_MOST_LINES]]


def situation_of(
    rows: np.ndarray,
    bias_deg: float,
    names: dict[int, str | None],
    before: Situation,
    ids: Iterator[int],
) -> Situation:
    if not len(rows):
        return Situation()
    plane, sightings = on_plane(rows)
    sightings = by_second(sightings)
    found = solve(sightings, math.radians(bias_deg))
    fixes, lines = [], []
    for one, fix_id in zip(found, _numbered(plane, sightings, found, before, ids)):
        heard = one.share * sightings.bearings
        first = sightings.frequency[heard.argmax()]
        frequency = _known(first + np.average(sightings.frequency - first, weights=heard).round())
        latest = as_rows(plane, sightings.rows(_latest_of_each_visit(sightings, one.share)))
        lines += [
            BearingLine(
                float(row["latitude"]),
                float(row["longitude"]),
                float(row["bearing"]),
                math.degrees(math.sqrt(row["bearings"] / row["precision"])),
                fix_id,
                frequency,
                float(row["time"]),
                names.get(int(row["station"])),
                one.status,
            )
            for row in latest
        ]
        if one.status == "ok":
            fixes.append(
                _fix(plane, one)._replace(
                    fix_id=fix_id,
                    frequency_hz=frequency,
                    bearing_count=round(float(heard.sum())),
                    time=float(latest["time"][0]),
                    ambiguous=one.ambiguous,
                )
            )
    return Situation(tuple(fixes), tuple(lines))
