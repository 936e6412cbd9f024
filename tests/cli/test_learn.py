import json
import re

import numpy as np
import pytest
from gnuradio import denm

from real_arrays import RealArray, azimuth_errors
from signals import FREQUENCY, noise

REAL, AROUND, STANDS = RealArray(), np.arange(1, 360, 7.0), np.arange(0, 360, 15)
RING = ("--array", "uca:5:0.35", "--frequency", FREQUENCY)
RATE = 10_000


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def learn(command):
    def run(*arguments):
        status, output, errors = command("learn", *arguments, "--out", "roof.npz")
        assert status == 0, errors
        return output, errors

    return run


def worst_error(frequency=FREQUENCY):
    vectors = REAL.vectors(AROUND, 0, frequency)
    response = denm.Response.load("roof.npz")
    return azimuth_errors(response, vectors, AROUND, frequency=frequency).max()


def stream(azimuths, envelope=1.0):
    """A sample for each azimuth, at 20 dB."""
    rng = np.random.default_rng(0)
    waves = 10 * envelope * noise(rng, len(azimuths))
    return (REAL.vectors(azimuths).T * waves + noise(rng, 5, len(azimuths))).astype(np.complex64)


def write_sigmf(name, samples):
    samples.T.tofile(f"{name}.sigmf-data")
    core = {"datatype": "cf32_le", "version": "1.0.0", "num_channels": 5, "sample_rate": RATE}
    capture = {"sample_start": 0, "frequency": FREQUENCY, "datetime": "2026-03-01T12:00:00Z"}
    meta = {
        "global": {f"core:{key}": value for key, value in core.items()},
        "captures": [{f"core:{key}": value for key, value in capture.items()}],
        "annotations": [],
    }
    with open(f"{name}.sigmf-meta", "w") as file:
        json.dump(meta, file)


def test_a_walk_names_its_wrong_stand_and_draws_the_errors(learn, tmp_path):
    pytest.importorskip("matplotlib")
    for azimuth, samples in zip(STANDS, REAL.samples(np.where(STANDS == 105, 250, STANDS))):
        write_sigmf(f"az{azimuth}", samples.astype(np.complex64))
    as_a_shell_lists_them = sorted(tmp_path.glob("az*"))
    output, errors = learn(
        *as_a_shell_lists_them, *RING, "--azimuths", "0:15:345", "--plot", "e.svg"
    )
    before, after = (
        float(re.search(rf"{row} +(\S+)", output)[1]) for row in ("alone", "  response")
    )
    assert after < 0.5 < 1.5 < before
    assert "az105.sigmf-meta (azimuth 105)" in output
    assert "without a calibration" in output
    assert errors == ""
    assert worst_error() < 0.5
    assert "held-out error, degrees" in (tmp_path / "e.svg").read_text()


def test_a_radio_that_restarts_between_stands_needs_their_calibrations(learn, command, tmp_path):
    lines, rng = ["file,azimuth_deg,calibration"], np.random.default_rng(1)
    for azimuth, samples in zip(STANDS, REAL.samples(STANDS)):
        phases = np.exp(7j * rng.random(5))
        np.save(f"{azimuth}.npy", samples * phases[:, None])
        denm.Calibration(1 / phases).save(f"{azimuth}.json")
        lines.append(f"{azimuth}.npy,{azimuth},{azimuth}.json")
    (tmp_path / "walk.csv").write_text("\n".join(line.rsplit(",", 1)[0] for line in lines))
    status, _, errors = command("learn", "--directions", "walk.csv", *RING, "--out", "roof.npz")
    assert status == 1
    assert "do not predict each other" in errors
    assert not (tmp_path / "roof.npz").exists()
    (tmp_path / "walk.csv").write_text("\n".join(lines))
    assert "with a calibration of the day" in learn("--directions", "walk.csv", *RING)[0]
    assert worst_error() < 0.5


