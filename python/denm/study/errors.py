"""Figures 4, 5, 6 and 8: what the trials say about each method's error."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..model.bound import cramer_rao_deg
from .cost import grid_flops, population_flops
from .methods import BOUND, DEFAULT, GRID, PAPER
from .problem import Setting
from .report import Rows, new_figure, save, style
from .trials import Condition, Scores

Results = dict[Condition, Scores]
_MEASURES = {
    "azimuth_mae_deg": "Mean azimuth error (°)",
    "elevation_mae_deg": "Mean elevation error (°)",
    "all_found": "Frames with all found",
}
_AXES = {"snr_db": "SNR (dB)", "snapshots": "Snapshots", "population": "Population"}


def _summary(setting: Setting, results: Results, at: Condition, name: str) -> dict[str, Any]:
    if name == BOUND:  # the mean size of a normal error with the bound's deviation
        positions, frequency = setting.array.positions, setting.frequency
        deviations = cramer_rao_deg(positions, frequency, setting.truth, at.snr_db, at.snapshots)
        values = [*math.sqrt(2 / math.pi) * deviations.mean(axis=0), math.nan]
    else:
        scores = results[at][name]
        values = [*scores[..., :2].mean(axis=(0, 1)), scores[..., 2].all(axis=1).mean()]
    known = {"method": name, "snr_db": at.snr_db, "snapshots": at.snapshots}
    return known | dict(zip(_MEASURES, values))


def _draw_curves(title: str, rows: Rows, against: str) -> tuple[Any, Any]:
    figure, panels = new_figure(title, 1, 3)
    for axes, (measure, label) in zip(panels, _MEASURES.items()):
        for name in dict.fromkeys(row["method"] for row in rows):
            curve = [(row[against], row[measure]) for row in rows if row["method"] == name]
            axes.plot(*zip(*curve), **style(name))
        has_size = measure != "all_found" and all(row[measure] > 1e-9 for row in rows)
        axes.set(xlabel=_AXES[against], ylabel=label, yscale="log" if has_size else "linear")
        if against != "snr_db":
            ticks = sorted({row[against] for row in rows})
            axes.set(xscale="log", xticks=ticks, xticklabels=ticks)
            axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
        axes.grid(alpha=0.3)
    panels[-1].legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    return figure, panels


def curves(
    path: Path,
    title: str,
    setting: Setting,
    results: Results,
    conditions: Sequence[Condition],
    names: Sequence[str],
) -> None:
    rows = [_summary(setting, results, at, name) for name in (*names, BOUND) for at in conditions]
    against = "snr_db" if conditions[0].snr_db != conditions[1].snr_db else "snapshots"
    save(path, _draw_curves(title, rows, against)[0], rows)


def distributions(path: Path, results: Results, names: Sequence[str]) -> None:
    figure, panels = new_figure("Share of estimates within an error, misses included", 2, 2)
    limits, rows = np.geomspace(0.01, 100, 81), []
    cases = [(snr_db, axis) for snr_db in (-5, 5) for axis in range(2)]
    for axes, (snr_db, axis) in zip(panels, cases):
        angle = ("azimuth", "elevation")[axis]
        for name in names:
            errors = results[Condition(snr_db)][name][..., axis].ravel()
            shares = (errors[:, None] <= limits).mean(axis=0)
            axes.semilogx(limits, shares, **style(name) | {"marker": ""})
            case = {"method": name, "snr_db": snr_db, "angle": angle}
            rows += [case | {"error_deg": x, "share": y} for x, y in zip(limits, shares)]
        axes.set(
            xlabel=f"{angle.capitalize()} error (°)", title=f"{snr_db:+d} dB", xlim=(0.01, 100)
        )
        axes.grid(alpha=0.3)
    panels[0].legend(fontsize=8, loc="lower right")
    save(path, figure, rows)


def population_sizes(
    path: Path, setting: Setting, results: Results, conditions: Sequence[Condition]
) -> None:
    shape, rows = (len(setting.array), len(setting.truth)), []
    for at in conditions:
        cost = population_flops(*shape, at.population or 0) / grid_flops(*shape)
        for name, share in ((PAPER, cost), (GRID, 1.0), (DEFAULT, math.nan), (BOUND, math.nan)):
            source = at if name == PAPER else at._replace(population=None)
            summary = _summary(setting, results, source, name)
            rows.append(summary | {"population": at.population, "flops_over_grid": share})
    title = f"DE-NM's population at {conditions[0].snr_db:+d} dB, with its FLOPs over the grid's"
    figure, panels = _draw_curves(title, rows, "population")
    for axes, measure in zip(panels[:2], _MEASURES):
        axes.margins(0.1)
        for row in rows[::4]:
            text, point = f"{row['flops_over_grid']:.0%}", (row["population"], row[measure])
            axes.annotate(text, point, (-2, 7), textcoords="offset points", size=8, rotation=60)
    save(path, figure, rows)
