import os
import sys

from programs import run

# Every folder that Numba would choose refuses, as for a read-only install without a home.
PROGRAM = """
import numpy as np
from numba.core import caching
locator = caching._CacheLocator
ensure = locator.ensure_cache_path
def refuse(self):
    if "gr-denm-" not in self.get_cache_path():
        raise PermissionError
    ensure(self)
locator.ensure_cache_path = refuse
from gnuradio.denm.streams.offsets import stands_out
print(stands_out(np.ones(2, complex), 2 * np.eye(2, dtype=complex), 100.0))
print(sum(stands_out.stats.cache_hits.values()))
"""


def start(folder):
    return run(sys.executable, "-c", PROGRAM, env=os.environ | {"TMPDIR": str(folder)}).split()


def test_an_installation_that_cannot_be_written_compiles_only_once(tmp_path):
    assert [start(tmp_path), start(tmp_path)] == [["True", "0"], ["True", "1"]]


def test_a_folder_that_others_can_write_is_not_trusted_with_code(tmp_path):
    shared = tmp_path / f"gr-denm-{os.getuid()}"
    shared.mkdir()
    shared.chmod(0o777)
    assert start(tmp_path) == ["True", "0"] and not list(shared.iterdir())
