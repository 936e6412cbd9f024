"""Tunes, filters and decimates all channels alike."""

import math
from typing import Any

import numpy as np
import pmt
from gnuradio import analog, blocks, fft, filter, gr

from ..model import checks
from ..model.array import MAX_ELEMENTS
from .support.channel_gate import ChannelGate
from .support.guards import listen, outlive_senders
from .support.messages import to_settings

_NARROWEST = 1 / 20_000  # of the sample rate: 160,000 taps


class channel_selector(gr.hier_block2):
    """Picks one signal out of M streams, and tags its frequency for the direction finder.

    Port ``command`` takes ``offset_hz``, ``frequency`` and ``squelch_db``. Port ``level``
    gives the channel's power in dB, ten times a second.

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
        channels = checks.whole("channels", channels, 1, MAX_ELEMENTS)
        self._rate = rate = checks.positive("sample_rate", sample_rate)
        width = checks.number("bandwidth_hz", bandwidth_hz, _NARROWEST * rate, 0.8 * rate)
        if decimation is None:
            decimation = max(int(rate / (2 * width)), 1)
        decimation = checks.whole("decimation", decimation, 1, max(int(rate / (1.25 * width)), 1))
        self._reach = (rate - width) / 2
        turn = self._turn(offset_hz)
        taps = filter.firdes.low_pass(1, rate, 0.6 * width, 0.4 * width, fft.window.WIN_KAISER, 7.0)
        self._gate = ChannelGate(
            channels, rate, decimation, len(taps), frequency, float(offset_hz), squelch_db
        )

        streams = gr.io_signature(channels, channels, np.dtype(np.complex64).itemsize)
        gr.hier_block2.__init__(self, "channel_selector", streams, streams)
        # One oscillator serves every channel. Separate ones would retune at different samples,
        # and lose the phases between the channels for good.
        self._oscillator = blocks.rotator_cc(turn, True)
        self.connect(analog.sig_source_c(rate, analog.GR_CONST_WAVE, 0, 1), self._oscillator)
        for m in range(channels):
            mixer, low_pass = blocks.multiply_cc(), filter.fir_filter_ccf(decimation, taps)
            self.connect((self, m), mixer, low_pass, (self._gate, m))
            self.connect(self._oscillator, (mixer, 1))
            self.connect((self._gate, m), (self, m))
        listen(self._gate, "command", self._obey)
        outlive_senders(self._gate)
        self.message_port_register_hier_in("command")
        self.message_port_register_hier_out("level")
        self.msg_connect(self, "command", self._gate, "command")
        self.msg_connect(self._gate, "level", self, "level")

    def _turn(self, offset_hz: float) -> float:
        offset_hz = checks.number("offset_hz", offset_hz, -self._reach, self._reach)
        return -2 * math.pi * offset_hz / self._rate

    def set_offset_hz(self, offset_hz: float) -> None:
        # Only a change by message is tagged, which tells the gate at what sample it happened.
        command = pmt.to_pmt({"inc": self._turn(offset_hz)})
        self._gate.asked_offsets.append(float(offset_hz))
        self._oscillator.to_basic_block()._post(pmt.intern("cmd"), command)

    def set_frequency(self, frequency: float) -> None:
        """Say that the tuner has moved, where the radio sends no tag."""
        self._gate.set_frequency(frequency)

    def set_squelch_db(self, squelch_db: float | None) -> None:
        self._gate.squelch.set_threshold(squelch_db)

    def _obey(self, message: Any) -> None:
        for name, value in to_settings(message, ("offset_hz", "frequency", "squelch_db")).items():
            getattr(self, f"set_{name}")(value)
