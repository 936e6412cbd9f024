"""Sends fixes to a TAK map."""

import time
from typing import Any

import pmt
from gnuradio import gr

from ..formats import cursor_on_target
from ..model import checks
from ..network.event_sender import EventSender
from .support.fix_messages import to_situation
from .support.guards import Complaints, listen

_PORT = pmt.intern("fixes")


class cot_sink(gr.basic_block):
    """Sends what port ``fixes`` receives as Cursor on Target: markers, ellipses, bearing lines.

    Parameters
    ----------
    address : str
        ``udp://host:port`` or ``tcp://host:port``. Nothing is sent anywhere else, and with
        an empty address nothing is sent at all.
    name : str
        Begins every uid. Each locator on one map needs its own.
    stale_after : float
        Seconds for which the map keeps an item once this block has stopped.
    lines : bool
        Whether to send bearing lines, which show where the stations are.
    """

    def __init__(
        self, address: str, *, name: str = "denm", stale_after: float = 120.0, lines: bool = True
    ) -> None:
        self._sender = None if address == "" else EventSender(address)
        if not (isinstance(name, str) and name.strip()):
            raise ValueError(f"name must be some text, not {name!r}")
        self._address, self._name, self._has_lines = address, name, bool(lines)
        self._stale_after = checks.number("stale_after", stale_after, 30, 1e8)
        gr.basic_block.__init__(self, "cot_sink", None, None)
        self._complain = Complaints("cot_sink", again_after=60)
        self._shown: dict[str, tuple[cursor_on_target.Item, float]] = {}
        listen(self, "fixes", self._send)

    def _send(self, message: Any) -> None:
        if self._sender is None:
            self._complain("has no address, and sends nothing")
            return
        if self.nmsgs(_PORT):  # a later message replaces this one
            return
        now = time.time()
        items = cursor_on_target.items(to_situation(message), self._name, self._has_lines)
        shown, events = {}, []
        for uid, item in items.items():
            was, when = self._shown.get(uid, (None, now))
            if item != was or not 0 <= now - when < self._stale_after / 3:
                events.append(cursor_on_target.event(uid, item, now, now + self._stale_after))
                when = now
            shown[uid] = item, when
        for uid in self._shown.keys() - items.keys():
            events.append(cursor_on_target.event(uid, self._shown[uid][0], now, stale=now))
        try:
            if self._sender.send(events):
                self._shown = shown
        except OSError as error:
            self._shown = {uid: (item, -1.0) for uid, (item, _) in self._shown.items()}
            self._complain(f"cannot reach {self._address}: {error.strerror or error}")

    def stop(self) -> bool:
        if self._sender:
            self._sender.close()
        return True
