"""Lets a block publish as its stream ends. Relies on how receivers are told that it is done.

GNU Radio tells the subscribers of a finished block to finish too, and only then calls its `stop`,
so what is published there is sometimes lost. It cannot tell those that are not subscribed.
"""

import contextlib
from collections.abc import Iterator
from typing import Any

import pmt

_SYSTEM, _DONE = pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1))


class LastWords:
    """Keeps the receivers of a block's ports unsubscribed, except while it is `speaking`."""

    def __init__(self, block: Any, *ports: str) -> None:
        self._block, self._ports = block, ports
        self._links: list[tuple[Any, Any]] = []

    def start(self) -> None:
        """Call this from the block's `start`. The flowgraph subscribes anew before each."""
        self._links = []
        for port in map(pmt.intern, self._ports):
            receivers = self._block.message_subscribers(port)
            count = 0 if pmt.is_null(receivers) else pmt.length(receivers)
            self._links += [(port, pmt.nth(index, receivers)) for index in range(count)]
        for link in self._links:
            self._block.message_port_unsub(*link)

    def is_heard(self, port: str) -> bool:
        return any(str(own) == port for own, _ in self._links)

    @contextlib.contextmanager
    def speaking(self) -> Iterator[None]:
        for link in self._links:
            self._block.message_port_sub(*link)
        try:
            yield
        finally:
            for link in self._links:
                self._block.message_port_unsub(*link)

    def has_stream_ended(self) -> bool:
        """In `stop`: whether the input ran out, rather than the flowgraph being halted."""
        return self._block.to_basic_block().detail().done()

    def finish(self) -> None:
        """Tell the receivers to finish, as GNU Radio would have."""
        for port, receiver in self._links:
            link = port, pmt.cons(pmt.car(receiver), _SYSTEM)
            self._block.message_port_sub(*link)
            self._block.message_port_pub(port, _DONE)
            self._block.message_port_unsub(*link)
