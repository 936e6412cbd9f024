import contextlib
import json
import shutil
import warnings

import numpy as np
import pytest
from gnuradio import denm
from gnuradio.denm.formats.opening import Hints, open_recording
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from recordings import write_collection, write_sigmf
from signals import FREQUENCY, RING5, samples, turn, worst_error

X = samples(RING5, [(70, 30)], 20, 2000)
PANEL = denm.Array([[0, y, z] for y in (-0.4, 0, 0.4) for z in (-0.4, 0, 0.4)])


def geometry(array):
    return {"spatial:element_geometry": [{"point": point} for point in array.positions.tolist()]}


def capture(start=0, array=RING5, **spatial):
    fields = {f"spatial:{key}": value for key, value in spatial.items()}
    return {"core:sample_start": start, "core:frequency": FREQUENCY} | geometry(array) | fields


@pytest.fixture
def estimate(command):
    def run(path, *flags):
        status, out, err = command("estimate", path, "--sources", 1, "--format", "jsonl", *flags)
        assert status == 0, err
        return [json.loads(line) for line in out.splitlines()]

    return run


def bearings(results):
    return [round(result["sources"][0]["bearing_deg"]) for result in results]


@pytest.mark.parametrize(
    ("array", "tilt", "roll"),
    [(RING5, 0, 0), (RING5, 0, 180), (RING5, 15, -20), (PANEL, 25, 90), (PANEL, -15, 10)],
)
def test_an_aperture_that_is_turned_tilted_and_rolled(tmp_path, estimate, array, tilt, roll):
    # East, north and up. The boresight starts east, and is swung to 100 degrees from north.
    attitude = Rotation.from_euler("ZYX", [90 - 100, -tilt, roll], degrees=True)
    x = samples(denm.Array(attitude.apply(array.positions.copy())), [(90 - 130, 35)], 20, 2000)
    fields = {"aperture_bearing": {"azimuth": 100, "elevation": tilt}, "aperture_rotation": roll}
    path = write_sigmf(tmp_path / "r", x, captures=[capture(0, array, **fields)])
    (result,) = estimate(path)
    assert turn(result["sources"][0]["bearing_deg"] - 130) < 0.3
    assert result["sources"][0]["elevation_deg"] == pytest.approx(35, abs=0.3)
    np.savetxt(tmp_path / "a.csv", array.positions, header="x y z")
    assert estimate(path, "--array", tmp_path / "a.csv") == [result]


@pytest.mark.parametrize("fields", [{}, {"core:sample_rate": 1e3}])
def test_a_heading_that_changes(tmp_path, estimate, fields):
    x = np.hstack([X[:, :1300], samples(RING5, [(160, 30)], 20, 1000)])
    captures = [capture(aperture_azimuth=100), capture(1300, aperture_bearing={"azimuth": 190})]
    path = write_sigmf(tmp_path / "r", x, captures=captures, **fields)
    results = estimate(path, "--window", 1000)
    assert [result["sample_offset"] for result in results] == [0, 1300]
    assert bearings(results) == bearings(estimate(path)) == [30, 30]
    assert bearings(estimate(path, "--heading", 0)) == [290, 200]


def test_a_drive_from_another_recorder_keeps_its_windows(tmp_path, estimate):
    captures = [
        capture(100 * step, aperture_azimuth=(359 + step / 10) % 360)
        | {"core:geolocation": {"type": "Point", "coordinates": [5 + step, 52, 10]}}
        for step in range(20)
    ]
    results = estimate(write_sigmf(tmp_path / "r", X, captures=captures), "--window", 1000)
    found = [(r["latitude_deg"], r["longitude_deg"], r["heading_deg"]) for r in results]
    assert found == [(52, 10, 359.5), (52, 20, 0.5)]


