import json
import os
import subprocess
import sys
import tarfile

import numpy as np
import pytest
from gnuradio import denm

from fake_heimdall import frame
from flowgraphs import radio_tags, results_of
from receivers import NOON, rmc
from recordings import parts_of, quantised, write_sigmf, write_wav
from signals import FREQUENCY, PAPER, RING5, RING12, covariance_of, samples, steering, worst_error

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
        (["r", *FLAGS, "--channels", "0,1,2,3,5"], "from 0 to 4, not 5"),
        (["r", *FLAGS, "--channels", "0,1,1,2,3"], "each of them once"),
        (["r", *FLAGS, "--offset", "10k"], "give --sample-rate"),
        (["r", *FLAGS, "--nmea", "log"], "does not hold the times"),
        (["r", *FLAGS, "--window", "1.5"], "whole number or all"),
        (["r", *FLAGS, "--type", "float"], "must be cf32, "),
        (["r", "--array", "kraken:11", "--frequency", "868M"], "12.9 metres apart"),
        (["r", "--array", "kraken:11", "--frequency", "868M"], "write kraken:11cm"),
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


def test_quantities_are_taken_as_people_type_them(tmp_path, estimate):
    path = write_sigmf(tmp_path / "r", X)
    plain = estimate(path, *FLAGS, "--window", 1000)
    typed = ("--array", "uca:5:35cm", "--frequency", "299.792458", "MHz", "--window", "1e3")
    assert estimate(path, *typed, "--sample-rate", "2.4M") == plain


def test_one_float_wav_for_each_channel_gives_the_right_bearing(tmp_path, estimate):
    x = samples(RING12, TRUTH, 15, 2000) / 40
    for m, row in enumerate(x):
        write_wav(tmp_path / f"ant{m}.wav", quantised(parts_of(row[None]), "<f4"))
    (result,), err = estimate(*sorted(tmp_path.iterdir()), "--array", "uca:12:1", *FLAGS[2:])
    assert worst_error(result["sources"], TRUTH) < 0.4 and "truncated" not in err


def test_channels_are_picked_and_reordered(tmp_path, estimate):
    expected = estimate(write_sigmf(tmp_path / "r", X), *FLAGS)
    wired = write_sigmf(tmp_path / "w", np.r_[X[:1] * 0, X[:1], X[:0:-1]])
    assert estimate(wired, *FLAGS, "--channels", "1,5-2") == expected


def test_a_picked_channel_keeps_its_position_and_correction(tmp_path, estimate):
    first = {"core:sample_start": 0, "core:frequency": FREQUENCY}
    first["spatial:element_geometry"] = [{"point": point} for point in RING5.positions.tolist()]
    gains = np.array([1, 1j, -1, 1, -1j])
    denm.Calibration(1 / gains).save(tmp_path / "c.json")
    kept = {"denm:calibration": json.loads((tmp_path / "c.json").read_text())}
    path = write_sigmf(tmp_path / "r", X * np.c_[gains], captures=[first], **kept)
    (result,), _ = estimate(path, "--channels", "4,0,2,1", "--sources", 2)
    assert worst_error(result["sources"], TRUTH) < 1
    assert "give --array too" in estimate(path, "--channels", "4-0")[1]
    (raw,), _ = estimate(path, "--calibration", "none", "--sources", 2)
    assert worst_error(raw["sources"], TRUTH) > 10


def test_a_run_without_a_usable_window_fails(tmp_path, command):
    status, out, err = command("estimate", write_sigmf(tmp_path / "r", X * np.nan), *FLAGS)
    assert status == 1 and "non-finite" in out and "no window was usable: non-finite" in err
    quiet = write_sigmf(tmp_path / "q", samples(RING5, TRUTH, -99, 2000))
    assert command("estimate", quiet, *FLAGS)[0] == 0
    status, _, err = command("estimate", quiet, *FLAGS, "--sample-rate", "50k", "--squelch", 30)
    assert status == 1 and "no burst rose above --squelch 30" in err


@pytest.mark.parametrize("squelch_db", [None, 3.0])
def test_a_selected_channel_gives_what_the_flowgraph_does(tmp_path, estimate, squelch_db):
    count, rate = 60_000, 2e5
    instants = np.arange(count)
    x = samples(RING5, TRUTH, -99, count)
    for angles, offset, size in (
        (TRUTH[0], 3e4, 4 * (instants % 30_000 < 20_000)),
        (TRUTH[1], -4e4, 30),
    ):
        x += steering(RING5, [angles]) * size * np.exp(2j * np.pi * offset / rate * instants)
    selector = denm.channel_selector(5, rate, FREQUENCY, 3e4, 1e4, squelch_db=squelch_db)
    finder = denm.direction_finder(RING5, FREQUENCY, 1, 1500)
    live = results_of(x, selector, finder, tags=radio_tags(0, 60.0, rate, FREQUENCY))
    first = {"core:sample_start": 0, "core:datetime": "1970-01-01T00:01:00Z"}
    flags = ["--sample-rate", "200k", "--offset", "30k", "--bandwidth", "10k", "--window", 1500]
    flags += ["--squelch", squelch_db] if squelch_db else []
    results, _ = estimate(
        write_sigmf(tmp_path / "r", x, captures=[first]), *FLAGS, *flags, "--sources", 1
    )
    assert results == live and len(results) >= 3
    assert worst_error(results[0]["sources"], TRUTH[:1]) < 0.3
    assert results[0]["frequency_hz"] == FREQUENCY + 3e4


def test_a_gps_log_gives_a_recording_its_place_and_heading(tmp_path, estimate):
    (tmp_path / "log").write_text("".join(rmc(second, course=100.0) for second in range(4)))
    first = {"core:sample_start": 0, "core:datetime": "2025-06-21T12:00:01Z"}
    path = write_sigmf(tmp_path / "r", X, captures=[first], **{"core:sample_rate": 1000})
    (result,), _ = estimate(path, *FLAGS, "--nmea", tmp_path / "log")
    assert (result["time"], result["heading_deg"]) == (NOON + 1 + 1, 100)
    assert result["longitude_deg"] == pytest.approx(5 + 0.02 / 60, abs=1e-9)
    assert sorted(round(source["bearing_deg"]) for source in result["sources"]) == [30, 260]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_behind_the_output_is_one_line(tmp_path):
    arguments = ["estimate", write_sigmf(tmp_path / "r", X), *FLAGS]
    with open("/dev/full", "w") as full:
        program = [sys.executable, "-m", "gnuradio.denm", *map(str, arguments)]
        done = subprocess.run(program, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1] == "denm: standard output: No space left on device"


def test_an_admitted_array_error_widens_the_error_bars(tmp_path, estimate):
    path = write_sigmf(tmp_path / "r", X)
    exact, rough = (estimate(path, *FLAGS, "--array-error", error)[0][0] for error in (0, "10deg"))
    assert rough["sources"][0]["azimuth_std_deg"] > 5 * exact["sources"][0]["azimuth_std_deg"]
