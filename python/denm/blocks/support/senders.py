"""For a block of messages alone that has several senders, and holds messages back.

GNU Radio serves a block's ports in no useful order, and ends the block as soon as any one
sender has finished.
"""

from collections.abc import Callable
from typing import Any

import pmt

from .guards import Complaints, listen


class Inbox:
    """A message input that can be emptied out of its turn."""

    def __init__(self, block: Any, port: str, handler: Callable[[Any], None]) -> None:
        self._block, self._port, self._handler = block, pmt.intern(port), handler
        self._complain = Complaints(type(block).__name__)
        listen(block, port, handler)

    def empty(self) -> None:
        for _ in range(self._block.nmsgs(self._port)):
            try:
                self._handler(self._block.delete_head_nowait(self._port))
            except Exception as error:
                self._complain(f"ignored a message on {self._port}: {error}")


def finish_when(block: Any, is_last_sender: Callable[[], bool]) -> None:
    """Ask each time that a sender finishes, and end the block once the answer is yes."""

    def _on_system_message(message: Any) -> None:
        if is_last_sender():
            block.system_handler(message)

    setattr(block, _on_system_message.__name__, _on_system_message)  # it is looked up by name
    block.set_msg_handler(pmt.intern("system"), _on_system_message)
