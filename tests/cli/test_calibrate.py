import json

import numpy as np
import pytest
from gnuradio import denm

from real_arrays import RealArray
from signals import FREQUENCY, noise, worst_error

ARRAY = ("--array", "kraken:0.11")
ERRORS = ("--phase-errors", 0, 50, -120, 170, 80, "--gain-errors", 0, 2, -2, 1, -1)
COUNT = 32_768
TIME, FREQUENCIES = np.arange(2 * COUNT), np.fft.fftfreq(2 * COUNT)


def in_band(samples, width):
    return np.fft.ifft(np.fft.fft(samples) * (abs(FREQUENCIES) <= width / 2)) / np.sqrt(width)


REFERENCES = {
    "noise": lambda rng: noise(rng, 2 * COUNT),
    "bursts": lambda rng: 2 * noise(rng, 2 * COUNT) * (TIME % 16_000 < 4000),
    "code": lambda rng: np.resize(noise(rng, 1023), 2 * COUNT),
    "narrow": lambda rng: in_band(noise(rng, 2 * COUNT), 0.01),
    "tone": lambda rng: np.exp(0.07j * TIME),
    "two tones": lambda rng: np.exp(0.07j * TIME) + np.exp(0.6j * TIME),
}


@pytest.fixture
def calibrate(tmp_path, command):
    def run(reference, delays, *flags, snr_db=20):
        rng = np.random.default_rng(5)
        turns = np.exp(-2j * np.pi * np.outer(delays, FREQUENCIES) + 1j * np.c_[:5])
        heard = np.fft.ifft(np.fft.fft(REFERENCES[reference](rng)) * turns)[:, :COUNT]
        samples = 10 ** (snr_db / 20) * heard + noise(rng, 5, COUNT)
        np.save(tmp_path / "x.npy", samples.astype(np.complex64))
        out = tmp_path / "c.json"
        flags = (tmp_path / "x.npy", "--frequency", 1e8, "--out", out, *flags)
        status, _, errors = command("calibrate", *flags)
        assert out.exists() == (status == 0)
        return errors, denm.Calibration.load(out) if status == 0 else None

    return run


@pytest.mark.parametrize("reference", ["noise", "bursts", "code"])
def test_whole_samples_are_named_and_refused(calibrate, reference):
    errors, calibration = calibrate(reference, [0, 0, 3, 0, -250])
    assert "channel 2 is 3.00 samples late, channel 4 is 250.00 samples early" in errors
    assert "Skip Head" in errors and "fraction" not in errors and calibration is None


def test_the_odd_one_out_is_blamed_even_if_it_is_channel_0(calibrate):
    errors, _ = calibrate("noise", [9000, 0, 0, 0, 0], snr_db=0)
    assert "against channel 1: channel 0 is 9000.00 samples late." in errors


def test_a_large_fraction_of_a_sample_is_refused(calibrate):
    errors, calibration = calibrate("noise", [0, 0.4, 0, 0, 0])
    assert "channel 1 is 0.40 samples late" in errors and calibration is None
    assert "one clock" in errors and "Skip Head" not in errors


def test_a_small_delay_is_named_beside_corrections_that_hold_at_the_centre(calibrate):
    errors, calibration = calibrate("noise", [0, 0, 0, -0.1, 0])
    assert "warning" in errors and "channel 3 is 0.10 samples early" in errors
    assert calibration.corrections(1e8) == pytest.approx(np.exp(-1j * np.arange(5)), abs=0.03)


@pytest.mark.parametrize("snr_db", [3, 30, 120])
@pytest.mark.parametrize("reference", REFERENCES)
def test_channels_in_step_are_not_accused(calibrate, reference, snr_db):
    errors, calibration = calibrate(reference, [0] * 5, snr_db=snr_db)
    assert "delay" not in errors and calibration is not None


