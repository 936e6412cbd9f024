"""Tell the user why the first run takes so long."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import event


class _Teller(event.Listener):
    def __init__(self, say: Callable[[str], None]) -> None:
        self._say, self._has_told = say, False

    def on_start(self, _: Any) -> None:
        if not self._has_told:
            self._has_told = True
            self._say("compiling for this computer, which takes a minute or two, once")

    def on_end(self, _: Any) -> None:
        pass


@contextlib.contextmanager
def telling_of_compiling(say: Callable[[str], None]) -> Iterator[None]:
    """Say so when Numba first misses its cache, since nothing moves until it is done."""
    with event.install_listener("numba:compile", _Teller(say)):
        yield
