"""Runs the whole study."""

from pathlib import Path

from ..estimation.estimator import Estimator
from . import cost, errors, populations
from .extraction import EXTRACTIONS
from .methods import DEFAULT, GRID, POPULATION_METHODS
from .problem import Setting
from .report import save_rows
from .trials import Condition, ProgressBar, run_trials

BY_SNR = [Condition(snr_db) for snr_db in (-10, -5, 0, 5, 10, 15, 20)]
BY_SNAPSHOTS = [Condition(0, snapshots) for snapshots in (20, 50, 100, 200, 500, 1000)]
BY_POPULATION = [Condition(5, population=size) for size in (32, 64, 96, 128, 192, 256, 384, 512)]


def run_study(
    folder: Path,
    setting: Setting,
    is_own_array: bool,
    trials: int,
    seed: int,
    jobs: int,
    progress_bar: ProgressBar,
) -> None:
    Estimator(setting.array, setting.frequency)  # compile once, not in every worker
    conditions = list(dict.fromkeys(BY_SNR + BY_SNAPSHOTS + BY_POPULATION))
    results = run_trials(setting, conditions, trials, seed, jobs, folder / "trials", progress_bar)
    methods = (DEFAULT, *POPULATION_METHODS, GRID)
    populations.final_populations(folder / "figure2_populations_low_snr", setting, -5, seed)
    populations.final_populations(folder / "figure3_populations_high_snr", setting, 5, seed)
    for name, title, at, names in (
        ("figure4_snr", "Error against SNR, 100 snapshots", BY_SNR, methods),
        ("figure4_snapshots", "Error against snapshots, 0 dB", BY_SNAPSHOTS, methods),
        ("figure6_extraction", "Three readings of one population", BY_SNR, (DEFAULT, *EXTRACTIONS)),
    ):
        errors.curves(folder / name, title, setting, results, at, names)
    errors.distributions(folder / "figure5_distributions", results, methods)
    populations.clustering(folder / "figure7_dbscan", setting, seed)
    errors.population_sizes(folder / "figure8_population_size", setting, results, BY_POPULATION)
    rows = cost.table(setting if is_own_array else None, repeats=min(trials // 100 + 1, 7))
    save_rows(folder / "table3_cost", rows)
