import contextlib
import io
import zipfile
from pathlib import Path

import numpy as np
import pytest
from gnuradio import denm
from gnuradio.denm.formats import response_file
from gnuradio.denm.formats.response_file import from_bytes, to_bytes
from hypothesis import given
from hypothesis import strategies as st

from real_arrays import RealArray, towards
from signals import FREQUENCY, RING5, steering

AZIMUTHS = np.arange(0, 360, 30)
ANYWHERE = towards(np.arange(0, 360, 50), np.arange(-90, 91, 30)[:, None])


@pytest.fixture(scope="module")
def response():
    return denm.Response.from_table(RING5, FREQUENCY, AZIMUTHS, 0, RealArray().vectors(AZIMUTHS))


def changed(response, **entries):
    packed = io.BytesIO()
    every = dict(np.load(io.BytesIO(to_bytes(response)))) | entries
    np.savez(packed, **{name: value for name, value in every.items() if value is not None})
    return packed.getvalue()


def test_it_loads_bit_for_bit(response, tmp_path):
    response.save(tmp_path / "roof")
    loaded = response_file.as_response(str(tmp_path / "roof"))
    assert loaded.array == RING5
    assert np.array_equal(*(one.vectors(FREQUENCY, ANYWHERE) for one in (loaded, response)))
    assert np.array_equal(*(one.errors(FREQUENCY, ANYWHERE) for one in (loaded, response)))
    assert to_bytes(loaded) == (tmp_path / "roof").read_bytes()


def test_version_1_means_what_the_manual_says():
    gains, coupling, harmonics = np.arange(1, 6) * 1j, np.eye(5) + 0j, np.zeros((4, 5), complex)
    coupling[0, 1], harmonics[1:, 2] = 0.2j, (0.1, 0.2, 0.3)
    packed = io.BytesIO()
    np.savez(
        packed,
        format="gr-denm response",
        version=1,
        positions=RING5.positions,
        frequencies_hz=[FREQUENCY],
        gains_0=gains,
        coupling_0=coupling,
        harmonics_0=harmonics,
        error_elevations_deg_0=[-90.0, 90.0],
        errors_0=[[0.0, 0.0], [0.0, 0.6]],
        elevation_range_deg_0=[0.0, 50.0],
    )
    response, direction = from_bytes(packed.getvalue()), towards(90, 30)
    (x, y, z), waves = direction[0], steering(RING5, [(90, 30)])[:, 0]
    expected = gains * (
        coupling @ waves + waves * (3**0.5 * np.array([1 / 3**0.5, z, x, y]) @ harmonics)
    )
    expected /= np.sqrt(np.mean(np.abs(expected) ** 2))
    assert np.allclose(response.vectors(FREQUENCY, direction)[0], expected)
    assert response.errors(FREQUENCY, direction) == pytest.approx(0.2)


def test_a_failed_save_leaves_the_old_file(response, tmp_path, monkeypatch):
    def fill_the_disk(path, data):
        path.write_text("half")
        raise OSError("No space left on device")

    (tmp_path / "roof.npz").write_text("old")
    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        response.save(tmp_path / "roof.npz")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ({"version": 2}, "reads version 1, not 2"),
        ({"format": None}, '"format" must be'),
        ({"gains_0": np.array([{}] * 5)}, "wrong type"),
        ({"gains_0": np.ones(4, complex)}, "wrong type or size"),
        ({"gains_0": np.full(5, np.nan * 1j)}, "finite"),
        ({"harmonics_0": np.ones((3, 5), complex)}, "each degree"),
        ({"coupling_0": None}, 'no "coupling_0"'),
        ({"frequencies_hz": [-1.0]}, "above 0"),
        ({"elevation_range_deg_0": [10.0, 0.0]}, "must rise"),
    ],
)
def test_a_wrong_file_is_refused_by_name(response, tmp_path, entries, cause):
    (tmp_path / "roof.npz").write_bytes(changed(response, **entries))
    with pytest.raises(ValueError, match=rf"roof\.npz is not a usable response: .*{cause}"):
        denm.Response.load(tmp_path / "roof.npz")


def test_the_size_limit_holds_before_unpacking(response, monkeypatch):
    packed = io.BytesIO(to_bytes(response))
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("more.npy", bytes(2**21))
    monkeypatch.setattr(response_file, "MOST_BYTES", 2**20)
    with pytest.raises(ValueError, match="unpacks to more than the limit of 1 MiB"):
        from_bytes(packed.getvalue())


@given(st.floats(0, 1), st.binary(max_size=4), st.booleans())
def test_damage_is_refused_or_harmless(response, where, junk, is_cut):
    data = to_bytes(response)
    at = int(where * len(data))
    with contextlib.suppress(ValueError):
        loaded = from_bytes(data[:at] + junk + data[at + len(junk) :] * (not is_cut))
        assert to_bytes(loaded) == data
