"""What a command shows while it works."""

import contextlib
import shutil
import sys
from collections.abc import Iterator
from typing import Any

from tqdm import tqdm

_COMPILING = "denm: compiling for this computer, which takes a minute or two, once"


def progress_bar(total: int, unit: str = "", initial: int = 0) -> tqdm:
    """It shows only on a terminal. One that reports no size would hide it, so it is given one."""
    size = {"ncols": min(shutil.get_terminal_size().columns or 80, 100) - 1, "nrows": 24}
    return tqdm(
        total=total, initial=initial, unit=unit, unit_scale=True, disable=None, leave=False, **size
    )


@contextlib.contextmanager
def telling_of_compiling() -> Iterator[None]:
    """Say so when Numba first misses its cache, since nothing moves until it is done."""
    from numba.core import event  # commands that compile nothing start faster without it

    class Teller(event.Listener):
        has_told = False

        def on_start(self, _: Any) -> None:
            if not self.has_told:
                self.has_told = True
                tqdm.write(_COMPILING, file=sys.stderr)

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Teller()):
        yield
