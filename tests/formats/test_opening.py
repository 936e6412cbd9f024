import contextlib
import gzip
import warnings

import h5py
import numpy as np
import pmt
import pytest
import soundfile
from gnuradio import blocks
from gnuradio.denm.formats.opening import Hints, open_recording
from gnuradio.denm.formats.sample_types import SampleType
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from flowgraphs import Graph, radio_tags
from recordings import parts_of, quantised, write_sigmf, write_wav
from signals import RING5, noise, samples

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
X = samples(RING5, [(70, 30)], 15, 3000) / 40
TYPES = {"cf32": "<f4", "cf64": "<f8", "cs8": "i1", "cu8": "u1", "cs16": "<i2", "cs32": "<i4"}


def content(*paths, **hints):
    recording = open_recording(paths, Hints(**hints))
    cut = recording.length // 3
    return np.hstack([recording.read(0, cut), recording.read(cut, recording.length - cut)])


def write_raw(folder, x, dtype, suffix=".dat"):
    paths = [folder / f"ant{m}{suffix}" for m in range(len(x))]
    for path, row in zip(paths, x):
        quantised(parts_of(row[None]), dtype).tofile(path)
    return paths


def step_of(dtype):
    return max(0 if "f" in dtype else 1.5 * 2.0 ** (1 - 8 * np.dtype(dtype).itemsize), 1e-6)


def write_meta_sink(path, x, tags=(), detached=False):
    """Several channels make vectors."""
    source = blocks.vector_source_c(x.T.ravel(), False, len(x), list(tags))
    kind = (8 * len(x), str(path), 1e3, 1, blocks.GR_FILE_FLOAT, True)
    graph, sink = Graph(), blocks.file_meta_sink(*kind, 700, pmt.make_dict(), detached)
    graph.connect(source, sink)
    graph.run()
    sink.close()
    return path


@pytest.mark.parametrize(
    ("name", "told_by"),
    [(name, "content") for name in TYPES if name != "cs32"]
    + [(name, told_by) for name in TYPES for told_by in ("suffix", "flag")],
)
def test_raw_types(tmp_path, name, told_by):
    paths = write_raw(tmp_path, X, TYPES[name], f".{name}" if told_by == "suffix" else ".dat")
    found = content(*paths, sample_type=SampleType.named(name) if told_by == "flag" else None)
    assert np.abs(found - X).max() < step_of(TYPES[name])


@settings(max_examples=150)
@given(
    st.sampled_from(sorted(TYPES.values())),
    st.sampled_from(["noise", "tone", "slow tone", "bursts", "8 bits"]),
    st.floats(-50, 15),
    st.integers(20, 6000),
)
def test_a_type_is_told_rightly_or_not_at_all(tmp_path_factory, dtype, signal, level_db, count):
    rng, instants = np.random.default_rng(count), np.arange(count)
    x = noise(rng, 2, count)
    if "tone" in signal:
        x = x / 30 + np.exp(1j * (0.002 if "slow" in signal else 0.9) * instants)
    x = x * 10 ** (level_db / 20) * np.where((signal == "bursts") & (instants % 900 > 200), 0.02, 1)
    x = np.round(x * 128) / 128 if signal == "8 bits" else x
    paths = write_raw(tmp_path_factory.getbasetemp(), x, dtype)
    stated = SampleType.named(next(name for name in TYPES if TYPES[name] == dtype))
    try:
        found = content(*paths)
    except ValueError as error:
        assert "give --" in str(error) and "f" not in dtype
    else:
        assert np.array_equal(found, content(*paths, sample_type=stated)) or not found.any()


