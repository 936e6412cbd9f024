import json
import tarfile

import numpy as np
import pytest

from fake_heimdall import frame
from signals import FREQUENCY, PAPER, RING5, covariance_of, samples, worst_error

TRUTH = [(70, 30), (200, 40)]
X = samples(RING5, TRUTH, 15, 2000) / 40
FLAGS = ("--array", "uca:5:0.35", "--frequency", FREQUENCY)


@pytest.fixture
def estimate(command):
    def run(*arguments):
        status, out, err = command("estimate", *arguments, "--format", "jsonl")
        assert status == 0, err
        return [json.loads(line) for line in out.splitlines()], err

    return run


def write_sigmf(base, x, datatype="cf32_le", captures=None, **fields):
    kind, bits = datatype[1], int(datatype[2:].split("_")[0])
    parts = np.stack([x.T.real, x.T.imag], -1).astype(float)
    if kind != "f":
        parts = np.rint((parts + (kind == "u")) * 2 ** (bits - 1))
    order = ">" if datatype.endswith("be") else "<"
    parts.astype(f"{order}{kind}{bits // 8}").tofile(f"{base}.sigmf-data")
    info = {"core:datatype": datatype, "core:version": "1.0.0", "core:num_channels": len(x)}
    document = {"global": info | fields, "captures": captures or [], "annotations": []}
    base.with_suffix(".sigmf-meta").write_text(json.dumps(document))
    return base.with_suffix(".sigmf-meta")


@pytest.mark.parametrize(
    "datatype", ["cf32_le", "cf64_be", "ci16_le", "ci16_be", "ci32_le", "cu16_le", "ci8", "cu8"]
)
def test_any_complex_datatype(tmp_path, estimate, datatype):
    (result,), _ = estimate(write_sigmf(tmp_path / "r", X, datatype), *FLAGS)
    assert worst_error(result["sources"], TRUTH) < 0.4


def test_every_container_gives_the_same_result(tmp_path, estimate):
    expected = estimate(write_sigmf(tmp_path / "r", X), *FLAGS, "--window", 500)
    assert len(expected[0]) == 4
    for m, row in enumerate(X):
        write_sigmf(tmp_path / f"c{m}", row[None])
        row.tofile(tmp_path / f"raw{m}")
    streams = [{"name": f"c{m}", "hash": ""} for m in range(5)]
    collection = {"collection": {"core:version": "1.0.0", "core:streams": streams}}
    (tmp_path / "all.sigmf-collection").write_text(json.dumps(collection))
    np.save(tmp_path / "rows.npy", X)
    np.save(tmp_path / "columns.npy", X.T)
    with tarfile.open(tmp_path / "archive.sigmf", "w") as archive:
        for name in ("r.sigmf-meta", "r.sigmf-data"):
            archive.add(tmp_path / name, f"r/{name}")
    for pattern in ("all.sigmf-collection", "raw?", "rows.npy", "columns.npy", "archive.sigmf"):
        assert estimate(*sorted(tmp_path.glob(pattern)), *FLAGS, "--window", 500) == expected


def test_stored_covariances(tmp_path, estimate):
    np.save(tmp_path / "c.npy", [covariance_of(X), np.zeros((5, 5))])
    (good, bad), _ = estimate(tmp_path / "c.npy", *FLAGS, "--sources", 2)
    assert worst_error(good["sources"], TRUTH) < 0.4 and bad["status"] == "silence"


def test_heimdall_files_are_taken_in_order_without_their_padding(tmp_path, estimate):
    for number, part in enumerate(np.split(X, 4, axis=1), 8):
        data = frame(part, number, int(FREQUENCY), flags=(1, number != 8))
        (tmp_path / f"{number}.iqf").write_bytes(data + bytes(262_144))
    (result,), _ = estimate(tmp_path, "--array", "uca:5:0.35")
    assert result["snapshots"] == 1500 and worst_error(result["sources"], TRUTH) < 0.4


def test_dropped_samples_end_a_window_and_move_the_clock(tmp_path, estimate):
    captures = [
        {"core:sample_start": 0, "core:global_index": 0, "core:datetime": "1970-01-01T00:01:00Z"},
        {"core:sample_start": 1200, "core:global_index": 5200},
    ]
    path = write_sigmf(tmp_path / "r", X, captures=captures, **{"core:sample_rate": 1000})
    results, _ = estimate(path, *FLAGS, "--window", 800)
    assert [(r["sample_offset"], r["time"]) for r in results] == [
        (0, 60.4),
        (1200, pytest.approx(65.6)),
    ]


