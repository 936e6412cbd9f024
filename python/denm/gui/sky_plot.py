"""The sky plot as a block."""

import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from PyQt5.QtCore import QTimer
from PyQt5.QtWidgets import QApplication, QWidget

from ..blocks.support.guards import Complaints, listen
from ..blocks.support.messages import has_sources, to_result
from ..model import checks
from ..model.array import Array
from ..model.result import Result
from ..model.troubles import troubles
from ..tracking.latest import Latest
from ..tracking.tracker import Tracker
from . import sky
from .sky_widget import SkyWidget
from .trails import Trails

_HOLD = 0.4  # seconds that a bearing stays up, so that the eye catches one window's burst
_EMISSION_HOLD = 2.0  # a scanner never says that an emission has gone, and tags pulse every second
_STALE = 3.0
_MOST_WINDOWS, _MOST_EMISSIONS = 3, 256  # read at one repaint; three confirm a track
_BANDWIDTH = pmt.intern("bandwidth_hz")


class sky_plot(gr.basic_block):
    """Shows the sources on port ``doa``, over the spectrum on port ``spectrum`` if connected.

    Only the newest messages are kept. Reading and drawing wait for a timer.

    Parameters
    ----------
    title : str
    trail_seconds : float
    update_rate : float
        Repaints a second.
    """

    def __init__(
        self, title: str = "Sources", *, trail_seconds: float = 5.0, update_rate: float = 20.0
    ) -> None:
        self._trails = Trails(checks.number("trail_seconds", trail_seconds, 0, 3600))
        interval = 1 / checks.number("update_rate", update_rate, 0.1, 120)
        if QApplication.instance() is None:
            raise RuntimeError("sky_plot needs a QApplication: in Companion, generate a QT GUI")
        gr.basic_block.__init__(self, "sky_plot", None, None)
        self._widget, self._complain = SkyWidget(str(title), self._trails), Complaints("sky_plot")
        self._windows: deque[tuple[Any, float]] = deque(maxlen=_MOST_WINDOWS)
        self._emissions: deque[tuple[Any, float]] = deque(maxlen=_MOST_EMISSIONS)
        self._empties: deque[tuple[Any, float]] = deque(maxlen=1)
        self._spectra: deque[tuple[Any, float]] = deque(maxlen=1)
        self._latest: Latest[None] = Latest()
        self._tracker, self._last_message = Tracker(), -np.inf
        self._last: Result | None = None
        listen(self, "doa", self._receive)
        listen(self, "spectrum", lambda message: self._spectra.append((message, 0.0)))
        self._timer = QTimer(self._widget)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(round(1000 * interval))

    def qwidget(self) -> QWidget:
        return self._widget

    def _receive(self, message: Any) -> None:
        if pmt.dict_has_key(message, _BANDWIDTH):
            self._emissions.append((message, time.monotonic()))
        elif has_sources(message):
            self._empties.clear()
            self._windows.append((message, time.monotonic()))
        else:
            self._empties.append((message, time.monotonic()))

    def _refresh(self) -> None:
        widget = self._widget
        widget.now = time.monotonic()
        for inbox in (self._windows, self._emissions, self._empties):
            self._read(inbox, self._take_result)
        if widget.isVisible():
            self._read(self._spectra, self._take_spectrum)
        if self._last:
            self._show(self._last)
        widget.update()

    def _read(self, inbox: deque[tuple[Any, float]], take: Callable[[Any, float], None]) -> None:
        for _ in range(len(inbox)):
            try:
                message, arrival = inbox.popleft()
            except IndexError:  # a newer message has made it void
                return
            try:
                take(message, arrival)
            except Exception as error:  # Qt would abort the program
                self._complain(f"ignored a message: {error}")

    def _take_result(self, message: Any, arrival: float) -> None:
        result, now = to_result(message), self._widget.now
        if not sky.is_tracked(result):
            timed = result._replace(time=arrival) if result.time is None else result
            result = self._tracker.update(timed)
        self._latest.add(
            result, None, now, _HOLD if result.bandwidth_hz is None else _EMISSION_HOLD
        )
        if result.bandwidth_hz is not None or not self._windows:  # one point a repaint is enough
            self._trails.add(result.sources, now)
        self._last, self._last_message = result, now

    def _show(self, last: Result) -> None:
        widget, silence = self._widget, self._widget.now - self._last_message
        is_stale, is_scan = silence > _STALE, last.bandwidth_hz is not None
        results = [result for result, _ in self._latest.at(widget.now)]
        if last.sources and not (results or is_scan or is_stale):
            results = [last]  # long windows come more seldom than the hold
        current = [*results, *[last] * (not is_stale)]
        said = dict.fromkeys(words for result in current for words in troubles(result))
        widget.results, widget.is_scan = results, is_scan
        widget.is_fault = any(result.status != "ok" for result in current)
        widget.state = f"No signal for {silence:.0f} s" if is_stale else "No signal"
        if widget.is_fault and not results:
            widget.state = sky.as_sentence(last.status)
            del said[last.status]
        widget.warnings = [sky.as_sentence(words) for words in said]
        if is_scan:
            count = len(widget.sources)
            parts = [f"{count} emitter{'s' * (count != 1)} on the air"]
        else:
            parts = [f"{last.frequency_hz / 1e6:.9g} MHz"]
            parts += [f"{last.snapshots} samples a window"] * bool(last.snapshots)
        widget.subtitle = "  ·  ".join([*[last.station or ""] * bool(last.station), *parts])

    def _take_spectrum(self, message: Any, _: float) -> None:
        fields = pmt.to_python(message)
        if fields.get("levels") is not None:
            shape = [int(length) for length in fields["levels_shape"]]
            image = sky.image_of_nulls(np.reshape(fields["levels"], shape))
        else:
            array = Array(fields["positions"].reshape(-1, 3))
            covariance = fields["covariance"].reshape(len(array), len(array))
            image = sky.spectrum_image(
                array, fields["frequency_hz"], covariance, fields["num_sources"]
            )
        self._widget.set_spectrum(image)
