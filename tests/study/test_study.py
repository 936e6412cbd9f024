import csv

import numpy as np
import pytest
from gnuradio import denm
from gnuradio.denm.cli.progress import progress_bar
from gnuradio.denm.study import cost, trials
from gnuradio.denm.study.extraction import EXTRACTIONS
from gnuradio.denm.study.methods import PAPER, POPULATION_METHODS, exhaustive
from gnuradio.denm.study.problem import Setting
from gnuradio.denm.study.trials import Condition, pose, run_trials

import signals
from signals import FREQUENCY, RING12

SETTING = Setting(RING12, FREQUENCY)
PROBLEM = pose(SETTING, Condition(20), 0, 0)


def assert_near_the_truth(found, degrees):
    assert found[np.argsort(found[:, 0])] == pytest.approx(np.array(signals.PAPER), abs=degrees)


@pytest.mark.parametrize("name", POPULATION_METHODS)
def test_each_method_finds_the_scene_within_the_papers_budget(name):
    method, evaluated = POPULATION_METHODS[name], []
    counted = PROBLEM._replace(spectrum=lambda p: evaluated.append(len(p)) or PROBLEM.spectrum(p))
    assert_near_the_truth(
        method.read(PROBLEM, method.evolve(counted, np.random.default_rng(0))), 2.5
    )
    assert sum(evaluated) == 256 * 21


def test_the_grid_gives_the_nearest_whole_degrees():
    assert_near_the_truth(exhaustive(PROBLEM), 0.7)


@pytest.mark.parametrize("name", EXTRACTIONS)
def test_each_extraction_takes_the_best_of_three_clumps(name):
    offsets = np.random.default_rng(0).normal(0, 0.5, (3, 40, 2))
    points = (np.array(signals.PAPER)[:, None] + offsets).reshape(-1, 2)
    fitness = 9 - np.linalg.norm(offsets, axis=2)
    chosen = EXTRACTIONS[name](PROBLEM, (points, fitness.ravel()), POPULATION_METHODS[PAPER].tuning)
    assert sorted(chosen) == list(fitness.argmax(axis=1) + 40 * np.arange(3))


def test_a_miss_is_an_error():
    scores = SETTING.score(np.array(signals.PAPER), np.array([[121.27, 60.58], [358.0, 5.0]]))
    assert scores == pytest.approx(np.array([[32.42, 24.61, 0], [1, 0, 1], [90, 45, 0]]))


@pytest.mark.parametrize(
    ("elements", "sources", "grid", "population"),
    [(12, 1, 4.7, 2.0), (12, 10, 0.9, 1.4), (32, 3, 31.4, 6.2), (128, 10, 500.2, 79.4)],
)
def test_the_flops_are_those_printed_in_the_paper(elements, sources, grid, population):
    assert cost.grid_flops(elements, sources) / 1e6 == pytest.approx(grid, abs=0.06)
    assert cost.population_flops(elements, sources) / 1e6 == pytest.approx(population, abs=0.06)


def test_trials_agree_for_any_jobs_and_resume(tmp_path, monkeypatch):
    conditions = [Condition(0), Condition(5, population=32)]
    alone = run_trials(SETTING, conditions, 2, 7, 1, tmp_path / "a", progress_bar)
    run_trials(SETTING, conditions, 2, 7, 2, tmp_path / "b", progress_bar)
    next((tmp_path / "b").iterdir()).unlink()
    batches, run_batch = [], trials._run_batch
    monkeypatch.setattr(trials, "_run_batch", lambda *batch: batches.append(1) or run_batch(*batch))
    np.testing.assert_equal(
        run_trials(SETTING, conditions, 2, 7, 1, tmp_path / "b", progress_bar), alone
    )
    assert len(batches) == 1


@pytest.mark.parametrize("array", ["kraken:0.11", "ula:6:0.15"])
def test_the_command_draws_every_figure_for_a_users_array(tmp_path, command, array):
    assert command("study", "--out", tmp_path, "--trials", 1, "--jobs", 1, "--array", array)[0] == 0
    pictures = sorted(tmp_path.glob("*.png"))
    assert "".join(path.name[6] for path in pictures) == "23445678"
    assert all(path.with_suffix(".csv").stat().st_size > 200 for path in pictures)
    rows = list(csv.DictReader((tmp_path / "figure4_snr.csv").read_text("utf-8").splitlines()))
    best = next(r for r in rows if (r["method"], r["snr_db"]) == ("gr-denm default", "20"))
    assert float(best["azimuth_mae_deg"]) < 1
    assert f"\n{len(denm.load_array(array))},3," in (tmp_path / "table3_cost.csv").read_text()
