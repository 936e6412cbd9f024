"""The time and the error of one estimate."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import denm
from gnuradio.denm.model.directions import unit_vectors
from matplotlib.figure import Figure

from rivals import (
    CONTENDERS,
    GRID_SPACINGS,
    Contender,
    coarse_grid,
    contender_of,
    degree_grid,
    finder_of,
    ours,
)
from scenes import FREQUENCY, RADII, Ring

RINGS = [Ring(5, 1), Ring(12, 3), Ring(32, 10), Ring(128, 10)]
SECONDS_EACH = 6
FAST_ONES = 4  # the first contenders, which are quick enough to be timed in turns
GROWTH_ROUNDS = 9  # the best counts, so that a busy moment does not bend a curve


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


def _in_turns(ring: Ring, contenders: list[Contender], frames: list[Any]) -> np.ndarray:
    """Return each one's median time, taken in short turns so that all share the machine's mood."""
    matrices = [matrix for _, matrix in frames]
    turns = [
        [np.median(timed(search, matrices[at : at + 50])[0]) for search, _ in contenders]
        for at in 3 * list(range(0, len(frames), 50))
    ]
    return np.median(turns, axis=0)


def _fine_enough(ring: Ring, frames: list[Any]) -> tuple[str, Contender]:
    """Return the coarsest grid that loses no more sources than we do, or else the best."""
    goal, found = len(_contest(ring, ours(ring), frames)[1]), {}
    for spacing in GRID_SPACINGS:
        found[spacing] = len(_contest(ring, coarse_grid(ring, spacing), frames)[1])
        if found[spacing] >= goal:
            break
    spacing = max(found, key=found.__getitem__)
    return f"grid of {spacing} beams, refined", coarse_grid(ring, spacing)


def compare() -> None:
    print("| Elements, sources | Method | Median µs | 99% µs | All found | RMS error | Frames |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for ring in RINGS:
        frames = ring.frames(1000)
        entries = [
            _fine_enough(ring, frames) if make is coarse_grid else (name, make(ring))
            for name, make in CONTENDERS.items()
        ]
        close = _in_turns(ring, [contender for _, contender in entries[:FAST_ONES]], frames)
        for index, (name, contender) in enumerate(entries):
            times, hits = _contest(ring, contender, frames)
            median = close[index] if index < len(close) else np.median(times)
            rms = f"{np.sqrt(np.mean(np.square(hits))):.3f}°" if hits else "none"
            print(
                f"| {'' if index else f'{ring.elements}, {ring.sources}'} | {name} "
                f"| {median:,.{int(median < 100)}f} | {np.percentile(times, 99):,.0f} "
                f"| {len(hits) / len(times):.1%} | {rms} | {len(times)} |"
            )


def many() -> None:
    ring = Ring(12, 3, snapshots=100)
    estimator = denm.Estimator(ring.array, FREQUENCY, ring.sources)
    stack = np.array([matrix for _, matrix in ring.frames(2000)])
    each = np.median(timed(lambda s: estimator.estimate_many(s, 100), [stack] * 9)[0]) / len(stack)
    grid = np.median(timed(degree_grid(ring)[0], stack[:300])[0])
    print(f"A stack of 2,000: {each:.1f} µs a frame, {grid / each:.0f} times the 1° grid")
    for name, values in (
        ("heading_deg", np.arange(500.0)),
        ("frequency", FREQUENCY + np.linspace(-1e6, 1e6, 500)),
    ):
        times = timed(lambda value, name=name: estimator.replace(**{name: value}), values)[0]
        print(f"A new {name}: {np.median(times):.0f} µs")


def _tabulated(ring: Ring) -> denm.Response:
    """An ideal array as a table, which costs what any other table does."""
    azimuths, elevations = np.arange(0, 360, 5), np.arange(0, 91, 5)
    directions = unit_vectors(azimuths, elevations[:, None])
    values = np.exp(2j * np.pi * directions @ ring.array.positions.T)
    return denm.Response.from_table(ring.array, FREQUENCY, azimuths, elevations, values)


def with_response() -> None:
    for ring in RINGS[:2]:
        frames, contenders = ring.frames(500), [ours(ring), ours(ring, response=_tabulated(ring))]
        ideal, measured, grid = _in_turns(ring, [*contenders, degree_grid(ring)], frames)
        print(
            f"{ring.elements} elements, {ring.sources} sources, a response: {measured:.0f} µs, "
            f"{measured / ideal:.1f} times an ideal frame, {measured / grid:.3f} of a 1° search"
        )


def evolution() -> None:
    """Where evolving earns its cost: never, where the first generation fails, and always."""
    scenes = {
        "3 sources on 12": (Ring(12, 3), {}),
        "a pair 0.3 beams apart": (Ring(12, 2, 15, apart=0.3), {}),
        "4 sources on 8": (Ring(8, 4, 10), {}),
        "10 sources on 32": (Ring(32, 10), {}),
        "3 echoes on 12": (Ring(12, 3, 10, 100), {"coherent": True}),
        "2 sources on 5, response": (Ring(5, 2, 10), {"response": _tabulated(Ring(5, 2))}),
    }
    print("| Scene | Never | Where needed (default) | Always |\n|---|--:|--:|--:|")
    for name, (ring, options) in scenes.items():
        frames, cells = ring.frames(2000, "coherent" in options), []
        for change in ({"generations": 0}, {}, {"glances": False}):
            estimator = denm.Estimator(ring.array, FREQUENCY, ring.sources, **options)
            finder = finder_of(estimator)
            finder.assign(finder.task._replace(tuning=finder.task.tuning._replace(**change)))
            times, hits = _contest(ring, contender_of(estimator, ring.snapshots), frames)
            cells.append(f"{len(hits) / len(times):.2%}, {times.mean():.0f} µs")
        print(f"| {name} | {' | '.join(cells)} |")


def growth(plot: Path | None) -> None:
    figure = Figure((10, 3.8), dpi=100, constrained_layout=True)
    sweeps = {
        "elements": [Ring(count, 3) for count in RADII if count > 5],
        "sources": [Ring(32, count) for count in (1, 2, 3, 5, 8, 10)],
    }
    for axes, (varied, rings) in zip(figure.subplots(1, 2, sharey=True), sweeps.items()):
        sizes = [getattr(ring, varied) for ring in rings]
        frames = [[matrix for _, matrix in ring.frames(20)] for ring in rings]
        print(f"Median µs with {sizes} {varied}")
        for name, make in list(CONTENDERS.items())[:5]:
            jobs = [(make(ring)[0], each) for ring, each in zip(rings, frames)]
            rounds = [[np.median(timed(*job)[0]) for job in jobs] for _ in range(GROWTH_ROUNDS)]
            times = np.min(rounds, axis=0)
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
            f"median {np.median(times):.0f} µs and mean {times.mean():.0f}; a 1° grid, {grid:.0f}"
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
