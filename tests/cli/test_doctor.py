import os
import subprocess
import sys

from programs import run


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
