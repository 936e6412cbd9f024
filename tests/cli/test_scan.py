import csv
import json

import matplotlib.image
import numpy as np
import pytest
from gnuradio.denm.cli.emitters import MOST_EMITTERS, Emitters
from gnuradio.denm.model.result import Result, Source
from matplotlib.colors import rgb_to_hsv
from sigmf import sigmffile

from bands import RATE, Sent, received
from signals import FREQUENCY, RING5, turn

SENTS = [Sent(-100e3, 240, width=40e3), Sent(50e3, 120, 15, 0.05, 0.02)]
OWN_NOTE = {"core:sample_start": 40_000, "core:sample_count": 5, "core:label": "Zoë's"}


@pytest.fixture
def recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    received(SENTS).T.tofile("band.sigmf-data")
    info = {"core:datatype": "cf32_le", "core:version": "1.0.0", "core:num_channels": 5}
    info |= {"core:sample_rate": RATE, "spatial:num_elements": 5, "spatial:channel_index": 0}
    info["core:extensions"] = [{"name": "spatial", "version": "1.1.0", "optional": True}]
    capture = {"core:sample_start": 0, "core:frequency": FREQUENCY}
    capture["spatial:element_geometry"] = [{"point": point} for point in RING5.positions.tolist()]
    document = {"global": info, "captures": [capture], "annotations": [OWN_NOTE]}
    (path := tmp_path / "band.sigmf-meta").write_text(json.dumps(document))
    return path


def test_the_table_ends_with_a_summary_of_emitters(command, recording):
    status, out, _ = command("scan", recording)
    listed, summary = out.split("\n\n")
    assert status == 0 and len(listed.splitlines()) == 4
    assert summary == command("scan", recording, "--format", "summary")[1]
    count, _, *rows = summary.splitlines()
    numbers = np.array([row.split() for row in rows], float)
    assert count == "2 emitters"
    assert numbers[:, 0] == pytest.approx([299.6925, 299.8425], abs=2e-3)
    assert numbers[:, 2] == pytest.approx([120, 240], abs=1)
    assert numbers[:, 6:] == pytest.approx(
        np.array([[2, 0.3, 0, 0.3], [1, 0.02, 0.05, 0.07]]), abs=2e-3
    )


def test_lists_and_the_heading_reach_the_scan(command, recording):
    flags = ("--ignore", "299.8M", "299.9M", "--watch", "300M", "12.5k", "--heading", 10)
    rows = list(
        csv.DictReader(command("scan", recording, "--format", "csv", *flags)[1].splitlines())
    )
    assert [round(float(row["frequency_hz"]) / 1e5) for row in rows] == [2997, 3000] * 2
    assert turn(float(rows[0]["bearing_deg"]) - 130) < 1


def test_results_carry_the_recordings_place(command, recording):
    document = json.loads(recording.read_text())
    place = {"type": "Point", "coordinates": [8.5, 47.4]}
    document["captures"][0] |= {"core:geolocation": place, "spatial:aperture_azimuth": 30}
    recording.write_text(json.dumps(document))
    result = json.loads(command("scan", recording, "--format", "jsonl")[1].splitlines()[0])
    assert (result["latitude_deg"], result["heading_deg"]) == pytest.approx((47.4, 30))
    assert turn(result["sources"][0]["bearing_deg"] - 270) < 1


def test_the_waterfall_has_each_bearings_colour(command, recording):
    assert command("scan", recording, "--plot", "band.png")[0] == 0
    hue, saturation, _ = rgb_to_hsv(matplotlib.image.imread("band.png")[:, :1350, :3]).T
    columns, _ = np.nonzero(is_found := saturation > 0.7)
    assert 360 * hue[is_found][columns < 700] == pytest.approx(120, abs=4)
    assert 360 * hue[is_found][columns > 700] == pytest.approx(240, abs=4)
    assert 0 < (columns > 700).sum() < (columns < 700).sum() / 10


def test_annotating_twice_adds_once_and_keeps_all_else(command, recording):
    before, results = json.loads(recording.read_text()), command("scan", recording)
    for _ in range(2):
        assert command("scan", recording, "--annotate", recording) == results
    sigmffile.fromfile(recording).validate()
    after = json.loads(recording.read_text())
    assert after | {"annotations": [OWN_NOTE]} == before
    _, burst, own, _ = after["annotations"]
    assert own == OWN_NOTE and burst["core:sample_start"] == pytest.approx(0.05 * RATE, abs=300)
    assert burst["core:freq_lower_edge"] < FREQUENCY + 50e3 < burst["core:freq_upper_edge"]
    assert burst["spatial:signal_bearing"]["azimuth"] == pytest.approx(240, abs=1)  # clockwise


def test_annotations_can_go_in_a_file_of_their_own(command, recording):
    before = recording.read_bytes()
    for _ in range(2):
        assert command("scan", recording, "--annotate", "found.sigmf-meta")[0] == 0
    found = sigmffile.fromfile("found.sigmf-meta")
    found.validate()
    assert len(found.get_annotations()) == 3 and recording.read_bytes() == before


@pytest.mark.parametrize(
    ("target", "text", "words"),
    [
        ("other.sigmf-meta", '{"global": {}}', "describes another recording"),
        ("other.sigmf-meta", '{"global": {"core:collection": "c"}}', "is in a collection"),
        ("other.sigmf-meta", "[1, 2", "is not SigMF metadata"),
        ("other.sigmf-data", "samples", "go in a .sigmf-meta file"),
    ],
)
def test_no_other_file_is_overwritten(command, recording, target, text, words):
    (path := recording.with_name(target)).write_text(text)
    status, out, error = command("scan", recording, "--annotate", target)
    assert (status, out) == (1, "") and words in error and path.read_text() == text


@pytest.mark.parametrize(
    ("shape", "flags", "words"),
    [
        ((5, 9000), (), "give --sample-rate"),
        ((5, 600), ("--sample-rate", "600k"), "scanning needs 640"),
        ((9, 5, 5), ("--sample-rate", "600k"), "holds covariances"),
        ((5, 9000), ("--sample-rate", "600k"), "only silence"),
    ],
)
def test_what_cannot_be_scanned_is_refused_in_one_line(command, tmp_path, shape, flags, words):
    np.save(path := tmp_path / "x.npy", np.zeros(shape, np.complex64))
    status, _, error = command("scan", path, "--array", "uca:5:0.3", "--frequency", "300M", *flags)
    assert status == 1 and words in error and error.count("\n") == 1


def test_the_summary_keeps_those_heard_most_when_it_is_full():
    emitters, source = Emitters(1.0), Source(10, 0, 350, 20, 1, 1, 1, False)
    for megahertz in [7, 7, *range(8, 3 * MOST_EMITTERS)]:
        emitters.add(Result((source,), "ok", megahertz * 1e6, 1, bandwidth_hz=1e4, sample_count=1))
    count, _, first, *rest = emitters.table().splitlines()
    assert len(rest) < MOST_EMITTERS and "heard least" in count and first.split()[0] == "7.0000"
