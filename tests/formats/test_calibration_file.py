import os

import numpy as np
import pytest
from gnuradio import denm
from gnuradio.denm.formats.calibration_file import from_document, to_document
from gnuradio.denm.model.calibration import of_channels

VERSION_1 = """{"format": "gr-denm calibration", "version": 1, "corrections": [
{"frequency_hz": 433e6, "gain_db": [0, 20], "phase_deg": [0, 90], "snr_db": 31.5},
{"frequency_hz": 915e6, "gain_db": [0, 0], "phase_deg": [0, 180]}]}"""


def load(tmp_path, text):
    (tmp_path / "c").write_text(text)
    return denm.Calibration.load(tmp_path / "c")


def test_version_1_opens_and_saves_whole(tmp_path):
    load(tmp_path, VERSION_1).save(tmp_path / "again.json")
    again = denm.Calibration.load(tmp_path / "again.json")
    assert np.allclose(again.corrections(434e6), [1, 10j])
    assert np.allclose(again.corrections(915e6), [1, -1])
    assert "31.5" in (tmp_path / "again.json").read_text()


def test_picked_channels_keep_their_corrections_in_a_document(tmp_path):
    swapped = of_channels(load(tmp_path, VERSION_1), [1, 0])
    for calibration in (swapped, from_document(to_document(swapped))):
        assert np.allclose(calibration.corrections(433e6), [10j, 1])
    assert to_document(swapped)["corrections"][0]["snr_db"] == 31.5


def test_a_far_frequency_warns(tmp_path):
    with pytest.warns(UserWarning, match="915 MHz, far from 868 MHz"):
        load(tmp_path, VERSION_1).corrections(868e6)


def test_gr_doa_files_load(tmp_path):
    phases = load(tmp_path, "offsets\n1.5707963\n0\n-3.1415927\n")
    assert np.allclose(phases.corrections(1e9), [1, 1j, 1, -1])
    assert np.allclose(load(tmp_path, "1.5707963,\n0,\n").corrections(1e9), [1, 1j, 1])
    assert np.allclose(load(tmp_path, "1 0\n2 1.5707963\n").corrections(1e9), [1, -0.5j])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (VERSION_1.replace('"version": 1', '"version": 2'), "reads version 1, not 2"),
        (VERSION_1.replace("[0, 90]", "[0, NaN]"), "phase_deg"),
        (VERSION_1.replace("[0, 90]", "[0]"), "2 gains but 1 phases"),
        (VERSION_1[:90], "not a usable calibration"),
        ("0,5\n1,2\n", "decimal point"),
        ("0.5\n(0.25)\n", "line 2"),
        ("offsets\n\nradians\n0.5\nn/a\n0.25\n", "line 5 .* not 'n/a'"),
        ("1 0\n1 0.5\nfailed\n", "line 3"),
        ("45\n90\n", "radians"),
        ("", "expected JSON"),
    ],
)
def test_a_bad_file_is_named(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        load(tmp_path, text)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError("No space left on device")

    load(tmp_path, VERSION_1)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        denm.Calibration([1, 2]).save(tmp_path / "c")
    assert [path.read_text() for path in tmp_path.iterdir()] == [VERSION_1]