def test_a_truncated_recording_is_named_and_read_to_its_last_whole_sample(tmp_path, estimate):
    data = write_sigmf(tmp_path / "r", X).with_suffix(".sigmf-data")
    data.write_bytes(data.read_bytes()[:40_013])
    (result,), err = estimate(data, *FLAGS)
    assert result["snapshots"] == 1000 and "truncated" in err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["r", "--array", "uca:4:0.3", "--frequency", "3e8"], "5 channels, but the array has 4"),
        (["r", "--frequency", "3e8"], "give --array"),
        (["r", "--array", "uca:5:0.35"], "give --frequency"),
        (["r", *FLAGS, "--window", "5000"], "at most 2000"),
        (["r", *FLAGS, "--sources", "5"], "from 1 to 4"),
        (["r", *FLAGS, "--sources", "some"], "whole number or auto"),
        (["r", *FLAGS, "--plot", "nowhere/sky.png"], "does not exist"),
        (["absent.npy", *FLAGS], "No such file"),
        (["cut.npy", *FLAGS], "truncated"),
        (["real", *FLAGS], "must be complex"),
        (["broken", *FLAGS], "not valid JSON"),
    ],
)
def test_a_failure_is_one_line_and_no_output(tmp_path, monkeypatch, command, arguments, cause):
    monkeypatch.chdir(tmp_path)
    write_sigmf(tmp_path / "r", X)
    write_sigmf(tmp_path / "real", X, **{"core:datatype": "rf32_le"})
    write_sigmf(tmp_path / "broken", X).write_text("{")
    np.save("cut.npy", X)
    (tmp_path / "cut.npy").write_bytes((tmp_path / "cut.npy").read_bytes()[:999])
    status, out, err = command("estimate", *arguments)
    assert (status != 0, out, err.count("\n")) == (True, "", 1)
    assert cause in err


def test_a_simulation_holds_its_truth_and_needs_no_flags(tmp_path, command, estimate):
    assert command("simulate", tmp_path / "s", "--samples", 20_000)[0] == 0
    notes = json.loads((tmp_path / "s.sigmf-meta").read_text())["annotations"]
    assert notes[0]["spatial:signal_bearing"] == {"azimuth": 329.58, "elevation": 29.61}
    results, _ = estimate(tmp_path / "s", "--plot", tmp_path / "sky.png")
    assert [worst_error(result["sources"], PAPER) < 0.2 for result in results] == [True] * 2
    assert (tmp_path / "sky.png").read_bytes().startswith(b"\x89PNG")
    assert "exists" in command("simulate", tmp_path / "s")[2]


def test_a_version_1_recording_opens(tmp_path, estimate):
    geometry = [{"point": point} for point in RING5.positions.tolist()]
    first = {"core:frequency": FREQUENCY, "spatial:element_geometry": geometry}
    captures = [
        first | {"core:sample_start": 0, "denm:ends_burst": True, "spatial:aperture_azimuth": 90},
        {"core:sample_start": 500, "denm:after_break": True, "denm:ends_burst": True},
    ]
    turned = {"frequency_hz": None, "gain_db": [0] * 5, "phase_deg": [0, -90, 0, 0, 0]}
    fields = {
        "core:extensions": [{"name": "denm", "version": "1.0.0", "optional": True}],
        "denm:calibration": {
            "format": "gr-denm calibration",
            "version": 1,
            "corrections": [turned],
        },
    }
    x = X * np.c_[[1, 1j, 1, 1, 1]]
    results, _ = estimate(write_sigmf(tmp_path / "r", x, captures=captures, **fields))
    assert [result["snapshots"] for result in results] == [500, 1500]
    assert sorted(round(source["bearing_deg"]) for source in results[1]["sources"]) == [20, 250]


@pytest.mark.parametrize("sources", [1, "auto"])
def test_indoor_bluetooth_is_as_good_as_exhaustive_music(measured, estimate, sources):
    folder, errors = measured("bluetooth"), []
    for case in json.loads((folder / "truth.json").read_text())["cases"]:
        flags = ("--array", folder / "array.csv", "--sources", sources)
        (result,), _ = estimate(folder / case["file"], *flags)
        truth = [(case["azimuth_deg"], case["elevation_deg"])]
        errors.append(worst_error(result["sources"][:1], truth))
    assert np.median(errors) < 8.3
