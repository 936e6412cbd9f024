"""The time and the error of one estimate."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import denm
from gnuradio.denm.estimation import pipeline
from gnuradio.denm.estimation.search import clusters, evolution
from gnuradio.denm.estimation.search.spectrum import Objective
from gnuradio.denm.numerics.jit import without_dispatch
from gnuradio.denm.streams.windows import Windows
from matplotlib.figure import Figure

from rivals import CONTENDERS, Contender, degree_grid, ours
from scenes import FREQUENCY, RADII, Ring

RINGS = [Ring(5, 1), Ring(12, 3), Ring(32, 10), Ring(128, 10)]
SECONDS_EACH = 6


def timed(call: Callable[[Any], Any], inputs: Sequence[Any]) -> tuple[np.ndarray, list[Any]]:
    """Return the microseconds and the answer of each call, as many as there is time for."""
    call(inputs[0])
    times, answers = [], []
    for value in inputs:
        start = time.perf_counter()
        answers.append(call(value))
        times.append(1e6 * (time.perf_counter() - start))
        if len(times) >= 20 and sum(times) > 1e6 * SECONDS_EACH:
            break
    return np.array(times), answers


def _contest(ring: Ring, contender: Contender, frames: list[Any]) -> tuple[np.ndarray, list[Any]]:
    """Return the time of each frame tried, and the errors of those in which all were found."""
    (search, read), (truths, matrices) = contender, zip(*frames)
    times, answers = timed(search, matrices)
    errors = [ring.errors_deg(truth, read(found)) for truth, found in zip(truths, answers)]
    return times, [error for error in errors if error is not None]


def compare() -> None:
    print("| Elements, sources | Method | Median µs | 99% µs | All found | RMS error | Frames |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for ring in RINGS:
        frames = ring.frames(1000)
        for index, (name, make) in enumerate(CONTENDERS.items()):
            times, hits = _contest(ring, make(ring), frames)
            rms = f"{np.sqrt(np.mean(np.square(hits))):.3f}°" if hits else "none"
            print(
                f"| {'' if index else f'{ring.elements}, {ring.sources}'} | {name} "
                f"| {np.median(times):,.0f} | {np.percentile(times, 99):,.0f} "
                f"| {len(hits) / len(times):.1%} | {rms} | {len(times)} |"
            )


def _median(kernel: Any, arguments: list[tuple[Any, ...]]) -> tuple[float, list[Any]]:
    call = without_dispatch(kernel, *arguments[0])
    times, answers = timed(lambda values: call(*values), arguments)
    return float(np.median(times)), answers


def _stages_of(ring: Ring) -> list[float]:
    matrices = [matrix for _, matrix in ring.frames(300)]
    task = denm.Estimator(ring.array, FREQUENCY, ring.sources)._task
    (positions, region, start, *_), tuning = task.layout, task.tuning
    inputs = [(matrix, float(ring.snapshots), task) for matrix in matrices]
    fsd, found = _median(pipeline.signal_subspace, inputs)
    goals = [Objective(subspace.vectors.astype("c8"), ring.sources) for _, subspace in found]
    survivors = 16 * ((ring.sources + 2) // 2)
    inputs = [(positions, region, start, tuning, goal, survivors, 0) for goal in goals]
    evolving, found = _median(evolution.evolve, inputs)
    scale = np.array(region.scale, np.float32)[:, None]
    inputs = [(points * scale, tuning.eps, tuning.min_samples) for points, _ in found]
    clustering = _median(clusters.dbscan, inputs)[0]
    whole = np.median(timed(ours(ring)[0], matrices)[0])
    samples = np.random.default_rng(0).standard_normal((ring.elements, 16384), "f4").view("c8")
    covariance = np.median(timed(Windows(ring.elements).feed, [list(samples)] * 200)[0])
    eigh = np.median(timed(np.linalg.eigh, matrices)[0])
    return [covariance, eigh, fsd, evolving, clustering, whole]


def stages() -> None:
    print("| Elements, sources | Covariance | `eigh` | FSD | DE-NM | DBSCAN | Whole estimate |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for ring in RINGS:
        cells = " | ".join(f"{value:,.0f}" for value in _stages_of(ring))
        print(f"| {ring.elements}, {ring.sources} | {cells} |")


def growth(plot: Path | None) -> None:
    figure = Figure((10, 3.8), dpi=100, constrained_layout=True)
    sweeps = {
        "elements": [Ring(count, 3) for count in RADII if count > 5],
        "sources": [Ring(32, count) for count in (1, 2, 3, 5, 8, 10)],
    }
    for axes, (varied, rings) in zip(figure.subplots(1, 2, sharey=True), sweeps.items()):
        sizes = [getattr(ring, varied) for ring in rings]
        frames = [[matrix for _, matrix in ring.frames(60)] for ring in rings]
        print(f"Median µs with {sizes} {varied}")
        for name, make in list(CONTENDERS.items())[:4]:
            times = [np.median(timed(make(ring)[0], each)[0]) for ring, each in zip(rings, frames)]
            print(f"  {name:22}", *(f"{value:8.0f}" for value in times))
            axes.loglog(sizes, times, "o-", label=name, lw=2.5 if name == "default" else 1.3)
        title = "3 sources" if varied == "elements" else "32 elements"
        axes.set(xlabel=varied.capitalize(), title=title, xticks=sizes, xticklabels=sizes)
        axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("Median time a frame (µs)")
    figure.axes[1].legend(loc="upper left", bbox_to_anchor=(1, 1))
    if plot:
        figure.savefig(plot)


def echoes() -> None:
    for paths in (2, 3):
        ring = Ring(12, paths, snr_db=10, snapshots=100)
        frames = ring.frames(1000, coherent=True)
        times, hits = _contest(ring, ours(ring, coherent=True), frames)
        grid = _contest(ring, degree_grid(ring), frames)[0].mean()
        print(
            f"{paths} coherent paths on 12 elements: all found in {len(hits) / len(times):.1%}, "
            f"mean {times.mean():.0f} µs, {times.mean() / grid:.2f} of the 1° grid's"
        )


def ablation() -> None:
    """What the evolution's settings are worth, on the scene with the most to miss."""
    ring = Ring(32, 10)
    frames = ring.frames(1000)
    changes = [{}, {"generations": 1}, {"generations": 20}, {"population": 256}]
    changes += [{"mutation": 0.2}, {"mutation": 0.8}, {"crossover": 0.5}, {"neighbours": 8}]
    changes += [{"eps": 0.2}, {"eps": 0.6}, {"min_samples": 2}, {"min_samples": 4}]
    print("| Setting | Mean µs | All found |\n|---|--:|--:|")
    for change in changes:
        times, hits = _contest(ring, ours(ring, search=denm.SearchSettings(**change)), frames)
        print(f"| {change or 'defaults'} | {times.mean():.0f} | {len(hits) / len(times):.1%} |")
