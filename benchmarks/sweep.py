"""Choose each method's open settings, all by the same search.

    .venv/bin/python benchmarks/sweep.py [METHOD ...]

It changes one setting at a time and keeps what lowers the error. The scenes are random, with
three sources on the paper's ring at -5 and +5 dB, so nothing is tuned to the study's scene.
"""

import sys
from dataclasses import replace
from functools import partial

import numpy as np
from gnuradio.denm.model.directions import unit_vectors
from gnuradio.denm.model.scene import PAPER_ARRAY, PAPER_FREQUENCY
from gnuradio.denm.study.extraction import by_local_maxima
from gnuradio.denm.study.methods import PAPER, POPULATION_METHODS, Method
from gnuradio.denm.study.problem import Problem, Setting
from joblib import Parallel, delayed

SETTING, SCENES = Setting(PAPER_ARRAY, PAPER_FREQUENCY), 160
DE = {"mutation": (0.1, 0.2, 0.3, 0.5, 0.7, 0.9), "crossover": (0.1, 0.5, 0.9, 1.0)}
DBSCAN = {"eps": (0.05, 0.1, 0.2, 0.35, 0.5, 0.8), "min_samples": (1, 2, 4, 8)}
RADII = (0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0)
CHOICES = {
    PAPER: DBSCAN | {"neighbours": (4, 6, 8, 12, 16, 24, 32)} | DE,
    "SDE": DBSCAN | {"radius": RADII} | DE,
    "DC-DE": DBSCAN | DE,
    "Sharing-DE": DBSCAN | {"radius": RADII} | DE,
    "DPSO": {
        "eps": RADII,
        "radius": RADII,
        "inertia": (0.1, 0.3, 0.5, 0.7, 0.8),
        "share": (0.02, 0.05, 0.1, 0.25),
    },
    "MUSIC-AP": DBSCAN | {"radius": RADII, "share": (0.125, 0.25, 0.5, 1.0)},
}


def scene(index: int) -> tuple[np.ndarray, Problem, np.random.Generator]:
    rng = np.random.default_rng([77, index])
    while True:
        truth = np.c_[rng.uniform(20, 340, 3), rng.uniform(20, 70, 3)]
        flat = unit_vectors(*truth.T)[:, :2]
        if np.linalg.norm(flat - np.roll(flat, 1, axis=0), axis=1).min() > 0.5:
            return truth, SETTING.pose(truth, (-5, 5)[index % 2], 100, 256, rng), rng


def error(method: Method) -> float:
    """The mean error in degrees. A miss is capped at 10, so that a few do not decide alone."""
    errors = []
    for index in range(SCENES):
        truth, problem, rng = scene(index)
        errors.append(SETTING.score(truth, method.read(problem, method.evolve(problem, rng))))
    return np.minimum(np.array(errors)[..., :2], 10).mean()


def tune(name: str) -> None:
    method, known = POPULATION_METHODS[name], {}
    for _ in range(2):
        for setting, values in CHOICES[name].items():
            tunings = [replace(method.tuning, **{setting: value}) for value in values]
            for tuning in set(tunings) - set(known):
                known[tuning] = error(method._replace(tuning=tuning))
            method = method._replace(tuning=min(tunings, key=known.get))
    chosen = {setting: getattr(method.tuning, setting) for setting in CHOICES[name]}
    print(f"{name}: {known[method.tuning]:.3f} deg with {chosen}", flush=True)
    for k in (8, 12, 16, 20, 24, 32) if name == PAPER else ():
        reading = method._replace(extract=partial(by_local_maxima, k=k))
        print(f"  k-localmax, k = {k}: {error(reading):.3f} deg", flush=True)


if __name__ == "__main__":
    Parallel(-1)(delayed(tune)(name) for name in sys.argv[1:] or CHOICES)
