"""How the kernels are compiled."""

import contextlib
import functools
import gc
import os
import re
import stat
import tempfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from .deferral import deferred

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything of fastmath except the licence to assume that NaN and infinity never occur.
FAST_MATH = {"arcp", "contract", "nsz", "reassoc"}

_OPTIONS: dict[str, Any] = {"fastmath": FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}
_HAS_KERNELS = re.compile(rb"@helper|@kernel|@intrinsic")
_MANY_OBJECTS = 200_000  # some tens of megabytes
_NUMERICS = Path(__file__).parent


@functools.cache
def _fingerprint(room: str) -> int:
    """Return a checksum of all that a subpackage's kernels may call: its own, and `numerics`."""
    paths = sorted({*_NUMERICS.glob("*.py"), *(_NUMERICS.parent / room).rglob("*.py")})
    kernels = [text for path in paths if _HAS_KERNELS.search(text := path.read_bytes())]
    return zlib.crc32(b"".join(kernels) + numba.__version__.encode())


@functools.cache
def _spare_folder() -> str:
    """Return a temporary folder that only this user can write, since a cache is code; or ""."""
    try:
        folder = Path(tempfile.gettempdir(), f"gr-denm-{os.getuid()}")
        folder.mkdir(0o700, exist_ok=True)
        status = folder.lstat()
    except (AttributeError, OSError):
        return ""
    is_private = status.st_uid == os.getuid() and status.st_mode == stat.S_IFDIR | 0o700
    return str(folder) if is_private else ""


def kernel(function: Function) -> Function:
    """Compile a function that Python calls: without the GIL, and cached on disk."""
    # Numba notices edits to the function's own file only. With its callees' source in the
    # name, an upgrade cannot leave a stale callee inside a cached caller.
    room = function.__module__.split(".")[__name__.count(".") - 1]
    function.__qualname__ += f"_{_fingerprint(room):08x}"
    options: dict[str, Any] = _OPTIONS | {"nogil": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the installation nor the home folder can be written
        pass
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, _spare_folder()
    try:
        return cast(Function, numba.njit(cache=bool(config.CACHE_DIR), **options)(function))
    finally:
        config.CACHE_DIR = usual


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. Leaving out its wrappers compiles faster."""
    return cast(Function, deferred(function, no_cpython_wrapper=True, **_OPTIONS))


def without_dispatch(function: Any, *examples: Any) -> Callable[..., Any]:
    """Compile a kernel now, for arguments of exactly these types, which are not checked again.

    Numba takes longer to recognise nested tuples than a small search takes to run.
    """
    return function.compile(tuple(numba.typeof(example) for example in examples))


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Collect garbage seldom, since that would take a tenth of the compiler's time."""
    usual = gc.get_threshold()
    if not 0 < usual[0] < _MANY_OBJECTS:  # it is off, or another thread is here already
        yield
        return
    gc.set_threshold(_MANY_OBJECTS, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)