def test_a_real_rtl_sdr_capture_is_told_by_its_content(tmp_path, measured):
    data = (measured("meters") / "sample.cu8").read_bytes()
    paths = [tmp_path / "a.bin", tmp_path / "b.bin"]
    for path in paths:
        path.write_bytes(data)
    assert content(*paths).shape == (2, len(data) // 2)
    assert content(*paths)[0, 0] == complex(data[0] - 127.5, data[1] - 127.5) / 128


def test_floats_without_noise_stay_floats(tmp_path):
    x = np.c_[[1, 1j, -1, -1j]] * np.ones(600)
    assert np.array_equal(content(*write_raw(tmp_path, x, "<f4")), x)


def test_dead_channels_and_nans_do_not_hide_the_type(tmp_path):
    x = X * np.c_[[1, 0, 1, 1, 1]]
    assert np.abs(content(*write_raw(tmp_path, x, "<i2")) - x).max() < 1e-4
    x[2, :2000] = complex(np.nan, np.inf)
    np.testing.assert_array_equal(content(*write_raw(tmp_path, x, "<f4")), x.astype("c8"))


@pytest.mark.parametrize("dtype", ["<f4", "<i2", "u1"])
@pytest.mark.parametrize("channels", [2, 4, 5])
def test_one_interleaved_file(tmp_path, dtype, channels):
    x = samples(RING5, [(70, 30)], 0, 3000)[:channels] / 8
    quantised(parts_of(x), dtype).tofile(tmp_path / "all.bin")
    stated = content(tmp_path / "all.bin", interleaved=channels)
    assert np.abs(stated - x).max() < step_of(dtype)
    with pytest.warns(UserWarning, match=f"{channels} interleaved"):
        assert np.array_equal(content(tmp_path / "all.bin"), stated)


def test_files_come_in_the_order_of_their_numbers_unless_another_is_chosen(tmp_path):
    x = noise(np.random.default_rng(0), 12, 50).astype("c8")
    paths = write_raw(tmp_path, x, "<f4")
    without_dots = sorted(paths, key=lambda path: path.name.replace(".", ""))
    for given_as in (sorted(paths), without_dots, [tmp_path / "ant*.dat"]):
        assert np.array_equal(content(*given_as), x)
    assert np.array_equal(content(*paths[::-1]), x[::-1])


def test_a_pattern_counts_a_sigmf_pair_once(tmp_path):
    write_sigmf(tmp_path / "name", X)
    (tmp_path / "name.png").write_bytes(b"\x89PNG")
    assert np.array_equal(content(*sorted(tmp_path.glob("name.*"))), X)


@pytest.mark.parametrize("dtype", ["<f4", "<f8", "<i2", "u1"])
def test_wav_files(tmp_path, dtype):
    singles = [
        write_wav(tmp_path / f"{m}.dat", quantised(parts_of(row[None]), dtype))
        for m, row in enumerate(X)
    ]
    paired = write_wav(tmp_path / "paired.wav", quantised(parts_of(X), dtype))
    split = write_wav(tmp_path / "split.wav", quantised(np.r_[X.real, X.imag].T, dtype))
    for paths in (singles, [paired], [split]):
        assert np.abs(content(*paths) - X).max() < step_of(dtype)
    assert open_recording([paired]).sample_rate == 48_000


@pytest.mark.parametrize("form", ["WAVEX", "RF64", "W64", "FLAC"])
def test_the_kin_of_wav(tmp_path, form):
    soundfile.write(tmp_path / "r", parts_of(X[:4]), 96_000, "PCM_24", format=form)
    assert np.abs(content(tmp_path / "r") - X[:4]).max() < 1e-6


def test_a_cut_wav_is_named_and_read(tmp_path):
    path = write_wav(tmp_path / "r.wav", quantised(parts_of(X), "<f4"))
    path.write_bytes(path.read_bytes()[: 90 + 40 * 1000 + 7])
    with pytest.warns(UserWarning, match="r.wav is truncated"):
        assert np.array_equal(content(path), X[:, :1000])


def test_a_wav_whose_recorder_was_killed(tmp_path):
    data = write_wav(tmp_path / "r.wav", quantised(parts_of(X), "<f4")).read_bytes()
    at = data.index(b"data") + 4
    (tmp_path / "r.wav").write_bytes(data[:at] + bytes(4) + data[at + 4 : -48])
    with pytest.warns(UserWarning, match="unfinished"):
        assert np.array_equal(content(tmp_path / "r.wav"), X)


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_sink(tmp_path, detached):
    tags = radio_tags(0, 100.5, 1e3, 433e6) + radio_tags(1000, 200.0, 1e3, 868e6)
    for m, row in enumerate(X):
        write_meta_sink(tmp_path / f"ch{m}.dat", row[None], tags, detached)
    for paths in (sorted(tmp_path.iterdir()), [write_meta_sink(tmp_path / "v", X, tags, detached)]):
        recording = open_recording(paths)
        assert np.array_equal(content(*paths), X)
        assert (recording.sample_rate, recording.frequency) == (1e3, 433e6)
        assert recording.marks[0].time == 100.5 and recording.longest_stretch() == 2000


def test_a_file_meta_sink_that_was_killed(tmp_path):
    data = bytearray(write_meta_sink(tmp_path / "r", X).read_bytes())
    at = data.rindex(b"bytes\x0b") + 6
    data[at : at + 8] = bytes(8)
    (tmp_path / "r").write_bytes(data)
    assert np.array_equal(content(tmp_path / "r"), X)


def test_channels_that_lost_different_samples_are_named(tmp_path):
    first = write_meta_sink(tmp_path / "a", X[:1], radio_tags(0, 5.0, 1e3, 1e8))
    tags = radio_tags(0, 5.0, 1e3, 1e8) + radio_tags(1000, 6.5, 1e3, 1e8)
    with pytest.warns(UserWarning, match="differ in their times"):
        open_recording([first, write_meta_sink(tmp_path / "b", X[1:2], tags)])


def test_numpy_and_matlab(tmp_path):
    notes = {"fs": 2.4e6, "fc": 433.92e6, "t": np.arange(3000.0), "note": "roof"}
    np.savez(tmp_path / "plain.npz", x=X, **notes)
    np.savez_compressed(
        tmp_path / "packed.npz", **{f"ch{m}": X[m] for m in (3, 1, 0, 2, 4)}, **notes
    )
    savemat(tmp_path / "columns.mat", {"x": X.T.astype(complex)} | notes, do_compression=True)
    savemat(tmp_path / "struct.mat", {"capture": {"iq": X} | notes})
    with h5py.File(tmp_path / "large.mat", "w", userblock_size=512) as file:
        file["x"] = np.ascontiguousarray(X.T).view([("real", "<f4"), ("imag", "<f4")])
        file["fs"], file["fc"] = [[2.4e6]], [[433.92e6]]
    with (tmp_path / "large.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    for path in sorted(tmp_path.iterdir()):
        recording = open_recording([path])
        assert np.array_equal(content(path), X), path
        assert (recording.sample_rate, recording.frequency) == (2.4e6, 433.92e6)
    for m, row in enumerate(X):
        np.save(tmp_path / f"{m}.npy", row[:, None] if m % 2 else row.astype(">c16"))
    assert np.array_equal(content(*sorted(tmp_path.glob("*.npy"))), X)


def test_matlab_stacks_its_covariances_last(tmp_path):
    matrices = noise(np.random.default_rng(0), 7, 5, 5)
    savemat(tmp_path / "r.mat", {"R": np.moveaxis(matrices, 0, 2), "x": X})
    recording = open_recording([tmp_path / "r.mat"], Hints(member="R"))
    assert recording.holds_covariances and np.array_equal(recording.read(2, 3), matrices[2:5])


def test_a_header_of_an_unknown_kind_is_never_taken_for_samples(tmp_path):
    paths = write_raw(tmp_path, X, "<f4")
    for path in paths:
        path.write_bytes(np.array([2_400_000, 3000, 1], "<u4").tobytes() + path.read_bytes())
    with pytest.raises(ValueError, match="--skip-bytes"):
        content(*paths)
    assert np.array_equal(content(*paths, skip_bytes=12), X)


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        ("random0 random1", "cannot tell .* --type"),
        ("ant0.cf32 ant1.cf32", "named as cf32 but looks like cs16"),
        ("ant0.dat ant1.cu8", "holds cf32 but .* holds cu8"),
        ("ant0.dat", "one channel.* --interleaved"),
        ("planar", "--interleaved"),
        ("ant0.dat ant1.dat ant0.dat", "ant0.dat is given twice"),
        ("ant0.dat mono.wav", "is WAV but .* is raw"),
        ("mono.wav", "an I and a Q track"),
        ("two.npz", "holds a, b; choose one with --member"),
        ("objects.npy", "complex numbers"),
        ("text0 text1", "is text"),
        ("packed.gz", "compressed"),
        ("empty ant0.dat", "empty holds no samples"),
    ],
)
def test_what_cannot_be_told_is_refused(tmp_path, names, cause):
    for dtype, suffix in (("<i2", ".cf32"), ("<f4", ".dat"), ("u1", ".cu8")):
        write_raw(tmp_path, X, dtype, suffix)
    for m in range(2):
        (tmp_path / f"random{m}").write_bytes(np.random.default_rng(m).bytes(40_000))
        np.savetxt(tmp_path / f"text{m}", parts_of(X[:1]), "%.5f")
    X.tofile(tmp_path / "planar")
    write_wav(tmp_path / "mono.wav", X.real[:1].T)
    np.savez(tmp_path / "two.npz", a=X, b=X)
    np.save(tmp_path / "objects.npy", np.array([{}, {}]))
    (tmp_path / "packed.gz").write_bytes(gzip.compress(X.tobytes()))
    (tmp_path / "empty").touch()
    with pytest.raises(ValueError, match=cause):
        content(*(tmp_path / name for name in names.split()))


