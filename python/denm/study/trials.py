"""The Monte Carlo trials: seeded one by one, run in batches, and kept on disk as they finish."""

import hashlib
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from .. import __version__
from ..estimation.estimator import Estimator
from ..formats.files import replacing
from .extraction import EXTRACTIONS
from .methods import DEFAULT, GRID, PAPER, POPULATION_METHODS, compiled, exhaustive
from .problem import Problem, Setting
from .searches import Tuning

_BATCH = 20
ProgressBar = Callable[[int, str, int], tqdm]
"""Takes the total, its unit, and how many are done already."""
Scores = dict[str, np.ndarray]
"""For each method, `Setting.score` of each trial: shape (trials, sources, 3)."""


class Condition(NamedTuple):
    snr_db: int
    snapshots: int = 100
    population: int | None = None
    """None runs every method. A size runs the paper's method alone."""


def pose(setting: Setting, condition: Condition, seed: int, trial: int) -> Problem:
    """A trial's samples do not depend on the population, so that sizes compare fairly."""
    rng = np.random.default_rng([seed, condition.snr_db + 1000, condition.snapshots, trial])
    size = condition.population or Tuning.population
    return setting.pose(setting.truth, condition.snr_db, condition.snapshots, size, rng)


def _answers(
    problem: Problem, condition: Condition, estimator: Estimator, seed: list[int]
) -> dict[str, np.ndarray]:
    if condition.population:
        method = POPULATION_METHODS[PAPER]
        return {PAPER: method.read(problem, method.evolve(problem, np.random.default_rng(seed)))}
    answers = {DEFAULT: compiled(estimator, problem), GRID: exhaustive(problem)}
    for name, method in POPULATION_METHODS.items():
        population = method.evolve(problem, np.random.default_rng(seed))
        answers[name] = method.read(problem, population)
        for way, extract in EXTRACTIONS.items() if name == PAPER else ():
            answers[way] = method._replace(extract=extract).read(problem, population)
    return answers


def _run_batch(setting: Setting, condition: Condition, seed: int, trials: range, path: Path) -> int:
    truth, rows = setting.truth, []
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # any about the array has been given once already
        estimator = Estimator(setting.array, setting.frequency, len(truth))
        for trial in trials:
            problem = pose(setting, condition, seed, trial)
            answers = _answers(problem, condition, estimator, [seed, trial])
            rows.append({name: setting.score(truth, found) for name, found in answers.items()})
    with replacing(path) as scratch:
        np.savez(scratch, **{name: [row[name] for row in rows] for name in rows[0]})  # type: ignore
    return len(trials)


def run_trials(
    setting: Setting,
    conditions: list[Condition],
    trials: int,
    seed: int,
    jobs: int,
    folder: Path,
    progress_bar: ProgressBar,
) -> dict[Condition, Scores]:
    folder.mkdir(parents=True, exist_ok=True)
    tunings = [method.tuning for method in POPULATION_METHODS.values()]
    batches = {}
    for condition in conditions:
        for first in range(0, trials, _BATCH):
            batch = (setting, condition, seed, range(first, min(first + _BATCH, trials)))
            name = hashlib.sha256(repr((__version__, tunings, batch)).encode()).hexdigest()[:24]
            batches[folder / f"{name}.npz"] = batch
    missing = [(*batch, path) for path, batch in batches.items() if not path.exists()]
    total = len(conditions) * trials
    done = total - sum(len(batch[3]) for batch in missing)
    with progress_bar(total, "trial", done) as bar:
        run = Parallel(jobs, return_as="generator_unordered")
        for count in run(delayed(_run_batch)(*batch) for batch in missing):
            bar.update(count)
            done += count
            if bar.disable and 10 * done // total > 10 * (done - count) // total:
                print(f"{done} of {total} trials", flush=True)
    parts: dict[Condition, list[Scores]] = {condition: [] for condition in conditions}
    for path, batch in batches.items():
        with np.load(path) as stored:
            parts[batch[1]].append(dict(stored))
    return {
        condition: {name: np.concatenate([part[name] for part in found]) for name in found[0]}
        for condition, found in parts.items()
    }
