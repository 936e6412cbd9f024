"""A ``doa`` input that keeps up with thousands of results a second."""

from collections.abc import Callable
from typing import Any

import pmt

from ...model.result import Result
from .guards import Complaints, listen
from .messages import to_result

_PORT = pmt.intern("doa")
_LARGEST_BATCH = 1024


class ResultBatches:
    """Hands over all the results that are waiting, at once.

    Each call of a handler first waits for the GIL, which a busy thread gives up only 200 times
    a second. One result a call would fall ever further behind.
    """

    def __init__(self, block: Any, take: Callable[[list[Result]], None]) -> None:
        self._block, self._take = block, take
        self._complain = Complaints(type(block).__name__, again_after=60)
        listen(block, "doa", self._receive)

    def _receive(self, *first: Any) -> None:
        count, results = min(self._block.nmsgs(_PORT), _LARGEST_BATCH), []
        for message in (*first, *(self._block.delete_head_nowait(_PORT) for _ in range(count))):
            try:
                results.append(to_result(message))
            except ValueError as error:
                self._complain(f"ignored a message on doa: {error}")
        try:
            self._take(results)
        except (OSError, ValueError) as error:
            self._complain(f"is losing results: {error}")

    def take_rest(self) -> None:
        """For `stop`: GNU Radio leaves behind what is still queued."""
        for _ in range(0, self._block.nmsgs(_PORT), _LARGEST_BATCH):
            self._receive()
