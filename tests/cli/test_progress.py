import os
import subprocess
import sys

import numba
from gnuradio.denm.cli.compiling import telling_of_compiling


def test_compiling_is_announced_once_and_only_when_it_happens():
    first, second = numba.njit(lambda: 1), numba.njit(lambda: 2)
    for expected in (1, 0):
        said = []
        with telling_of_compiling(said.append):
            assert first() + second() == 3
        assert "".join(said).count("compiling") == expected


def test_a_terminal_gets_a_progress_bar(tmp_path, command):
    command("simulate", tmp_path / "s", "--array", "kraken:0.11")
    screen, terminal = os.openpty()
    arguments = [sys.executable, "-m", "gnuradio.denm", "estimate", tmp_path / "s"]
    done = subprocess.run(arguments, stdout=subprocess.PIPE, stderr=terminal, check=True)
    os.set_blocking(screen, False)
    assert b"%|" in os.read(screen, 9999) and b"%|" not in done.stdout
    os.close(terminal)
    os.close(screen)
