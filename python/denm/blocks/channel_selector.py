"""Tunes, filters and decimates all channels alike."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..streams.selection import Selector
from .support.fast_sink import large_call
from .support.guards import Complaints, ends_on_error, listen, outlive_senders, output_port
from .support.internals import FastCalls, to_pmt
from .support.messages import to_settings
from .support.tags import UntaggedRetunes, read_marks, write_mark

_TUNING = ("offset_hz", "bandwidth_hz")  # set together, since the width limits the offset


class channel_selector(FastCalls, gr.basic_block):
    """Picks one signal out of M streams, and tags its frequency for the direction finder.

    Port ``command`` takes ``offset_hz``, ``bandwidth_hz``, ``frequency`` and ``squelch_db``.
    Port ``level`` gives the channel's power in dB, ten times a second.

    Parameters
    ----------
    channels : int
    sample_rate : float
        Of the inputs.
    frequency : float
        The tuner's, unless the stream has ``rx_freq`` tags.
    offset_hz : float
        The signal's frequency less the tuner's.
    bandwidth_hz : float
        The channel's whole width, between the points where the filter is 6 dB down.
    decimation : int, optional
        By default the output's rate is about twice the bandwidth.
    squelch_db : float, optional
        Pass samples only while the level is above this. Each burst then ends its window.
    """

    def __init__(
        self,
        channels: int,
        sample_rate: float,
        frequency: float,
        offset_hz: float = 0.0,
        bandwidth_hz: float = 12_500.0,
        *,
        decimation: int | None = None,
        squelch_db: float | None = None,
    ) -> None:
        self._selector = selector = Selector(
            channels, sample_rate, frequency, offset_hz, bandwidth_hz, decimation, squelch_db
        )
        streams = [np.complex64] * selector.channels
        gr.basic_block.__init__(self, "channel_selector", streams, streams)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        # With tags not passed on, the relative rate only sizes the input buffers.
        self.set_relative_rate(1, large_call(selector.channels))
        self._complain, self._retunes = Complaints("channel_selector"), UntaggedRetunes()
        self._unwritten = np.empty((selector.channels, 0), np.complex64)
        self._unconsumed = 0
        self._publish_level = output_port(self, "level")
        listen(self, "command", self._obey)
        outlive_senders(self)

    def set_offset_hz(self, offset_hz: float) -> None:
        self._selector.tune(offset_hz=offset_hz)

    def set_bandwidth_hz(self, bandwidth_hz: float) -> None:
        """Unless a decimation was given, the output's rate follows, and is tagged."""
        self._selector.tune(bandwidth_hz=bandwidth_hz)

    def set_frequency(self, frequency: float) -> None:
        """Say that the tuner has moved, where the radio sends no tag."""
        self._retunes.add(frequency)

    def set_squelch_db(self, squelch_db: float | None) -> None:
        self._selector.squelch.set_threshold(squelch_db)

    def _obey(self, message: Any) -> None:
        settings = to_settings(message, (*_TUNING, "frequency", "squelch_db"))
        self._selector.tune(**{name: settings.pop(name) for name in _TUNING if name in settings})
        for name, value in settings.items():
            getattr(self, f"set_{name}")(value)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def _select(self, inputs: Sequence[np.ndarray], room: int) -> None:
        selector, start = self._selector, self._selector.position
        length = min(*map(len, inputs), math.ceil(room * selector.input_rate / selector.rate))
        marks = read_marks(self, start, start + length, self._complain)
        for mark in marks:
            if mark.rate and not math.isclose(mark.rate, selector.input_rate, rel_tol=1e-3):
                self._complain(f"sample_rate is {selector.input_rate:g}, rx_rate {mark.rate:g}")
        selector.expect(self._retunes.take(start) + marks)
        selection = selector.feed([stream[:length] for stream in inputs])
        self._unwritten, self._unconsumed = selection.samples, length
        for mark in selection.marks:
            write_mark(self, selector.channels, mark)
        for level in selection.levels:
            details = to_pmt({"peak_db": level.peak_db, "open": level.is_open})
            self._publish_level(pmt.cons(details, pmt.from_double(level.mean_db)))

    @ends_on_error
    def general_work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        start, first = self.nitems_read(0), self.nitems_written(0)
        expected = (
            self._selector.position - self._unconsumed,
            self._selector.written - self._unwritten.shape[1],
        )
        if (start, first) != expected:  # the flowgraph was started afresh, or rewired
            self._selector.rewind(start, first)
            self._unconsumed = 0
        if not self._unconsumed:
            self._select(inputs, len(outputs[0]))
        count = min(self._unwritten.shape[1], len(outputs[0]))
        for output, row in zip(outputs, self._unwritten):
            output[:count] = row[:count]
        self._unwritten = self._unwritten[:, count:]
        if not self._unwritten.size:  # only now, lest the stream end with samples unwritten
            self.consume_each(self._unconsumed)
            self._unconsumed = 0
        return count
