"""M streams in, one message an emission out."""

import functools
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..estimation.estimator import Estimator
from ..estimation.scanning import DEFAULT_MAX_RATE, Scanner, checked_ignore, checked_watch
from ..formats.array_file import load_array
from ..formats.calibration_file import Calibration, from_document
from ..formats.files import FilePath
from ..model import checks
from ..model.array import Array
from ..model.result import Result
from ..streams.band import DEFAULT_INTERVAL, Band
from .support.fast_sink import FastSink, large_call
from .support.guards import Complaints, ends_on_error, listen, outlive_senders, output_port
from .support.internals import to_pmt
from .support.internals.last_words import LastWords
from .support.messages import to_message, to_settings
from .support.tags import read_marks

_COMMANDS = (
    "frequency",
    "watch",
    "ignore",
    "num_sources",
    "heading_deg",
    "calibration",
    "response",
)
_GATHERING = 0.015  # seconds for which a trickle is left to gather: many small calls cost more
_CROWDED = "overloaded: more emissions than max_rate, so the weakest were skipped"
_BEHIND = "overloaded: scanning takes longer than the samples last"


class band_scanner(FastSink):
    """Finds each emission in the band, and estimates it at its own frequency.

    Parameters
    ----------
    frequency, sample_rate : float
        The tuner's, in hertz.
    watch : list of (centre, bandwidth)
        Channels that give a result in each interval, even with nothing detected there.
    ignore : list of (low, high)
        An emission whose centre lies in one of these gives no result, unless it is watched.
    resolution_hz : float, optional
        The width of a bin, which is rounded to make their number a power of two.
    report_interval : float
        Seconds between the results of a lasting signal.
    false_alarm : float
        The chance that a second of noise alone, over the whole band, gives a result.
    max_rate : float
        The most emissions estimated in a second of the stream. The weakest are skipped.
    display_rate : float
        Messages on ``power`` in a second of the stream.

    See `Estimator` for the rest.
    """

    def __init__(
        self,
        array: Array | str,
        frequency: float,
        sample_rate: float,
        num_sources: int | str = "auto",
        *,
        watch: Sequence[Sequence[float]] = (),
        ignore: Sequence[Sequence[float]] = (),
        resolution_hz: float | None = None,
        report_interval: float = DEFAULT_INTERVAL,
        false_alarm: float = 1e-3,
        max_rate: float = DEFAULT_MAX_RATE,
        follow_rx_freq: bool = True,
        display_rate: float = 10.0,
        **options: Any,
    ) -> None:
        array, self._complain = load_array(array), Complaints(type(self).__name__)
        display_rate = checks.number("display_rate", display_rate, 0.01, 1000)
        self._band = band = Band(
            len(array),
            frequency,
            sample_rate,
            resolution_hz=resolution_hz,
            report_interval=report_interval,
            false_alarm=false_alarm,
            follows_stream=follow_rx_freq,
        )
        estimator = Estimator(array, frequency, num_sources, false_alarm=false_alarm, **options)
        self._scanner = Scanner(
            band, estimator, self._complain, watch=watch, ignore=ignore, max_rate=max_rate
        )
        FastSink.__init__(self, band.channels)
        self._display_tiles = max(round(band.rate / band.tile_samples / display_rate), 1)
        self._worth_a_call = min(_GATHERING * band.rate, large_call(band.channels) / 2)
        self._changes: deque[Callable[[], None]] = deque()  # for the thread of work() to make
        self._samples, self._seconds_spent = 0, 0.0
        self._publish_doa = output_port(self, "doa")
        self._publish_power = output_port(self, "power")
        self._publish_status = output_port(self, "status")
        self._last_words = LastWords(self, "doa", "power")
        listen(self, "command", self._obey)
        outlive_senders(self)

    def set_frequency(self, frequency: float) -> None:
        """Take the tuner to be at this frequency, until an ``rx_freq`` tag brings a new one."""
        self._change(frequency=frequency)

    def set_watch(self, watch: Sequence[Sequence[float]]) -> None:
        self._change(watch=watch)

    def set_ignore(self, ignore: Sequence[Sequence[float]]) -> None:
        self._change(ignore=ignore)

    def set_num_sources(self, num_sources: int | str) -> None:
        self._change(num_sources=num_sources)

    def set_heading_deg(self, heading_deg: float) -> None:
        self._change(heading_deg=heading_deg)

    def set_calibration(self, calibration: Calibration | FilePath | None) -> None:
        self._change(calibration=calibration)

    def set_response(self, response: Any) -> None:
        self._change(response=response)

    def _change(self, **settings: Any) -> None:
        """A bad setting raises, and changes nothing."""
        changes = []
        if "frequency" in settings:
            frequency = checks.positive("frequency", settings.pop("frequency"))
            changes.append(functools.partial(self._band.retune, frequency))
        if "watch" in settings:
            changes.append(
                functools.partial(self._band.watch, checked_watch(settings.pop("watch")))
            )
        ignore = checked_ignore(settings.pop("ignore", self._scanner.ignore))
        if settings:
            self._scanner.estimator.change(**settings)
        self._scanner.ignore = ignore
        self._changes.extend(changes)

    def _obey(self, message: Any) -> None:
        settings = to_settings(message, _COMMANDS)
        if settings.get("calibration") is not None:
            settings["calibration"] = from_document(settings["calibration"])
        self._change(**settings)

    def start(self) -> bool:
        self._last_words.start()
        self._band.spectrum_tiles = self._display_tiles * self._last_words.is_heard("power")
        return super().start()

    def stop(self) -> bool:
        if self._last_words.has_stream_ended():
            self._report_the_rest()
            self._last_words.finish()
        return super().stop()

    @ends_on_error
    def _report_the_rest(self) -> int:
        self._publish(self._scanner.flush())
        return 0

    @ends_on_error
    def work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        band, began = self._band, time.perf_counter()
        start, length = self.nitems_read(0), min(map(len, inputs))
        if start != band.position:  # the flowgraph was started afresh
            self._scanner.rewind(start)
        while self._changes:
            self._changes.popleft()()
        band.expect(read_marks(self, start, start + length, self._complain))
        self._publish(self._scanner.feed([stream[:length] for stream in inputs]))
        self._samples += length
        self._seconds_spent += time.perf_counter() - began
        if self._samples >= band.rate:
            self._report_load()
        if length < self._worth_a_call:
            time.sleep((self._worth_a_call - length) / band.rate)
        return length

    def _publish(self, results: list[Result]) -> None:
        spectra = self._band.spectra
        if not (results or spectra):
            return
        with self._last_words.speaking():
            for result in results:
                self._publish_doa(to_message(result))
                if result.status != "ok":
                    self._complain(f"{result.status} at sample {result.sample_offset}")
            for spectrum in spectra:
                self._publish_power(to_pmt(spectrum._asdict()))
        spectra.clear()

    def _report_load(self) -> None:
        scanner, load = self._scanner, self._seconds_spent * self._band.rate / self._samples
        status = _CROWDED if scanner.skipped else _BEHIND if load > 1 else "ok"
        counts = {"emissions": scanner.found, "skipped": scanner.skipped}
        self._publish_status(to_pmt({"status": status, **counts, "load": load}))
        if status != "ok":
            self._complain(status)
        scanner.found = scanner.skipped = self._samples = 0
        self._seconds_spent = 0.0
