"""A learnt response's held-out errors against angle, before and after."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter

from ..formats.files import replacing
from ..model.directions import angles_deg
from ..model.response import Response
from ..model.response_review import Review, gaps_deg
from . import sky
from .picture import STYLE, check_picture_path

_MOST_ROWS = 6  # frequencies, taken evenly
_LEAST_DEG = 0.01  # smaller errors are drawn at the foot of the scale


class ResponsePicture:
    def __init__(self, path: Path) -> None:
        check_picture_path(path)
        self._path = path
        self._rows: list[tuple[Response, np.ndarray, Review]] = []

    def add(self, response: Response, directions: np.ndarray, review: Review) -> None:
        self._rows.append((response, directions, review))

    def save(self) -> None:
        rows = self._rows[:: 1 + (len(self._rows) - 1) // _MOST_ROWS]
        with matplotlib.rc_context(STYLE), replacing(self._path) as scratch:
            figure = Figure((11, 0.8 + 3.4 * len(rows)), dpi=110, constrained_layout=True)
            FigureCanvasAgg(figure)
            grid = figure.add_gridspec(len(rows), 3)
            for index, (response, directions, review) in enumerate(rows):
                lowest, highest = response.elevation_range
                around = figure.add_subplot(grid[index, : 2 + (lowest == highest)])
                _draw(around, review, 0)
                _draw_azimuths(around, directions)
                around.set_title(f"{response.frequencies[0] / 1e6:g} MHz", loc="left")
                around.legend(loc="lower right", bbox_to_anchor=(1, 1), ncol=3, frameon=False)
                if lowest < highest:
                    upward = figure.add_subplot(grid[index, 2], sharey=around)
                    _draw(upward, review, 1)
                    upward.set_xlabel("elevation, degrees")
            figure.savefig(scratch, facecolor=sky.BACKGROUND)


def _draw(axes: Any, review: Review, angle: int) -> None:
    angles = angles_deg(review.directions)[:, angle]
    series = ("gains alone", review.before_deg, "x"), ("response", review.after_deg, "o")
    for (name, errors, marker), colour in zip(series, sky.COLOURS):
        label = f"{name}, median {np.median(errors):.2g}°" if len(errors) else name
        size = 6 if len(errors) < 100 else 3
        shown = np.maximum(errors, _LEAST_DEG)
        axes.plot(angles, shown, marker, color=colour, ms=size, label=label, clip_on=False)
    axes.set(yscale="log", ylim=(_LEAST_DEG, 180))
    axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))


def _draw_azimuths(axes: Any, directions: np.ndarray) -> None:
    for index, (start, width) in enumerate(gaps_deg(directions)):
        for begin in (start, start - 360):
            label = "no sighting" if index == 0 and begin == start else None
            axes.axvspan(begin, begin + width, color=sky.ALARM, alpha=0.15, lw=0, label=label)
    axes.set(xlim=(0, 360), xticks=range(0, 361, 45))
    axes.set(xlabel="azimuth, degrees", ylabel="held-out error, degrees")
