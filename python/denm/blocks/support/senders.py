"""For a block with several senders: GNU Radio serves its ports in no useful order."""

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
