"""Keeps OpenBLAS from spinning.

It wakes its workers even for a 5 by 5 matrix, and they then spin for tens of milliseconds. So a
few small decompositions a second would keep every other core busy.
"""

import contextlib
import functools
import os


@functools.cache
def use_one_blas_thread() -> None:
    """Apply to the whole process, and only once, so that a user's own choice prevails."""
    if os.environ.keys() & {"OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"}:
        return
    with contextlib.suppress(ImportError):  # CMake installs no dependencies, and this can be spared
        from threadpoolctl import ThreadpoolController

        ThreadpoolController().select(internal_api="openblas").limit(limits=1)
