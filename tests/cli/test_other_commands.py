import json
import os
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import denm

from programs import run
from signals import worst_error

ARRAY = ("--array", "kraken:0.11")
ERRORS = ("--phase-errors", 0, 50, -120, 170, 80, "--gain-errors", 0, 2, -2, 1, -1)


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


def test_a_terminal_gets_a_progress_bar(tmp_path, command):
    command("simulate", tmp_path / "s", *ARRAY)
    screen, terminal = os.openpty()
    arguments = [sys.executable, "-m", "gnuradio.denm", "estimate", tmp_path / "s"]
    done = subprocess.run(arguments, stdout=subprocess.PIPE, stderr=terminal, check=True)
    os.set_blocking(screen, False)
    assert b"%|" in os.read(screen, 9999) and b"%|" not in done.stdout
    os.close(terminal)
    os.close(screen)


def test_the_demo_shows_estimates_beside_the_truth(command):
    status, out, _ = command("demo")
    rows = [line.split() for line in out.splitlines() if "+/-" in line]
    assert status == 0 and "200 of 200" in out
    assert [float(row[3]) for row in rows] == pytest.approx([30.42, 120.27, 240.51], abs=1)


def test_the_doctor_passes_a_sound_installation():
    assert "BROKEN" not in run(sys.executable, "-m", "gnuradio.denm", "doctor")


def test_the_doctor_names_what_is_missing_and_its_remedy(tmp_path):
    (tmp_path / "numba.py").write_text("raise ImportError('no numba')")
    done = subprocess.run(
        [sys.executable, "-m", "gnuradio.denm", "doctor"],
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert "BROKEN  numba" in done.stdout and "pip install numba" in done.stdout
