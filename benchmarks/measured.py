"""The error on measured data, which DENM_TEST_DATA points to."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import denm
from gnuradio.denm.formats.opening import open_recording
from gnuradio.denm.model.directions import unit_vectors


def _vector(source: dict[str, Any]) -> np.ndarray:
    return unit_vectors(source["azimuth_deg"], source["elevation_deg"])


def _degrees(a: np.ndarray, b: np.ndarray) -> float:
    return np.degrees(np.arccos(min(a @ b / np.linalg.norm(a), 1.0)))


def _lofar(folder: Path) -> None:
    truth = json.loads((folder / "truth.json").read_text())
    estimator = denm.Estimator(str(folder / "array.csv"), truth["frequency_hz"], 3)
    errors = [
        min(_degrees(_vector(s._asdict()), _vector(true)) for s in estimator.estimate(each).sources)
        for each in np.load(folder / "cov_calibrated.npy")
        for true in truth["sources"]
    ]
    print(f"LOFAR: worst of {len(errors)} errors {max(errors):.2f}°")


def _bluetooth(folder: Path, count: int | str, coherent: bool, window: int) -> None:
    truth, errors = json.loads((folder / "truth.json").read_text()), []
    array = denm.load_array(folder / "array.csv")
    estimator = denm.Estimator(array, truth["frequency_hz"], count, coherent=coherent)
    for case in truth["cases"]:
        samples = open_recording([folder / case["file"]]).read(0, 512)
        results = [
            estimator.estimate(x @ x.conj().T, window) for x in np.hsplit(samples, 512 // window)
        ]
        strongest = [_vector(result.sources[0]._asdict()) for result in results]
        errors.append(_degrees(np.median(strongest, axis=0), _vector(case)))
    median, ninetieth = np.percentile(errors, [50, 90])
    print(
        f"Bluetooth, {count=}, {coherent=}, {window=}: median {median:.1f}°, 90% {ninetieth:.1f}°"
    )


def report() -> None:
    if "DENM_TEST_DATA" not in os.environ:
        print("skipped: DENM_TEST_DATA is not set")
        return
    data = Path(os.environ["DENM_TEST_DATA"])
    _lofar(data / "lofar")
    for settings in ((1, False, 512), ("auto", False, 512), (2, True, 512), (2, True, 16)):
        _bluetooth(data / "bluetooth", *settings)