@pytest.fixture(scope="module")
def specimens(tmp_path_factory):
    folder, x = tmp_path_factory.mktemp("specimens"), X[:, :40]
    np.save(folder / "r.npy", x)
    np.savez(folder / "r.npz", x=x, fs=1e3)
    np.savez_compressed(folder / "packed.npz", x=x)
    savemat(folder / "r.mat", {"x": x}, do_compression=True)
    write_wav(folder / "r.wav", quantised(parts_of(x), "<i2"))
    write_meta_sink(folder / "r.dat", x, radio_tags(20, 5.0, 1e3, 1e8))
    return sorted(folder.iterdir())


@settings(max_examples=200)
@given(st.data())
def test_a_damaged_file_gives_samples_or_a_message(tmp_path_factory, specimens, data):
    specimen = data.draw(st.sampled_from(specimens))
    damaged = bytearray(specimen.read_bytes())
    for at, byte in data.draw(
        st.dictionaries(st.integers(-120, 180), st.integers(0, 255), max_size=3)
    ).items():
        damaged[at] = byte
    path = tmp_path_factory.getbasetemp() / specimen.name
    path.write_bytes(damaged[: data.draw(st.none() | st.integers(0, len(damaged)))])
    with contextlib.suppress(ValueError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        recording = open_recording([path])
        assert recording.read(0, recording.length).size <= len(damaged)