def test_stands_within_one_recording(learn, tmp_path):
    np.save("walk.npy", stream(STANDS.repeat(RATE // 2)))
    rows = [
        f"{azimuth},{index / 2 + 0.05},{index / 2 + 0.45}" for index, azimuth in enumerate(STANDS)
    ]
    (tmp_path / "walk.csv").write_text("\n".join(["azimuth,start,end", *rows]))
    learn("walk.npy", *RING, "--sample-rate", RATE, "--directions", "walk.csv")
    assert worst_error() < 0.3


def test_an_even_turn_with_a_dc_offset_a_keyed_transmitter_and_a_calibration(learn):
    shares, phases = np.arange(72_000) / 72_000, np.exp(1j * np.arange(5))
    samples = stream(40 - 720 * shares, np.arange(72_000) % 700 < 300) + np.arange(20, 25)[:, None]
    np.save("turn.npy", samples * phases[:, None])
    denm.Calibration(1 / phases).save("today.json")
    turn = ("--turn", "counter-clockwise", "--turns", 2, "--first-azimuth", 40)
    output, _ = learn("turn.npy", *RING, *turn, "--calibration", "today.json")
    assert "without a signal" in output
    assert worst_error() < 0.3


def test_a_carrier_at_the_centre_is_not_taken_for_a_dc_offset(learn):
    vectors = REAL.vectors(np.arange(18_000) / 50).T
    np.save("turn.npy", 10 * vectors + noise(np.random.default_rng(0), *vectors.shape))
    learn("turn.npy", *RING, "--turn", "clockwise")
    assert worst_error() < 0.3


def test_one_channel_beside_a_louder_transmitter(learn):
    count = np.arange(200_000)
    ours = REAL.vectors(count * 360 / len(count)).T * np.exp(0.2j * np.pi * count)
    other = 10 * REAL.vectors(70)[:, None] * np.exp(-0.5j * np.pi * count)
    np.save("turn.npy", ours + other + 0.1 * noise(np.random.default_rng(0), *ours.shape))
    channel = ("--sample-rate", "100k", "--offset", "10k", "--bandwidth", "10k")
    learn("turn.npy", *RING, *channel, "--turn", "clockwise")
    assert denm.Response.load("roof.npz").frequencies == (FREQUENCY + 10e3,)
    assert worst_error(FREQUENCY + 10e3) < 0.3


def test_a_drive_in_circles_south_of_a_transmitter(learn, tmp_path):
    lines = []
    for second in range(37):  # clockwise at 10 degrees a second, 1.85 km from the transmitter
        body = (
            f"GPRMC,1200{second:02}.00,A,5200.000,N,00500.000,E,15.0,{10 * second % 360},010326,,,A"
        )
        lines.append(f"${body}*{np.bitwise_xor.reduce(list(body.encode())):02X}")
    (tmp_path / "drive.nmea").write_text("\n".join(lines) + "\n")
    write_sigmf("drive", stream(np.arange(36 * RATE) * 10 / RATE))
    learn("drive.sigmf-meta", *RING, "--nmea", "drive.nmea", "--transmitter", "52.0167,5")
    assert worst_error() < 0.3


def test_a_simulated_drive_brings_its_own_places(learn, command):
    azimuths = np.arange(0, 360, 10)
    denm.Response.from_table(REAL.array, FREQUENCY, azimuths, 0, REAL.vectors(azimuths)).save(
        "t.npz"
    )
    there_and_back = ("52,4.99", "52,5.01", "52,4.99")
    drive = ("--route", *there_and_back, "--transmitter", "52.0012,5,10", "--speed", 50)
    flags = (*RING, "--response", "t.npz", "--duration", 54, "--sample-rate", 2000)
    assert command("simulate", "drive", *drive, *flags)[0] == 0
    learn("drive.sigmf-meta", "--transmitter", "52.0012,5")
    assert worst_error() < 1


@pytest.mark.parametrize(
    ("array", "heard", "told", "caution"),
    [
        ("uca:5:0.35", STANDS[:13], STANDS[:13], "no sighting from azimuth 180 to 0"),
        ("uca:5:0.35", -STANDS, STANDS, "in a mirror"),
        ("uca:5:0.35", STANDS + 90, STANDS, "with 90 degrees added"),
        ("ula:4:0.4", STANDS, STANDS, "look alike"),
    ],
)
def test_it_warns(learn, array, heard, told, caution):
    np.save("seen.npy", RealArray(denm.load_array(array), reflector=(0, 0, 2)).covariances(heard))
    flags = ("--array", array, "--frequency", FREQUENCY, "--azimuths", ",".join(map(str, told)))
    (warning,) = learn("seen.npy", *flags)[1].splitlines()
    assert caution in warning


def test_a_table_adds_its_frequency_to_the_file(learn, command, tmp_path):
    for frequency in (295e6, 305e6):
        rows = np.c_[STANDS, 0 * STANDS, REAL.vectors(STANDS, 0, frequency)]
        lines = [",".join(map(str, (row[0].real, 0, *row[2:]))) for row in rows]
        (tmp_path / "table.csv").write_text("\n".join(lines))
        learn("--table", "table.csv", "--array", "uca:5:0.35", "--frequency", frequency)
    assert denm.Response.load("roof.npz").frequencies == (295e6, 305e6)
    assert worst_error() < 0.5
    for array, out, cause in [
        ("uca:5:0.5", "roof.npz", "another array"),
        (RING[1], "table.csv", "left"),
    ]:
        before = (tmp_path / out).read_bytes()
        flags = ("--table", "table.csv", "--array", array, "--frequency", 300e6, "--out", out)
        status, _, errors = command("learn", *flags)
        assert (status, cause in errors, (tmp_path / out).read_bytes()) == (1, True, before)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("quiet.npy --turn clockwise", "no window can be used: 50 without a signal"),
        ("quiet.npy --transmitter 52,5", "holds no places"),
        ("quiet.npy --azimuths 0,90,180", "as many recordings"),
        ("quiet.npy --turn clockwise --nmea log", "--nmea needs --transmitter"),
        ("quiet.npy --table t.csv", "leave out a recording"),
        ("quiet.npy --turn clockwise --plot e.doc", "must be a .png"),
        ("--turn clockwise", "name the recording"),
        ("quiet.npy", "one of the arguments"),
    ],
)
def test_a_mistake_gets_one_line(command, arguments, cause):
    np.save("quiet.npy", noise(np.random.default_rng(0), 5, 2000))
    status, output, errors = command("learn", *arguments.split(), *RING, "--out", "roof.npz")
    assert (status > 0, output, errors.count("\n")) == (True, "", 1)
    assert cause in errors
