"""The ports and setters that `doa_estimator` and `direction_finder` share."""

import math
import time
from collections.abc import Sequence
from typing import Any

import pmt

from ...estimation.estimator import Estimator
from ...estimation.streaming import StreamEstimator
from ...formats.calibration_file import from_document
from ...formats.files import FilePath
from ...model import checks
from ...model.calibration import Calibration
from ...model.response import Response
from ...model.result import Result
from ...streams.windows import Window
from .guards import Complaints, listen, outlive_senders, output_port
from .messages import to_message, to_settings

_COMMANDS = ("frequency", "num_sources", "heading_deg", "calibration", "response")


class Estimating:
    message_subscribers: Any

    def _open_ports(self, estimator: Estimator, follow_rx_freq: bool, display_rate: float) -> None:
        self._complain = Complaints(type(self).__name__)
        self._estimator = StreamEstimator(estimator, follow_rx_freq, self._complain)
        self._display_interval = 1 / checks.number("display_rate", display_rate, 0.01, 1000)
        self._next_display = -math.inf
        self._publish_doa = output_port(self, "doa")
        self._publish_display = output_port(self, "display")
        self._publish_spectrum = output_port(self, "spectrum")
        listen(self, "command", self._obey)
        outlive_senders(self)

    def set_frequency(self, frequency: float) -> None:
        """Steer at this frequency, until an ``rx_freq`` tag brings a new one."""
        self._change(frequency=frequency)

    def set_num_sources(self, num_sources: int | str) -> None:
        self._change(num_sources=num_sources)

    def set_heading_deg(self, heading_deg: float) -> None:
        self._change(heading_deg=heading_deg)

    def set_calibration(self, calibration: Calibration | FilePath | None) -> None:
        self._change(calibration=calibration)

    def set_response(self, response: Response | FilePath | None) -> None:
        self._change(response=response)

    def _change(self, **settings: Any) -> None:
        self._estimator.change(**settings)

    def _obey(self, message: Any) -> None:
        settings = to_settings(message, _COMMANDS)
        if settings.get("calibration") is not None:
            settings["calibration"] = from_document(settings["calibration"])
        self._change(**settings)

    def _report(self, windows: Sequence[Window]) -> None:
        results = self._estimator.estimate_many(windows)
        for message in list(map(to_message, results)):  # in a burst, they wake their reader once
            self._publish_doa(message)
        for window, result in zip(windows, results):
            if result.status != "ok":
                self._complain(f"{result.status} at sample {result.sample_offset}")
            if result.sources and (now := time.monotonic()) >= self._next_display:
                self._next_display = now + self._display_interval
                self._display(window, result)

    def _display(self, window: Window, result: Result) -> None:
        strongest = result.sources[0]
        angles = pmt.to_pmt({"az": strongest.bearing_deg, "el": strongest.elevation_deg})
        self._publish_display(pmt.cons(angles, pmt.from_double(strongest.bearing_deg)))
        if not pmt.is_null(self.message_subscribers(pmt.intern("spectrum"))):
            ingredients = self._estimator.spectrum_ingredients(window, result)
            self._publish_spectrum(pmt.to_pmt(ingredients))
