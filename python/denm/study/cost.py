"""The paper's table 3, and the times that go with it."""

import timeit
from collections.abc import Callable
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ..estimation.estimator import Estimator
from ..model.array import Array
from ..model.directions import SPEED_OF_LIGHT
from .methods import PAPER, POPULATION_METHODS, compiled, exhaustive
from .problem import Setting

GRID_POINTS = 361 * 91


def grid_flops(elements: int, sources: int) -> int:
    """Equation 7."""
    return elements**2 * (sources + 2) + GRID_POINTS * (elements + 1) * (elements - sources)


def population_flops(elements: int, sources: int, size: int = 256, generations: int = 20) -> int:
    """Equation 8."""
    each = (elements + 1) * (elements - sources) + size - 1
    return elements**2 * (sources + 2) + generations * size * each


def _milliseconds(call: Callable[[], object], repeats: int) -> float:
    return 1e3 * float(np.median(timeit.repeat(call, number=1, repeat=repeats)))


def _row(setting: Setting, sources: int, repeats: int) -> dict[str, Any]:
    rng, elements, paper = np.random.default_rng(0), len(setting.array), POPULATION_METHODS[PAPER]
    truth = np.c_[np.linspace(20, 380, sources, endpoint=False), rng.uniform(15, 65, sources)]
    problem = setting.pose(truth, 5, 100, 256, rng)
    estimator = Estimator(setting.array, setting.frequency, sources)
    grid, population = grid_flops(elements, sources), population_flops(elements, sources)
    return {
        "elements": elements,
        "sources": sources,
        "grid_mflops": grid / 1e6,
        "population_mflops": population / 1e6,
        "ratio": population / grid,
        "grid_ms": _milliseconds(lambda: exhaustive(problem), repeats),
        "paper_ms": _milliseconds(lambda: paper.read(problem, paper.evolve(problem, rng)), repeats),
        "default_ms": _milliseconds(lambda: compiled(estimator, problem), 20 * repeats),
    }


def table(own: Setting | None, repeats: int) -> list[dict[str, Any]]:
    """The paper's rings, with neighbours about half a wavelength apart, or the user's array."""
    rings = ((12, 1.0), (32, 2.5), (128, 10.0))
    settings = [own] if own else [Setting(Array.uca(*ring), SPEED_OF_LIGHT) for ring in rings]
    with threadpool_limits(1):
        return [
            _row(setting, sources, repeats)
            for setting in settings
            for sources in (1, 3, 10)
            if sources < len(setting.array)
        ]
