"""Back-pressure for results. GNU Radio's message queues have none, and no limit either."""

import itertools
import time
import weakref
from collections.abc import Callable
from typing import Any

import pmt

_RESULTS = pmt.intern("doa")
_MOST_WAITING, _LOOK_EVERY = 256, 32  # messages
_PAUSE, _PATIENCE = 0.002, 5.0  # seconds
_listeners: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()


def hold_back_senders(block: Any, port: str) -> None:
    """Have our blocks wait for this one when it falls behind with the results on a port."""
    if port == "doa":
        _listeners[id(block)] = block


def _receivers(block: Any, port: Any) -> list[Any]:
    subscribers = block.message_subscribers(port)
    count = 0 if pmt.is_null(subscribers) else pmt.length(subscribers)
    aliases = {str(pmt.car(pmt.nth(i, subscribers))) for i in range(count)}
    listeners = [reference() for reference in _listeners.valuerefs()]
    return [other for other in listeners if other is not None and other.alias() in aliases]


def _wait_for(receiver: Any) -> bool:
    """Return once it has caught up. False if it takes nothing any more."""
    least, deadline = receiver.nmsgs(_RESULTS), time.monotonic() + _PATIENCE
    while (waiting := receiver.nmsgs(_RESULTS)) > _MOST_WAITING // 2:
        if waiting < least:
            least, deadline = waiting, time.monotonic() + _PATIENCE
        elif time.monotonic() > deadline:
            return False
        time.sleep(_PAUSE)
    return True


def publisher(block: Any, port: Any) -> Callable[[Any], None]:
    """Return a function that publishes on a port, and waits while a receiver is far behind."""
    sent, publish = itertools.count(1), block.message_port_pub
    stalled: dict[str, int] = {}  # they must not stop the stream, until they move again

    def paced(message: Any) -> None:
        publish(port, message)
        if next(sent) % _LOOK_EVERY:
            return
        for receiver in _receivers(block, port):
            waiting, name = receiver.nmsgs(_RESULTS), receiver.alias()
            is_stalled = waiting >= stalled.pop(name, waiting + 1)
            if is_stalled or (waiting > _MOST_WAITING and not _wait_for(receiver)):
                stalled[name] = waiting

    return paced