def test_a_place_without_a_heading_gives_no_true_bearing(tmp_path, estimate):
    place = {"core:geolocation": {"type": "Point", "coordinates": [5, 52]}}
    path = write_sigmf(tmp_path / "r", X, captures=[capture()], **place)
    assert estimate(path)[0]["position_status"] == "no heading"
    assert estimate(path, "--heading", 10)[0]["position_status"] == "ok"


def test_geometry_and_roll_that_change(tmp_path, estimate):
    smaller, mirrored = denm.Array.uca(5, 0.2), denm.Array.uca(5, 0.2, clockwise=True)
    x = np.hstack([samples(array, [(70, 30)], 25, 1000) for array in (RING5, smaller, mirrored)])
    captures = [capture(), capture(1000, smaller), capture(2000, smaller, aperture_rotation=180)]
    results = estimate(write_sigmf(tmp_path / "r", x, captures=captures))
    assert [worst_error(result["sources"], [(70, 30)]) < 0.5 for result in results] == [True] * 3


def write_streams(folder, x, captures_of):
    for m, row in enumerate(x):
        fields = {"spatial:channel_index": m, "spatial:num_elements": len(x)}
        write_sigmf(folder / f"c{m}", row[None], captures=captures_of(m), **fields)
    return write_collection(folder / "all.sigmf-collection", [f"c{m}" for m in range(len(x))])


def test_a_phase_offset_that_changes(tmp_path):
    offsets = np.random.default_rng(0).uniform(-180, 180, (5, 2))
    x = X * np.exp(1j * np.radians(np.repeat(offsets, [777, 1223], axis=1)))
    path = write_streams(
        tmp_path,
        x,
        lambda m: [capture(at, phase_offset=offsets[m, i]) for i, at in enumerate((0, 777))],
    )
    assert np.abs(open_recording([path]).read(500, 900) - X[:, 500:1400]).max() < 1e-4


def test_some_streams_of_an_array_have_their_own_positions(tmp_path):
    write_streams(tmp_path, X, lambda m: [capture()])
    recording = open_recording([tmp_path / f"c{m}" for m in (4, 0, 2)])
    assert recording.array == denm.Array(RING5.positions[::2])
    assert np.array_equal(recording.read(0, 2000), X[::2])


def test_a_calibration_capture_is_no_source_but_calibrates(tmp_path, command, estimate):
    gains = np.c_[[1, 1j, -1, 1, -1j]]
    x = gains * np.hstack([X[:, :500], samples(RING5, [(300, 10)], 30, 3000), X[:, 500:]])
    reference = {"caltype": "ref", "bearing": {"azimuth": 60, "elevation": 10}}
    first = capture() | {"core:datetime": "1970-01-01T00:01:00Z"}
    captures = [first, capture(500, calibration=reference), capture(3500)]
    path = write_sigmf(tmp_path / "r", x, captures=captures, **{"core:sample_rate": 1e3})
    assert "3000 samples of calibration captures are left out" in command("estimate", path)[2]
    assert command("calibrate", path, "--out", tmp_path / "c.json")[0] == 0
    results = estimate(path, "--calibration", tmp_path / "c.json")
    assert [(r["sample_offset"], r["time"]) for r in results] == [(0, 60.25), (3500, 64.25)]
    assert bearings(results) == [290, 290]
    only = write_sigmf(tmp_path / "only", X, captures=[capture(calibration=reference)])
    assert "only calibration captures" in command("estimate", only)[2]


