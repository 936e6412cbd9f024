"""An exception in work() hangs a flowgraph, and one in a handler deafens its block for good."""

import functools
import logging
import math
import re
import time
from collections.abc import Callable
from typing import Any

import pmt

from ...numerics.blas import use_one_blas_thread
from .backlog import hold_back_senders, publisher
from .internals import finish_when, keep_alive, set_handler

WORK_DONE = -1
_MOST_REMEMBERED = 64
log = logging.getLogger("gnuradio.denm")


class Complaints:
    """Logs each kind of trouble once, or once in so many seconds."""

    def __init__(self, block: str, again_after: float = math.inf) -> None:
        self._block, self._again_after = block, again_after
        self._said: dict[str, float] = {}

    def __call__(self, text: str) -> None:
        kind, now = re.sub(r"[-+\d.]+", "", text)[:80], time.monotonic()
        if kind in self._said and now - self._said[kind] < self._again_after:
            return
        if kind in self._said or len(self._said) < _MOST_REMEMBERED:
            self._said[kind] = now
            log.warning("%s: %s", self._block, text[:400])


def ends_on_error(work: Callable[..., int]) -> Callable[..., int]:
    """Make a failure, such as a vanished file, end the stream with its cause logged."""

    @functools.wraps(work)
    def guarded(block: Any, *arguments: Any) -> int:
        try:
            return work(block, *arguments)
        except Exception as error:
            is_bug = not isinstance(error, OSError)
            log.error("%s stops: %s", type(block).__name__, error, exc_info=is_bug)
            return WORK_DONE

    return guarded


def listen(block: Any, port: str, handler: Callable[[Any], None]) -> None:
    """Add a message input. A message that the handler raises for is logged and ignored."""
    complain = Complaints(type(block).__name__)

    def guarded(message: Any) -> None:
        try:
            handler(message)
        except Exception as error:
            complain(f"ignored a message on {port}: {error}")

    keep_alive(block)
    use_one_blas_thread()
    block.message_port_register_in(pmt.intern(port))
    hold_back_senders(block, port)
    set_handler(block, port, guarded)


def outlive_senders(block: Any) -> None:
    """Keep a stream block running when a block that sends it commands has finished."""
    finish_when(block, lambda: False)


def output_port(block: Any, port: str) -> Callable[[Any], None]:
    """Add a message output, and return the function that publishes on it."""
    symbol = pmt.intern(port)
    keep_alive(block)
    use_one_blas_thread()
    block.message_port_register_out(symbol)
    return publisher(block, symbol)