def test_a_beacons_time_of_flight_is_no_fault(calibrate):
    along_x = 0.6 * np.cos(2 * np.pi * np.arange(5) / 5)
    flags = ("--array", "uca:5:0.6", "--sample-rate", 50e6)
    assert "out of step" in calibrate("noise", -along_x / 3e8 * 50e6, *flags)[0]
    assert "delay" not in calibrate("noise", -along_x / 3e8 * 50e6, *flags, "--beacon", 0, 0)[0]


def test_a_recordings_calibration_capture_is_used_with_its_bearing(tmp_path, command):
    scene = ("--array", "uca:5:0.12", "--phase-errors", 0, 50, -120, 170, 80, "--samples", 8192)
    command("simulate", tmp_path / "r", *scene, "--source", "320,10,25")
    path = tmp_path / "r.sigmf-meta"
    meta = json.loads(path.read_text())
    clockwise = {"azimuth": 40, "elevation": 10}
    meta["captures"][0]["spatial:calibration"] = {"caltype": "ref", "bearing": clockwise}
    path.write_text(json.dumps(meta))
    assert command("calibrate", path, "--out", tmp_path / "c.json")[0] == 0
    phases = np.angle(denm.Calibration.load(tmp_path / "c.json").corrections(915e6), deg=True)
    assert phases == pytest.approx([0, -50, 120, -170, -80], abs=0.3)


def test_with_a_response_a_beacon_leaves_only_the_radios_own_errors(tmp_path, command):
    real, gains = RealArray(), np.array([1, -0.8j, -1.2, 0.9j, 0.7 + 0.7j])
    real.response().save(response := tmp_path / "roof.npz")
    np.save(tmp_path / "x.npy", gains[:, None] * real.samples([40], 15, 30, 4000)[0])
    flags = (tmp_path / "x.npy", "--frequency", FREQUENCY, "--out", tmp_path / "c.json")

    def worst(*more):
        assert command("calibrate", *flags, "--beacon", 40, 15, *more)[::2] == (0, "")
        (entry,) = json.loads((tmp_path / "c.json").read_text())["corrections"]
        factors = 10 ** (np.array(entry["gain_db"]) / 20) * np.exp(
            1j * np.radians(entry["phase_deg"])
        )
        return np.abs(factors * gains - 1).max()

    assert worst("--response", response) < 0.02
    assert worst("--response", "none", "--array", "uca:5:0.12") > 0.2
    assert "needs --beacon" in command("calibrate", *flags, "--response", response)[2]
    unseen = command("calibrate", *flags, "--response", response, "--beacon", 40, -70)
    assert "wrong in the beacon's direction" in unseen[2]


def test_calibrating_on_a_beacon_mends_the_bearings(tmp_path, command):
    out = tmp_path / "c.json"
    for name, frequency in (("a", 915e6), ("b", 868e6)):
        flags = ("--source", "40,10,25", "--frequency", frequency)
        command("simulate", tmp_path / name, *ARRAY, *ERRORS, *flags)
        status, report, _ = command("calibrate", tmp_path / name, "--beacon", 40, 10, "--out", out)
        assert status == 0 and "SNR 25.0 dB" in report
    assert len(json.loads(out.read_text())["corrections"]) == 2
    phases = np.angle(denm.Calibration.load(out).corrections(915e6), deg=True)
    assert phases == pytest.approx([0, -50, 120, -170, -80], abs=0.1)

    command("simulate", tmp_path / "field", *ARRAY, *ERRORS, "--source", "250,30,10")
    flags = ("--calibration", out, "--window", "all", "--format", "jsonl")
    sources = json.loads(command("estimate", tmp_path / "field", *flags)[1])["sources"]
    assert worst_error(sources, [(250, 30)]) < 0.2


def test_a_poor_reference_leaves_no_file(tmp_path, command):
    command("simulate", tmp_path / "weak", *ARRAY, "--source", "0,90,-10")
    status, _, err = command("calibrate", tmp_path / "weak", "--out", tmp_path / "c.json")
    assert status == 1 and "too weak" in err and not (tmp_path / "c.json").exists()
