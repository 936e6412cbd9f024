"""The sky plot as a block."""

import time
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
from .sky import spectrum_image
from .sky_widget import SkyWidget
from .tracks import Tracks

_HOLD = 0.4  # seconds that a bearing stays up, so that the eye catches one window's burst
_STALE = 3.0


class sky_plot(gr.basic_block):
    """Shows the sources on port ``doa``, over the spectrum on port ``spectrum`` if connected.

    A message only takes the place of the one before. Reading and drawing wait for a timer.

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
        self._tracks = Tracks(checks.number("trail_seconds", trail_seconds, 0, 3600))
        interval = 1 / checks.number("update_rate", update_rate, 0.1, 120)
        if QApplication.instance() is None:
            raise RuntimeError("sky_plot needs a QApplication: in Companion, generate a QT GUI")
        gr.basic_block.__init__(self, "sky_plot", None, None)
        self._widget, self._complain = SkyWidget(str(title), self._tracks), Complaints("sky_plot")
        self._inbox: dict[str, Any] = {}
        self._last_message = self._last_bearing = -np.inf
        listen(self, "doa", self._receive)
        listen(self, "spectrum", lambda message: self._inbox.update(spectrum=message))
        self._timer = QTimer(self._widget)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(round(1000 * interval))

    def qwidget(self) -> QWidget:
        return self._widget

    def _receive(self, message: Any) -> None:
        if has_sources(message):
            self._inbox.pop("empty", None)
            self._inbox["bearing"] = message
        else:
            self._inbox["empty"] = message

    def _refresh(self) -> None:
        widget = self._widget
        widget.now = now = time.monotonic()
        self._tracks.forget(now)
        for kind in ("bearing", "empty"):
            self._read(kind, self._show_result)
        if widget.isVisible():
            self._read("spectrum", self._show_spectrum)
        if now - self._last_message > _STALE and np.isfinite(self._last_message):
            widget.sources, widget.is_fault = [], False
            widget.state = f"No signal for {now - self._last_message:.0f} s"
        widget.update()

    def _read(self, kind: str, show: Callable[[Any], None]) -> None:
        try:
            if (message := self._inbox.pop(kind, None)) is not None:
                show(message)
        except Exception as error:  # Qt would abort the program
            self._complain(f"ignored a message: {error}")

    def _show_result(self, message: Any) -> None:
        result, widget = to_result(message), self._widget
        self._last_message = widget.now
        if result.sources:
            self._last_bearing = widget.now
        elif result.status == "ok" and widget.now - self._last_bearing < _HOLD:
            self._inbox.setdefault("empty", message)
            return
        numbers = self._tracks.follow(result.sources, widget.now)
        widget.sources = list(zip(numbers, result.sources))
        widget.is_fault = result.status != "ok"
        widget.state = result.status.capitalize() if widget.is_fault else "No signal"
        samples = f"  ·  {result.snapshots} samples a window" if result.snapshots else ""
        widget.subtitle = f"{result.frequency_hz / 1e6:.9g} MHz{samples}"

    def _show_spectrum(self, message: Any) -> None:
        fields = pmt.to_python(message)
        array = Array(fields["positions"].reshape(-1, 3))
        covariance = fields["covariance"].reshape(len(array), len(array))
        levels = spectrum_image(array, fields["frequency_hz"], covariance, fields["num_sources"])
        self._widget.set_spectrum(levels, checks.number("heading_deg", fields["heading_deg"]))
