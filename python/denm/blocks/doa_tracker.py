"""The tracker as a block."""

from gnuradio import gr

from ..model.result import Result
from ..tracking.tracker import Tracker
from .support.guards import output_port
from .support.messages import to_message
from .support.result_batches import ResultBatches


class doa_tracker(gr.basic_block):
    """Passes each result from port ``doa`` to port ``doa``, with a ``track_id`` on its sources.

    The parameters are those of `denm.Tracker`.
    """

    def __init__(self, hold_seconds: float = 30.0, *, sample_rate: float | None = None) -> None:
        self._tracker = Tracker(hold_seconds, sample_rate=sample_rate)
        gr.basic_block.__init__(self, "doa_tracker", None, None)
        self._publish = output_port(self, "doa")
        ResultBatches(self, self._follow)

    def _follow(self, results: list[Result]) -> None:
        for result in results:
            self._publish(to_message(self._tracker.update(result)))