@pytest.mark.parametrize(
    ("form", "ending"), [("tar", ""), ("gztar", ".gz"), ("xztar", ".xz"), ("zip", ".zip")]
)
def test_archives(tmp_path, form, ending):
    def archived(name):
        packed = shutil.make_archive(tmp_path / "packed", form, tmp_path, name)
        return shutil.move(packed, tmp_path / f"{name}.sigmf{ending}")

    for name in ("streams", "two"):
        (tmp_path / name).mkdir()
    collection = write_streams(tmp_path / "streams", X, lambda m: [capture()])
    assert np.array_equal(open_recording([archived("streams")]).read(0, 2000), X)
    assert open_recording(sorted(collection.parent.iterdir())).channels == 5
    collection.unlink()
    assert np.array_equal(open_recording([archived("streams")]).read(0, 2000), X)
    write_sigmf(tmp_path / "two" / "monday", X)
    write_sigmf(tmp_path / "two" / "tuesday", 2 * X)
    with pytest.raises(ValueError, match="monday, tuesday; choose one with --member"):
        open_recording([archived("two")])
    assert np.array_equal(
        open_recording([archived("two")], Hints(member="monday")).read(0, 9), X[:, :9]
    )
    cut = archived("two")
    cut.write_bytes(cut.read_bytes()[:50_000])
    with pytest.raises(ValueError, match="truncated"):
        open_recording([cut])


@pytest.mark.parametrize(("index", "longest"), [(1200, 2000), (1201, 1200)])
@pytest.mark.parametrize("offset", [0, 500])
def test_a_missing_global_index_is_the_samples_own(tmp_path, index, longest, offset):
    captures = [capture(offset), capture(offset + 1200) | {"core:global_index": offset + index}]
    path = write_sigmf(tmp_path / "r", X, captures=captures, **{"core:offset": offset})
    assert open_recording([path]).longest_stretch() == longest


@pytest.mark.parametrize("clock", ["12:00:00.5Z", "17:30:00.5+05:30", "07:30:00.5-0430"])
def test_a_time_in_any_zone(tmp_path, clock):
    first = capture() | {"core:datetime": f"1970-01-02T{clock}"}
    recording = open_recording([write_sigmf(tmp_path / "r", X, captures=[first])])
    assert recording.marks[0].time == 36 * 3600 + 0.5


def test_headers_between_captures_are_not_samples(tmp_path):
    captures = [capture(at) | {"core:header_bytes": size} for at, size in ((0, 12), (700, 5))]
    fields = {"core:dataset": "r.bin", "core:trailing_bytes": 3}
    path = write_sigmf(tmp_path / "r", X, captures=captures, **fields)
    pieces = (b"h" * 12, X.T[:700].tobytes(), b"h" * 5, X.T[700:].tobytes(), b"end")
    (tmp_path / "r.bin").write_bytes(b"".join(pieces))
    recording = open_recording([path])
    assert np.array_equal(recording.read(0, recording.length), X)


def test_an_altered_recording_is_named(tmp_path):
    path = write_sigmf(tmp_path / "r", X, **{"core:sha512": "0" * 128})
    with pytest.warns(UserWarning, match="checksum differs"):
        open_recording([path])


NAMES = {
    "core": "sample_start global_index datetime frequency geolocation header_bytes trailing_bytes "
    "offset sample_rate datatype num_channels extensions dataset sha512",
    "spatial": "aperture_azimuth aperture_bearing aperture_rotation element_geometry phase_offset "
    "calibration channel_index",
    "denm": "time positions response calibration sample_rate ends_burst",
}
KEYS = [f"{extension}:{name}" for extension, names in NAMES.items() for name in names.split()]
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-5, 60) | st.floats() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["azimuth", "elevation", "point", "coordinates", "time"]), inner
        )
    ),
    max_leaves=4,
)


@settings(max_examples=120)
@given(*[st.dictionaries(st.sampled_from(KEYS), VALUES, max_size=2)] * 3)
def test_any_metadata_gives_samples_or_a_message(tmp_path_factory, info, first, second):
    captures, info = [capture() | first, capture(20) | second], {"core:sample_rate": 1e3} | info
    path = write_sigmf(tmp_path_factory.getbasetemp() / "any", X[:, :40], captures=captures, **info)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        recording = None
        with contextlib.suppress(ValueError):
            recording = open_recording([path])
        if recording:
            assert recording.read(0, recording.length).shape == (
                recording.channels,
                recording.length,
            )
            assert 0 < recording.longest_stretch() <= recording.length
