"""The settings of the search."""

from collections.abc import Callable
from dataclasses import dataclass

from ..model import checks
from .search.evolution import Tuning

MAX_POPULATION = 8192


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    """How the spectrum is searched. Whatever is left as None follows the array.

    Parameters
    ----------
    method : {"fast", "paper"}
        The compiled search, or the paper's algorithm in plain NumPy without refinement.
    population : int, 8 to 8192
        Individuals. By default the first generation covers the region a beamwidth apart, and
        only its fittest evolve. A population that is set here evolves whole.
    generations : int, 1 to 1000
        By default the search stops when it stalls. A number that is set here runs in full.
    mutation : float, 0.01 to 2
        The scale factor F.
    crossover : float, 0 to 1
        The crossover rate CR.
    neighbours : int, 3 to 128
        The size m of the neighbourhood that each mutation draws from.
    eps : float, 0.001 to 10
        DBSCAN's radius, in beamwidths.
    min_samples : int
        Individuals within `eps`, itself included, that make one the core of a cluster.
    """

    method: str = "fast"
    population: int | None = None
    generations: int | None = None
    mutation: float | None = None
    crossover: float | None = None
    neighbours: int | None = None
    eps: float | None = None
    min_samples: int | None = None

    def __post_init__(self) -> None:
        checks.one_of("method", self.method, ("fast", "paper"))
        self._check("population", checks.whole, 8, MAX_POPULATION)
        size = self.population or 256
        self._check("generations", checks.whole, 1, 1000)
        self._check("mutation", checks.number, 0.01, 2)
        self._check("crossover", checks.number, 0, 1)
        self._check("neighbours", checks.whole, 3, min(128, size - 1))
        self._check("eps", checks.number, 0.001, 10)
        self._check("min_samples", checks.whole, 1, size)

    def _check(self, name: str, check: Callable[..., float], low: float, high: float) -> None:
        if (value := getattr(self, name)) is not None:
            object.__setattr__(self, name, check(name, value, low, high))


def tuning_for(search: SearchSettings, seed: int) -> Tuning:
    """Fill in the defaults, which `benchmarks/run.py settings` weighs."""
    return Tuning(
        survivors=search.population or 0,
        generations=search.generations or 4,
        stop_early=search.generations is None,
        glances=search == SearchSettings(),
        mutation=search.mutation or 0.4,
        crossover=0.9 if search.crossover is None else search.crossover,
        neighbours=search.neighbours or 4,
        eps=search.eps or 0.35,
        min_samples=search.min_samples or 1,
        seed=seed,
    )
