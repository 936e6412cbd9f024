"""Measures the channels' gains and phases while the flowgraph runs."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from ..formats.array_file import load_array
from ..formats.calibration_file import extended, load_to_extend, to_document
from ..formats.files import FilePath, as_path
from ..formats.response_file import Response, as_response
from ..model import checks
from ..model.array import Array
from ..model.reference import checked_beacon
from ..streams.calibrating import measure_reference
from ..streams.delays import longest_look
from ..streams.windows import LONGEST_WINDOW, Window, Windows
from .support.fast_sink import FastSink
from .support.guards import ends_on_error, listen, log, outlive_senders, output_port
from .support.intake import Intake


class calibrator(FastSink):
    """On any message to port ``trigger``, calibrates on the samples that follow.

    Connect port ``calibration`` to the direction finder's ``command``. Port ``report`` gives
    the quality and any delays between the channels, or why the reference was refused; the old
    calibration then stays.

    Parameters
    ----------
    array : Array
    frequency : float
        Hertz, unless the stream has ``rx_freq`` tags.
    path : path, optional
        A file to add each calibration to. What it already holds is sent at the start.
    beacon : (azimuth_deg, elevation_deg), optional
        Where the reference is. None means that a splitter feeds every channel alike.
    response : Response or path, optional
        How the antennas receive the beacon. Give the one that the direction finder has.
    window : int
        Samples to measure over.
    """

    def __init__(
        self,
        array: Array | str,
        frequency: float,
        path: FilePath | None = None,
        *,
        beacon: tuple[float, float] | None = None,
        response: Response | FilePath | None = None,
        window: int = 65536,
    ) -> None:
        self._array, self._beacon = load_array(array), checked_beacon(beacon)
        self._frequency = checks.positive("frequency", frequency)
        self._response = as_response(response)
        if self._response:
            if not self._beacon:
                raise ValueError("a response needs a beacon: a splitter does not pass the antennas")
            self._response.check(self._array, self._frequency)
        self._path = None if path is None else as_path("path", path)
        self._calibration = load_to_extend(self._path, len(self._array)) if self._path else None
        windows = Windows(len(self._array), checks.whole("window", window, 32, LONGEST_WINDOW))
        FastSink.__init__(self, windows.channels)
        self._intake = Intake(self, windows)
        self._is_triggered = self._is_measuring = False
        self._recent: deque[np.ndarray] = deque()
        self._look, self._remembered = longest_look(windows.channels), 0
        self._stream_frequency: float | None = None
        self._publish_calibration = output_port(self, "calibration")
        self._publish_report = output_port(self, "report")
        listen(self, "trigger", lambda message: self.calibrate())
        outlive_senders(self)

    def calibrate(self) -> None:
        """The same as a trigger message."""
        self._is_triggered = True

    def set_frequency(self, frequency: float) -> None:
        self._frequency = checks.positive("frequency", frequency)
        self._intake.restart_window()

    def start(self) -> bool:
        self._send()
        return super().start()

    def _send(self) -> None:
        if self._calibration is not None:
            self._publish_calibration(pmt.to_pmt({"calibration": to_document(self._calibration)}))

    def _measure(self, window: Window) -> dict[str, Any]:
        frequency, rate = self._frequency, self._intake.windows.clock.rate
        samples = np.hstack(self._recent)[:, -min(window.snapshots or 1, self._look) :]
        factors, quality, trouble, delays = measure_reference(
            window, samples, rate, self._array, frequency, self._beacon, self._response
        )
        report = {"status": "ok", "frequency_hz": frequency, "delay_samples": delays.tolist()}
        if factors is None or quality is None:
            return report | {"status": f"refused: {trouble}"}
        try:
            self._calibration = extended(self._calibration, frequency, factors, quality._asdict())
        except ValueError as error:  # a tag can give any frequency
            return report | {"status": f"refused: {error}"}
        self._send()
        print(f"calibrator: calibrated at {frequency / 1e6:g} MHz: {quality}", flush=True)
        if trouble:
            log.warning("calibrator: %s", trouble)
            report["warning"] = trouble
        try:
            if self._path:
                stored = load_to_extend(self._path, len(self._array))
                extended(stored, frequency, factors, quality._asdict()).save(self._path)
        except (OSError, ValueError) as error:
            report["status"] = f"applied, but not saved: {error}"
        return report | quality._asdict()

    def _remember(self, inputs: Sequence[np.ndarray], count: int) -> None:
        """Keep the window's last samples, in which to look for delays."""
        self._recent.append(np.array([stream[:count] for stream in inputs]))
        self._remembered += count
        while self._remembered - self._recent[0].shape[1] >= self._look:
            self._remembered -= self._recent.popleft().shape[1]

    def _follow_stream(self) -> None:
        frequency = self._intake.windows.clock.frequency
        if frequency is not None and frequency != self._stream_frequency:
            self._frequency = self._stream_frequency = frequency

    @ends_on_error
    def work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        if self._is_triggered or not self._is_measuring:
            # What was already waiting may be from before the reference was switched on.
            self._is_measuring, self._is_triggered = self._is_measuring or self._is_triggered, False
            self._intake.skip(len(inputs[0]))
            self._follow_stream()
            return len(inputs[0])
        windows, taken = self._intake.take(inputs, 1)
        self._remember(inputs, taken)
        self._follow_stream()
        for window in windows:
            self._is_measuring, report = False, self._measure(window)
            if report["status"] != "ok":
                log.warning("calibrator: %s", report["status"])
            self._publish_report(pmt.to_pmt(report))
        return taken
