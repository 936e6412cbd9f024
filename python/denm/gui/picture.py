"""A recording's results as one picture: the sky, and the angles over time."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ..formats.files import check_folder_of, replacing
from ..model.result import Result
from . import sky
from .tracks import Tracks

_MOST_RESULTS = 2000
_VAGUE_DEG = 20  # a wider ellipse would wash out the disc, so its dot is dimmed instead
_STYLE = {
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


class Picture:
    """Collects results. Those of a long recording are thinned evenly, to bound the memory."""

    def __init__(self, path: Path, title: str) -> None:
        if path.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise ValueError(f"the plot must be a .png, .svg or .pdf file, not {path.name!r}")
        check_folder_of(path)
        self._path, self._title = path, title
        # Bearings and faults are thinned apart, so that rare ones outlive the common ones.
        self._kept: dict[str, list[Result]] = {"bearing": [], "fault": [], "empty": []}
        self._seen, self._stride = dict.fromkeys(self._kept, 0), dict.fromkeys(self._kept, 1)

    def add(self, result: Result) -> None:
        kind = "bearing" if result.sources else "empty" if result.status == "ok" else "fault"
        if self._seen[kind] % self._stride[kind] == 0:
            self._kept[kind].append(result)
        self._seen[kind] += 1
        if len(self._kept[kind]) == _MOST_RESULTS:
            self._kept[kind], self._stride[kind] = self._kept[kind][::2], 2 * self._stride[kind]

    def save(self) -> None:
        with matplotlib.rc_context(_STYLE), replacing(self._path) as scratch:
            figure = Figure((12, 5.4), dpi=110, constrained_layout=True)
            FigureCanvasAgg(figure)
            self._draw(figure)
            figure.savefig(scratch, facecolor=sky.BACKGROUND)

    def _draw(self, figure: Figure) -> None:
        grid = figure.add_gridspec(2, 2, width_ratios=(1, 1.25), wspace=0.05)
        disc, bearings = figure.add_subplot(grid[:, 0], polar=True), figure.add_subplot(grid[0, 1])
        elevations = figure.add_subplot(grid[1, 1], sharex=bearings)
        figure.suptitle(self._title.replace("$", r"\$"), weight="bold")
        _draw_rose(disc)
        every = [result for kept in self._kept.values() for result in kept]
        times = [result.time for result in every if result.time is not None]
        start = min(times) if times and len(times) == len(every) else None

        def when(result: Result) -> float:
            return result.sample_offset if start is None else (result.time or 0.0) - start

        tracks, found, rows = Tracks(50), self._kept["bearing"], []
        for index, result in enumerate(found):
            tracks.forget(index)
            for number, source in zip(tracks.follow(result.sources, index), result.sources):
                colour = sky.COLOURS[number % len(sky.COLOURS)]
                rows.append((when(result), colour, source))
                if index % (len(found) // 8 + 1) == 0 and source.azimuth_std_deg < _VAGUE_DEG:
                    east, north = sky.error_outline(source).T
                    turn, radius = np.arctan2(east, north), 90 * np.hypot(east, north)
                    disc.fill(np.unwrap(turn), radius, color=colour, alpha=0.1, lw=0.8)
        _draw_sources(disc, bearings, elevations, rows)
        for axes in (bearings, elevations):
            axes.plot([when(result) for result in every], np.zeros(len(every)), alpha=0)
            faults = [when(result) for result in self._kept["fault"]]
            axes.vlines(faults, 0, 1, sky.ALARM, alpha=0.5, transform=axes.get_xaxis_transform())
        if self._kept["fault"]:
            text = f"red: {self._kept['fault'][0].status}"
            bearings.set_title(text, loc="right", color=sky.ALARM, size=9)
        is_below = any(source.elevation_deg < -0.5 for *_, source in rows)
        bearings.set(ylabel="Bearing (°)", ylim=(-8, 368), yticks=range(0, 361, 90))
        bearings.tick_params(labelbottom=False)
        elevations.set(ylabel="Elevation (°)", yticks=range(-90, 91, 30))
        elevations.set(ylim=(-93 if is_below else -3, 93))
        elevations.set(xlabel="Sample, or matrix" if start is None else "Time (s)")


def _draw_rose(disc: Any) -> None:
    disc.set_theta_zero_location("N")
    disc.set_theta_direction(-1)
    names = ["NESW"[b // 90] if b % 90 == 0 else f"{b}" for b in range(0, 360, 30)]
    disc.set_thetagrids(range(0, 360, 30), names)
    disc.set_rgrids((30, 60), ("60°", "30°"), angle=12)
    disc.set_ylim(0, 90)


def _draw_sources(disc: Any, bearings: Any, elevations: Any, rows: list[Any]) -> None:
    if not rows:
        disc.text(0, 0, "No signal", ha="center", va="center", size=14, weight="bold")
        return
    times, colours, sources = zip(*rows)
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
