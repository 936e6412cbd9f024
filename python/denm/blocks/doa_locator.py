"""The locator as a block."""

import math
import threading
import time
from typing import Any

import pmt
from gnuradio import gr

from ..model import checks
from ..model.fix import Fix, Situation
from ..model.result import Result
from ..tracking.clocks import CommonClock
from ..tracking.locator import DEFAULT_BIAS_DEG, DEFAULT_TOLERANCE_HZ, Locator
from .support.fix_messages import situation_message
from .support.guards import Complaints, listen, output_port
from .support.internals import finish_when
from .support.messages import to_message, to_settings
from .support.result_batches import ResultBatches

_SOLVING_SHARE = 0.1  # of the time; the estimator needs the rest
_REPEAT_S = 10.0  # for receivers that have restarted
_PATIENCE = 100  # results


class doa_locator(gr.basic_block):
    """Turns the results on port ``doa`` into fixes on port ``fixes``, and passes them on.

    Port ``command`` takes ``clear`` and ``forget_after``.

    Parameters
    ----------
    forget_after : float, optional
        Seconds for which a bearing counts. None or 0 keeps them all.
    interval : float
        The least number of seconds between two messages on ``fixes``.
    bias_deg, frequency_tolerance_hz
        As for `denm.Locator`.
    """

    def __init__(
        self,
        forget_after: float | None = None,
        interval: float = 1.0,
        *,
        bias_deg: float = DEFAULT_BIAS_DEG,
        frequency_tolerance_hz: float = DEFAULT_TOLERANCE_HZ,
    ) -> None:
        self._locator = Locator(bias_deg=bias_deg, frequency_tolerance_hz=frequency_tolerance_hz)
        self._clock = CommonClock()
        self.set_forget_after(forget_after)
        self._interval = checks.number("interval", interval, 0.01, 3600)
        gr.basic_block.__init__(self, "doa_locator", None, None)
        self._complain = Complaints("doa_locator", again_after=600)
        self._publish_doa, self._publish_fixes = (
            output_port(self, "doa"),
            output_port(self, "fixes"),
        )
        self._batches = ResultBatches(self, self._take)
        listen(self, "command", self._obey)
        finish_when(self, self._sender_finished)
        self._stopping, self._solver = threading.Event(), threading.Thread()
        self._said, self._said_at, self._unplaced = Situation(), -math.inf, 0

    def set_forget_after(self, seconds: float | None) -> None:
        self._locator.set_forget_after(None if seconds == 0 else seconds)

    def clear(self) -> None:
        """Forget every bearing."""
        self._locator.clear()

    def fixes(self) -> list[Fix]:
        """Return the fixes from every result so far, as `denm.Locator` does."""
        return self._locator.fixes()

    def _obey(self, message: Any) -> None:
        settings = to_settings(message, ("clear", "forget_after"))
        if "forget_after" in settings:
            self.set_forget_after(settings["forget_after"])
        if settings.get("clear"):
            self.clear()

    def _take(self, results: list[Result]) -> None:
        passes_on = not pmt.is_null(self.message_subscribers(pmt.intern("doa")))
        for result in results:
            if passes_on:
                self._publish_doa(to_message(result))
            now = self._clock.time_of(result.station, result.time, time.time())
            try:
                is_used = self._locator.add_result(result._replace(time=now))
            except ValueError as error:
                self._complain(f"ignored a result: {error}")
                continue
            self._unplaced = 0 if is_used else self._unplaced + bool(result.sources)
            if self._unplaced == _PATIENCE and result.latitude_deg is None:
                cause = result.position_status or "put a Station block before this one"
                self._complain(f"the results have no place: {cause}")

    def _report(self, budget_s: float) -> None:
        try:
            situation = self._locator.situation(budget_s)
        except Exception as error:  # the other frequencies must go on being solved
            self._complain(f"could not solve one frequency: {error!r}")
            return
        if situation != self._said or time.monotonic() - self._said_at > _REPEAT_S:
            self._said, self._said_at = situation, time.monotonic()
            self._publish_fixes(situation_message(situation))

    def _keep_solving(self, stopping: threading.Event) -> None:
        spent = 0.0
        while not stopping.wait(max(self._interval, spent * (1 / _SOLVING_SHARE - 1))):
            began = time.thread_time()
            self._report(self._interval * _SOLVING_SHARE)
            spent = time.thread_time() - began

    def _stop_solving(self) -> None:
        self._stopping.set()
        if self._solver.is_alive():
            self._solver.join()

    def _sender_finished(self) -> bool:
        """A recording has ended: its last fixes must leave before this block does."""
        self._batches.take_rest()
        self._stop_solving()
        self._report(math.inf)
        return True

    def start(self) -> bool:
        self._stopping = threading.Event()
        self._solver = threading.Thread(
            target=self._keep_solving, args=[self._stopping], daemon=True
        )
        self._solver.start()
        return True

    def stop(self) -> bool:
        self._stop_solving()
        return True
