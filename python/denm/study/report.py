"""Writes a figure, and the CSV behind it."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ..formats.files import replacing
from .methods import BOUND, DEFAULT, GRID, PAPER

Rows = Sequence[dict[str, Any]]
_STYLES: dict[str, dict[str, Any]] = {
    DEFAULT: {"color": "#0b63c5", "marker": "o", "lw": 2.2, "zorder": 4},
    PAPER: {"color": "#d62728", "marker": "s", "lw": 2.2, "zorder": 3},
    GRID: {"color": "#555555", "marker": "D"},
    BOUND: {"color": "black", "ls": "--", "lw": 1.2, "zorder": 5},
    "SDE": {"color": "#2ca02c", "marker": "^"},
    "DC-DE": {"color": "#ff9f1c", "marker": "v"},
    "Sharing-DE": {"color": "#9467bd", "marker": "<"},
    "DPSO": {"color": "#17becf", "marker": ">"},
    "MUSIC-AP": {"color": "#8c564b", "marker": "x"},
    "DBSCAN": {"color": "#d62728", "marker": "s", "lw": 2.2},
    "k-localmax": {"color": "#2ca02c", "marker": "^"},
    "k-means++": {"color": "#9467bd", "marker": "v"},
}


def style(name: str) -> dict[str, Any]:
    return {"label": name, "lw": 1.2, "ms": 4} | _STYLES[name]


def new_figure(title: str, rows: int, columns: int) -> tuple[Figure, Any]:
    figure = Figure((4.2 * columns + 1, 3.2 * rows + 0.7), dpi=100, constrained_layout=True)
    FigureCanvasAgg(figure)
    figure.suptitle(title, weight="bold")
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()


def save_rows(path: Path, rows: Rows) -> None:
    with (
        replacing(path.with_suffix(".csv")) as scratch,
        scratch.open("w", encoding="utf-8") as file,
    ):
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        for row in rows:
            writer.writerow({k: f"{v:.6g}" if isinstance(v, float) else v for k, v in row.items()})


def save(path: Path, figure: Figure, rows: Rows) -> None:
    save_rows(path, rows)
    with replacing(path.with_suffix(".png")) as scratch:
        figure.savefig(scratch)
