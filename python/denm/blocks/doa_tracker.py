"""The tracker as a block."""

from typing import Any

from gnuradio import gr

from ..tracking.tracker import Tracker
from .support.guards import listen, output_port
from .support.messages import to_message, to_result


class doa_tracker(gr.basic_block):
    """Passes each result from port ``doa`` to port ``doa``, with a ``track_id`` on its sources.

    The parameters are those of `denm.Tracker`.
    """

    def __init__(self, hold_seconds: float = 30.0, *, sample_rate: float | None = None) -> None:
        self._tracker = Tracker(hold_seconds, sample_rate=sample_rate)
        gr.basic_block.__init__(self, "doa_tracker", None, None)
        self._publish = output_port(self, "doa")
        listen(self, "doa", self._follow)

    def _follow(self, message: Any) -> None:
        result = self._tracker.update(to_result(message))
        self._publish(to_message(result) if result.sources else message)
