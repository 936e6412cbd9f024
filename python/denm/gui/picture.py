"""A recording's results as one picture: the sky, and the angles over time."""

import textwrap
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ..formats.files import check_folder_of, replacing
from ..model.result import Result
from ..model.troubles import troubles
from ..tracking.tracker import Tracker
from . import sky

_MOST_RESULTS, _MOST_KINDS = 3000, 64
_MOST_TROUBLES_NAMED = 3
_VAGUE_DEG = 20  # a wider ellipse would wash out the disc, so its dot is dimmed instead
STYLE = {
    "figure.facecolor": sky.BACKGROUND,
    "axes.facecolor": sky.DISC,
    "axes.edgecolor": sky.GRID,
    "axes.labelcolor": sky.TEXT,
    "axes.grid": True,
    "grid.color": sky.GRID,
    "text.color": sky.TEXT,
    "xtick.color": sky.DIM,
    "ytick.color": sky.DIM,
}


def check_picture_path(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ValueError(f"the plot must be a .png, .svg or .pdf file, not {path.name!r}")
    check_folder_of(path)


class Picture:
    """Collects results. Those of a long recording are thinned evenly, to bound the memory."""

    def __init__(self, path: Path, title: str) -> None:
        check_picture_path(path)
        self._path, self._title = path, title
        self._tracker = Tracker()
        # Each emitter, and the faults, are thinned apart, so that the rare outlive the common.
        self._kept: defaultdict[object, list[Result]] = defaultdict(list)
        self._seen: Counter[object] = Counter()
        self._strides: defaultdict[object, int] = defaultdict(lambda: 1)
        self._troubles: Counter[str] = Counter()

    def add(self, result: Result) -> None:
        result = result if sky.is_tracked(result) else self._tracker.update(result)
        said = troubles(result)
        self._troubles.update(
            w for w in said if w in self._troubles or len(self._troubles) < _MOST_KINDS
        )
        numbers = [source.track_id or 0 for source in result.sources]
        kind = max(numbers) % _MOST_KINDS if numbers else None, bool(said)
        if self._seen[kind] % self._strides[kind] == 0:
            self._kept[kind].append(result)
            if sum(map(len, self._kept.values())) >= _MOST_RESULTS:
                commonest = max(self._kept, key=lambda other: len(self._kept[other]))
                del self._kept[commonest][1::2]
                self._strides[commonest] *= 2
        self._seen[kind] += 1

    def save(self) -> None:
        with matplotlib.rc_context(STYLE), replacing(self._path) as scratch:
            figure = Figure((12, 5.4), dpi=110, constrained_layout=True)
            FigureCanvasAgg(figure)
            self._draw(figure)
            figure.savefig(scratch, facecolor=sky.BACKGROUND)

    def _draw(self, figure: Figure) -> None:
        every = [result for kept in self._kept.values() for result in kept]
        is_scan = any(result.bandwidth_hz is not None for result in every)
        grid = figure.add_gridspec(2 + is_scan, 2, width_ratios=(1, 1.25), wspace=0.05)
        disc, bearings = figure.add_subplot(grid[:, 0], polar=True), figure.add_subplot(grid[0, 1])
        panels = [bearings]
        panels += [
            figure.add_subplot(grid[row, 1], sharex=bearings) for row in range(1, 2 + is_scan)
        ]
        figure.suptitle(_literal(self._title), weight="bold")
        _draw_rose(disc)
        times = [result.time for result in every if result.time is not None]
        start = min(times) if times and len(times) == len(every) else None

        def when(result: Result) -> float:
            return result.sample_offset if start is None else (result.time or 0.0) - start

        # Too few windows for any track leave only the order of strength to colour by.
        has_tracks = any(source.track_id for result in every for source in result.sources)
        rows = [
            (when(result), sky.colour_of(source.track_id if has_tracks else rank), source, result)
            for result in sorted(every, key=when)
            for rank, source in enumerate(result.sources, 1)
        ]
        _draw_outlines(disc, rows)
        _draw_sources(disc, panels, rows)
        faults = [result for result in every if troubles(result)]
        for axes in panels:
            axes.update_datalim([(when(result), 0) for result in every], updatey=False)
            axes.autoscale_view(scaley=False)
            axes.tick_params(labelbottom=axes is panels[-1])
        feet = [0.96 if result.sources else 0 for result in faults]
        for axes in panels[:2]:
            whole = axes.get_xaxis_transform()
            axes.vlines([*map(when, faults)], feet, 1, sky.ALARM, alpha=0.5, transform=whole)
        bearings.set_title(self._caption(), loc="right", color=sky.ALARM, size=9)
        is_below = any(source.elevation_deg < -0.5 for _, _, source, _ in rows)
        bearings.set(ylabel="Bearing (°)", ylim=(-8, 368), yticks=range(0, 361, 90))
        panels[1].set(ylabel="Elevation (°)", yticks=range(-90, 91, 30))
        panels[1].set(ylim=(-93 if is_below else -3, 93))
        panels[-1].set(xlabel="Sample, or matrix" if start is None else "Time (s)")

    def _caption(self) -> str:
        total = sum(self._seen.values())
        return "\n".join(
            _literal(textwrap.fill(f"Red, {count} of {total}: {words}", 95, max_lines=3))
            for words, count in self._troubles.most_common(_MOST_TROUBLES_NAMED)
        )


def _literal(text: str) -> str:
    return text.replace("$", r"\$")


def _draw_outlines(disc: Any, rows: list[Any]) -> None:
    """Draw the error ellipses of a few sources of each colour."""
    by_colour = defaultdict(list)
    for _, colour, source, _ in rows:
        if source.azimuth_std_deg < _VAGUE_DEG:
            by_colour[colour].append(source)
    for colour, sources in by_colour.items():
        for source in sources[:: len(sources) // 8 + 1]:
            east, north = sky.error_outline(source).T
            turn, radius = np.arctan2(east, north), 90 * np.hypot(east, north)
            disc.fill(np.unwrap(turn), radius, color=colour, alpha=0.1, lw=0.8)


def _draw_rose(disc: Any) -> None:
    disc.set_theta_zero_location("N")
    disc.set_theta_direction(-1)
    names = ["NESW"[b // 90] if b % 90 == 0 else f"{b}" for b in range(0, 360, 30)]
    disc.set_thetagrids(range(0, 360, 30), names)
    disc.set_rgrids((30, 60), ("60°", "30°"), angle=12)
    disc.set_ylim(0, 90)


def _draw_sources(disc: Any, panels: list[Any], rows: list[Any]) -> None:
    if not rows:
        disc.text(0, 0, "No signal", ha="center", va="center", size=14, weight="bold")
        return
    times, colours, sources, results = zip(*rows)
    bearings, elevations, *band = panels
    size = 26 if len(rows) < 60 else 7

    def column(name: str) -> np.ndarray:
        return np.array([getattr(source, name) for source in sources])

    opacities = np.where(column("azimuth_std_deg") < _VAGUE_DEG, 1, 0.3)
    dots = {"c": colours, "alpha": opacities, "lw": 0, "zorder": 3}
    turns, radii = np.radians(column("bearing_deg")), 90 - np.abs(column("elevation_deg"))
    disc.scatter(turns, radii, 2 * size, clip_on=False, **dots)
    for axes, angle, error in (
        (bearings, column("bearing_deg"), 2 * column("azimuth_std_deg")),
        (elevations, column("elevation_deg"), 2 * column("elevation_std_deg")),
    ):
        axes.vlines(times, angle - error, angle + error, colours, alpha=0.35, lw=1)
        axes.scatter(times, angle, size, **dots)
    for axes in band:
        axes.scatter(times, [result.frequency_hz / 1e6 for result in results], size, **dots)
        axes.set(ylabel="MHz")
        axes.ticklabel_format(axis="y", useOffset=False)
