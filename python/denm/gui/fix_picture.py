"""A hunt as one picture: the whole map, and each ellipse from close by."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ..formats.files import replacing
from ..model import places
from ..model.bearing import Bearing
from ..model.fix import Fix, Situation
from ..tracking.plane import Plane, residuals
from ..tracking.survey import Survey
from . import sky
from .picture import STYLE

_MOST_CLOSE_UPS, _MOST_LABELS = 6, 16
_FEW_BEARINGS = 40
_SAME_CHANNEL_HZ = 10e3


def _plain(text: str) -> str:
    return text.replace("$", r"\$")


def _colour(index: int) -> str:
    return sky.COLOURS[index % len(sky.COLOURS)] if index >= 0 else sky.DIM


class _Map:
    """Points are north + j east, in kilometres."""

    def __init__(self, bearings: list[Bearing], fixes: tuple[Fix, ...]) -> None:
        columns = np.array([bearing[:4] for bearing in bearings]).T
        self._plane = Plane(*columns[:2])
        is_shown = self._plane.reaches(*columns[:2])
        self.bearings = [bearing for bearing, shown in zip(bearings, is_shown) if shown]
        starts, self.directions = self._plane.lines(*columns[:3, is_shown])
        self.starts, self.origin = starts / 1e3, self._plane.place(0j)
        self.centres = self.points(*np.reshape([fix[:2] for fix in fixes], (-1, 2)).T)
        self.owners = self._owners(fixes, np.radians(columns[3, is_shown]))

    def points(self, latitude: Any, longitude: Any) -> np.ndarray:
        return self._plane.lines(latitude, longitude, np.zeros(len(latitude)))[0] / 1e3

    def _owners(self, fixes: tuple[Fix, ...], std: np.ndarray) -> np.ndarray:
        """Return the fix that each bearing points at, or -1. It only chooses the colours."""
        frequency = np.array([one.frequency_hz or 0 for one in self.bearings])
        reach = np.array(
            [max((one.bandwidth_hz or 0) / 2, _SAME_CHANNEL_HZ) for one in self.bearings]
        )
        misses = np.abs(residuals(self.starts, self.directions, self.centres)[0])
        for miss, fix in zip(misses, fixes):
            if not fix.hopping:
                miss[np.abs(frequency - (fix.frequency_hz or 0)) > reach] = np.inf
        return np.argmin([3 * np.hypot(std, np.radians(2)), *misses], axis=0) - 1


def _draw_bearings(axes: Any, view: _Map, reach: float) -> None:
    is_few = len(view.starts) <= _FEW_BEARINGS
    to_fix = np.abs(np.r_[view.centres, 0][view.owners] - view.starts)
    lengths = np.where(view.owners < 0, reach, to_fix * (1.25 if is_few else 1.1))
    if len(view.centres) and not is_few:
        lengths[view.owners < 0] = reach / 12  # strays would hide the rest
    ends = np.c_[view.starts, view.starts + lengths * view.directions]
    lines = LineCollection(
        np.stack([ends.imag, ends.real], -1),
        colors=[_colour(owner) for owner in view.owners],
        linewidths=1.2 if is_few else 0.6,
        alpha=float(np.clip(5 / np.sqrt(len(ends)), 0.12, 0.85)),
    )
    axes.add_collection(lines, autolim=False)


def _draw_stations(axes: Any, view: _Map, survey: Survey) -> None:
    routes = survey.routes()
    if len(view.starts) > _FEW_BEARINGS:
        for route in routes.values():
            points = view.points(*route.T)
            axes.plot(points.imag, points.real, color=sky.TEXT, lw=1.8)
    is_still = np.array([(one.station or "route") not in routes for one in view.bearings])
    marked = view.starts[is_still | (len(view.starts) <= _FEW_BEARINGS)]
    axes.plot(marked.imag, marked.real, "^", color=sky.TEXT, ms=7, mew=0)
    latest = {one.station: at for one, at in zip(view.bearings, view.starts) if one.station}
    for name, at in [*latest.items()][:_MOST_LABELS]:
        where = {"xytext": (6, -12), "textcoords": "offset points"}
        axes.annotate(_plain(name[:24]), (at.imag, at.real), size=9, **where)


def _draw_overview(axes: Any, view: _Map, situation: Situation, survey: Survey) -> None:
    outlines = [view.points(*fix.outline()) for fix in situation.fixes]
    every = np.concatenate([view.starts, *outlines])
    reach = max(np.ptp(every.real), np.ptp(every.imag), 0.2)
    if not situation.fixes:
        every = np.r_[every, view.starts + reach * view.directions]
    axes.plot(every.imag, every.real, alpha=0)
    _draw_bearings(axes, view, reach)
    _draw_stations(axes, view, survey)
    for index, (fix, outline, at) in enumerate(zip(situation.fixes, outlines, view.centres)):
        axes.fill(outline.imag, outline.real, fc=f"{_colour(index)}50", ec=sky.TEXT, lw=1, zorder=3)
        axes.plot(at.imag, at.real, "o", color=_colour(index), mec=sky.BACKGROUND, ms=7, zorder=4)
        if index < _MOST_LABELS:
            box = {"fc": sky.BACKGROUND, "ec": _colour(index), "boxstyle": "round", "alpha": 0.9}
            where = {"xytext": (11, 11), "textcoords": "offset points", "zorder": 5}
            axes.annotate(f"#{fix.fix_id}", (at.imag, at.real), bbox=box, size=9, **where)
    troubles = [line.status for line in situation.lines if line.status != "ok"]
    if troubles:
        whose = "another transmitter has " * bool(situation.fixes)
        axes.set_title(whose + troubles[0], loc="left", color=sky.ALARM, size=10)
    axes.margins(0.08)
    axes.set_aspect("equal", "datalim")
    axes.set(xlabel="East of {:.4f}, {:.4f} (km)".format(*view.origin), ylabel="North (km)")


def _draw_close_up(axes: Any, fix: Fix, colour: str) -> None:
    unit, name, digits = (1e3, "km", 1) if fix.semi_major_m > 2e3 else (1, "m", 0)
    east, north = np.divide(places.east_north(*fix[:2], *fix.outline()), unit)
    axes.fill(east, north, fc=f"{colour}40", ec=colour, lw=1.5, zorder=3)
    axes.plot(0, 0, "+", color=sky.TEXT, ms=10, zorder=4)
    size = 1.2 * fix.semi_major_m / unit
    axes.set(xlim=(-size, size), ylim=(-size, size), aspect="equal")
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize=8)
    place = f"{fix.latitude_deg:.5f}, {fix.longitude_deg:.5f}"
    axes.set_title(f"{fix.label()}\n{place}", color=colour, size=9)
    sizes = f"{fix.semi_major_m / unit:.{digits}f} by {fix.semi_minor_m / unit:.{digits}f} {name}"
    axes.set_xlabel(f"95% within {sizes}", size=9)


def save(path: Path, title: str, situation: Situation, survey: Survey) -> None:
    near = situation.fixes[:_MOST_CLOSE_UPS]
    columns = (len(near) + 2) // 3
    with matplotlib.rc_context({**STYLE, "axes.axisbelow": True}), replacing(path) as scratch:
        figure = Figure((8.5 + 2.6 * columns, 8), dpi=110, constrained_layout=True)
        FigureCanvasAgg(figure)
        figure.suptitle(_plain(title), weight="bold")
        grid = figure.add_gridspec(3, 1 + columns, width_ratios=(3.4, *[1] * columns))
        view = _Map(survey.bearings(), situation.fixes)
        _draw_overview(figure.add_subplot(grid[:, 0]), view, situation, survey)
        for index, fix in enumerate(near):
            axes = figure.add_subplot(grid[index // columns, 1 + index % columns])
            _draw_close_up(axes, fix, _colour(index))
        figure.savefig(scratch, facecolor=sky.BACKGROUND)
