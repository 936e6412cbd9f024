"""Recordings of real antennas, with surveyed or astronomical truth."""

import json

import numpy as np
import pytest
from gnuradio import denm

from signals import covariance_of, worst_error


def truth_in(folder):
    return json.loads((folder / "truth.json").read_text())


def directions(entries):
    return [(entry["azimuth_deg"], entry["elevation_deg"]) for entry in entries]


@pytest.mark.parametrize("name", ["cov_calibrated.npy", "cov_raw.npy"])
@pytest.mark.parametrize(
    ("count", "dead", "within_deg"),
    [(3, None, 1.2), ("auto", None, 1.5), ("auto", 0, 1.5), ("auto", 29, 1.5)],
)
def test_the_telescope_sees_cas_a_cyg_a_and_the_sun(measured, name, count, dead, within_deg):
    folder = measured("lofar")
    truth, array = truth_in(folder), denm.load_array(folder / "array.csv")
    for matrix, gains in zip(np.load(folder / name), truth["calibration_for_raw_file"]):
        if dead is not None:
            matrix[dead] = matrix[:, dead] = 0
        calibration = denm.Calibration(np.array(gains) @ [1, 1j]) if "raw" in name else None
        estimator = denm.Estimator(array, truth["frequency_hz"], count, calibration=calibration)
        result = estimator.estimate(matrix)
        assert result.status == ("ok" if dead is None else f"dead channel {dead}")
        assert worst_error(result.sources[:3], directions(truth["sources"])) < within_deg
        assert all(fainter.fit < 0.5 for fainter in result.sources[3:])  # the sky holds more


@pytest.mark.parametrize("knows_snapshots", [False, True])
@pytest.mark.parametrize("dead", [None, 0, 6])
def test_a_bluetooth_tag_indoors_is_found_with_default_settings(measured, dead, knows_snapshots):
    folder, errors, counts = measured("bluetooth"), [], []
    truth = truth_in(folder)
    estimator = denm.Estimator(denm.load_array(folder / "array.csv"), truth["frequency_hz"])
    for case in truth["cases"]:
        x = np.fromfile((folder / case["file"]).with_suffix(".sigmf-data"), "<c8").reshape(-1, 16).T
        if dead is not None:
            x[dead] = 0
        result = estimator.estimate(covariance_of(x), x.shape[1] if knows_snapshots else None)
        assert dead is None or result.status.startswith(f"dead channel {dead}")
        errors.append(worst_error(result.sources[:1], directions([case])))
        counts.append(len(result.sources))
    assert np.median(errors) < 9
    assert np.mean(np.equal(counts, 1)) > 0.75  # a room's echoes can be listed too
