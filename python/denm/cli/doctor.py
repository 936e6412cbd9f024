"""denm doctor"""

import argparse
import shutil
import subprocess
import sys
from typing import NamedTuple

from .companion import blocks_folder


class _Check(NamedTuple):
    name: str
    code: str
    """Prints what it found. Each runs in a process of its own, since a bad import can crash."""
    remedy: str
    needed_for: str = ""
    """Empty for what everything needs."""


def _package(name: str, module: str, needed_for: str = "") -> _Check:
    code = f"import {module}; print(getattr({module}, '__version__', 'found'))"
    return _Check(name, code, f"{sys.executable} -m pip install {name}", needed_for)


_CHECKS = (
    *(_package(name, name) for name in ("numpy", "scipy", "numba", "tqdm")),
    _Check(
        "GNU Radio",
        "from gnuradio import gr, blocks; import pmt; pmt.intern('a'); print(gr.version()); "
        "assert (gr.major_version(), gr.api_version()) >= ('3', '10'), 'needs 3.10'",
        "apt-get install gnuradio; then use a venv made with /usr/bin/python3 -m venv "
        "--system-site-packages, keep the system's NumPy, and never pip install pmt",
    ),
    _Check(
        "estimator",
        "import numpy; from gnuradio import denm; "
        "found = denm.Estimator('uca:5:0.1', 1e9).estimate(numpy.eye(5) + 1, 1000).sources; "
        "assert found[0].elevation_deg > 89; print('finds a test source')",
        "mend the packages above, or upgrade numba",
    ),
    _package("scikit-learn", "sklearn", "the paper's method"),
    _package("soundfile", "soundfile", "reading WAV"),
    _package("h5py", "h5py", "reading MATLAB 7.3 files"),
    _package("geographiclib", "geographiclib", "places and fixes"),
    _package("python-dateutil", "dateutil", "times in tables"),
    _package("pynmea2", "pynmea2", "reading a GPS"),
    _package("pyserial", "serial", "a GPS on a serial port"),
    _package("pygeomag", "pygeomag", "a magnetic compass"),
    _package("aiohttp", "aiohttp", "the live page"),
    _package("XStatic-Leaflet", "xstatic.pkg.leaflet", "the live page's map"),
    _package("matplotlib", "matplotlib", "--plot and denm study"),
    _package("joblib", "joblib", "denm study"),
    _package("threadpoolctl", "threadpoolctl", "denm study, and sparing idle cores"),
    _Check(
        "PyQt5",
        "from PyQt5 import QtCore, QtWidgets; print(QtCore.PYQT_VERSION_STR)",
        "apt-get install python3-pyqt5",
        "the sky plot",
    ),
    _Check(
        "GTK",
        "import gi; gi.require_version('Gtk', '3.0'); print(3)",
        "apt-get install python3-gi gir1.2-gtk-3.0",
        "Companion",
    ),
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Exits with 1 if anything essential is missing. It looks for no radios."


def _show(check: _Check, is_well: bool, detail: str) -> bool:
    verdict = "ok" if is_well else "absent" if check.needed_for else "BROKEN"
    print(f"{verdict:7} {check.name:15} {detail}", flush=True)
    if not is_well:
        purpose = f"For {check.needed_for}" if check.needed_for else "To mend"
        print(f"{'':23} {purpose}: {check.remedy}")
    return is_well or bool(check.needed_for)


def run(options: argparse.Namespace) -> int:
    print(f"{'ok':7} {'Python':15} {sys.version.split()[0]} at {sys.executable}")
    passed = []
    for check in _CHECKS:
        done = subprocess.run([sys.executable, "-c", check.code], capture_output=True, text=True)
        lines = (done.stderr if done.returncode else done.stdout).strip().splitlines()
        passed.append(_show(check, done.returncode == 0, (lines or ["crashed"])[-1]))
    for name, found, remedy in (
        ("Companion", shutil.which("gnuradio-companion"), "apt-get install gnuradio"),
        ("our blocks", blocks_folder(), "install gr-denm again"),
    ):
        _show(_Check(name, "", remedy, "flowgraphs"), bool(found), str(found or "not found"))
    return 0 if all(passed) else 1
