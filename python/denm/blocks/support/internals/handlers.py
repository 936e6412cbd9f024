"""Message handlers. Relies on the hidden port on which a block hears that a sender has finished."""

from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

_SYSTEM = "system"


def set_handler(block: Any, port: str, handler: Callable[[Any], None]) -> None:
    handler.__name__ = f"_on_{port}_message"  # GNU Radio looks a handler up by its name
    setattr(block, handler.__name__, handler)
    block.set_msg_handler(pmt.intern(port), handler)


def _has_system_port() -> bool:
    try:
        block = gr.basic_block("probe", None, None)
        return callable(block.system_handler) and _SYSTEM in pmt.to_python(block.message_ports_in())
    except Exception:  # another way to finish can fail in any way
        return False


_HAS_SYSTEM_PORT = _has_system_port()


def finish_when(block: Any, is_last_sender: Callable[[], bool]) -> None:
    """Ask each time that a sender finishes, and end the block once the answer is yes.

    GNU Radio's own way, which is also the fallback, is to end it with its first sender.
    """

    def on_finished(message: Any) -> None:
        if is_last_sender():
            block.system_handler(message)

    if _HAS_SYSTEM_PORT:
        set_handler(block, _SYSTEM, on_finished)
