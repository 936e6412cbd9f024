import os
import sys

import pytest

from programs import run

PROGRAM = """
import numpy, threadpoolctl
from gnuradio import denm
openblas = threadpoolctl.ThreadpoolController().select(internal_api="openblas")
openblas.limit(limits=2)
denm.doa_tracker()
print(*{library["num_threads"] for library in openblas.info()})
"""


@pytest.mark.parametrize(("chosen", "threads"), [({}, "1"), ({"OPENBLAS_NUM_THREADS": "2"}, "2")])
def test_a_block_leaves_openblas_one_thread_unless_the_user_has_chosen(chosen, threads):
    plain = {name: value for name, value in os.environ.items() if "NUM_THREADS" not in name}
    found = run(sys.executable, "-c", PROGRAM, env=plain | chosen).split()
    if not found:
        pytest.skip("NumPy uses another BLAS")
    assert found == [threads]
