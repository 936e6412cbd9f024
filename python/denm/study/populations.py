"""Figures 2, 3 and 7: populations on the spectrum."""

from pathlib import Path
from typing import Any

import numpy as np

from ..estimation.reference import cluster
from .methods import PAPER, POPULATION_METHODS
from .problem import Problem, Setting
from .report import new_figure, save
from .searches import Population, Tuning, degree_grid
from .trials import Condition, pose


def _draw_spectrum(panels: Any, problem: Problem, truth: np.ndarray) -> None:
    grid, values = degree_grid(problem)
    levels = 10 * np.log10(values + 1e-3)
    (left, bottom), (right, top) = grid[0, 0] - 0.5, grid[-1, -1] + 0.5
    for axes in panels:
        extent = (left, right, bottom, top)
        axes.imshow(levels, "Blues", origin="lower", extent=extent, aspect="auto")
        axes.scatter(*truth.T, 220, facecolors="none", edgecolors="black", zorder=5)
        axes.set(xlabel="Azimuth (°)", ylabel="Elevation (°)")
        axes.label_outer()


def _rows(population: Population, **columns: Any) -> list[dict[str, Any]]:
    return [
        {"azimuth_deg": azimuth, "elevation_deg": elevation, "fitness": fitness} | columns
        for (azimuth, elevation), fitness in zip(*population)
    ]


def final_populations(path: Path, setting: Setting, snr_db: int, seed: int) -> None:
    start = pose(setting, Condition(0), seed, 0).start
    problem = pose(setting, Condition(snr_db), seed, 0)._replace(start=start)
    title = f"Final populations from one start, {snr_db:+d} dB (rings mark the truth)"
    figure, panels = new_figure(title, 2, 3)
    _draw_spectrum(panels, problem, setting.truth)
    rows = _rows((start, problem.spectrum(start)), method="start")
    for axes, (name, method) in zip(panels, POPULATION_METHODS.items()):
        population = method.evolve(problem, np.random.default_rng(seed))
        axes.scatter(*population[0].T, 7, "#d62728", lw=0)
        axes.set_title(name)
        rows += _rows(population, method=name)
    save(path, figure, rows)


def clustering(path: Path, setting: Setting, seed: int) -> None:
    # The tuned core size is 1, with which nothing is noise and the figure would show nothing.
    method = POPULATION_METHODS[PAPER]._replace(tuning=Tuning(min_samples=4))
    problem = pose(setting, Condition(-5), seed, 0)
    points, fitness = population = method.evolve(problem, np.random.default_rng(seed))
    labels = cluster(points, problem.box, method.tuning)
    figure, (before, after) = new_figure("A DE-NM population at -5 dB", 1, 2)
    _draw_spectrum((before, after), problem, setting.truth)
    before.scatter(*points.T, 8, "#d62728", lw=0)
    before.set_title("Before DBSCAN")
    colours = [f"C{1 + label % 6}" for label in labels[labels >= 0]]
    after.scatter(*points[labels >= 0].T, 10, colours, lw=0, label="clusters")
    after.scatter(*points[labels < 0].T, 14, "grey", marker="x", lw=0.8, label="noise")
    after.scatter(*method.read(problem, population).T, 70, "black", marker="+", label="estimates")
    after.set_title("After, with min_samples = 4")
    after.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    rows = _rows((points, fitness))
    save(path, figure, [row | {"cluster": label} for row, label in zip(rows, labels)])
