"""The last stage of `channel_selector`: its squelch, its level and its tags."""

import math
from collections import deque
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import pmt
from gnuradio import gr

from ...model import checks
from ...streams.clock import Clock, Mark
from ...streams.squelch import Squelch, decibels
from .guards import Complaints, ends_on_error, output_port
from .tags import UntaggedRetunes, read_marks, write_mark

_RETUNED = pmt.intern("rot_phase_inc")
_LEVELS_A_SECOND = 10


class ChannelGate(gr.basic_block):
    """After each break it drops the samples in which the filter mixes before and after."""

    def __init__(
        self,
        channels: int,
        input_rate: float,
        decimation: int,
        taps: int,
        frequency: float,
        offset_hz: float,
        squelch_db: float | None,
    ) -> None:
        self._input_rate, self._rate = input_rate, input_rate / decimation
        self._offset_hz = offset_hz
        self.asked_offsets = deque([offset_hz], 256)
        self._clock = Clock(self._rate, checks.positive("frequency", frequency))
        self._delay = Fraction(taps - 1, 2) / Fraction(input_rate)
        self._settling = self._unsettled = math.ceil(taps / decimation) + 1
        self.squelch = Squelch(squelch_db)
        streams = [np.complex64] * channels
        gr.basic_block.__init__(self, "channel_selector", streams, streams)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._complain = Complaints("channel_selector")
        self._publish_level = output_port(self, "level")
        self._retunes = UntaggedRetunes()
        self._is_broken = True
        self._count, self._total, self._peak = 0, 0.0, 0.0

    def set_frequency(self, frequency: float) -> None:
        self._retunes.add(frequency)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def _offset_in(self, tag: gr.tag_t) -> float:
        """The oscillator's tag has single precision, so look up what was asked of it."""
        rough = -pmt.to_double(tag.value) * self._input_rate / (2 * math.pi)
        return min(tuple(self.asked_offsets), key=lambda offset_hz: abs(offset_hz - rough))

    def _follow_tags(self, start: int, length: int) -> int:
        """Take in the news about the first sample. Return how many follow without more."""
        marks = self._retunes.take(start) + read_marks(self, start, start + length, self._complain)
        turns = self.get_tags_in_range(0, start, start + length, _RETUNED)
        is_break = False
        for mark in marks:
            if mark.offset == start:
                is_break |= self._clock.apply(mark)
                if mark.rate and not math.isclose(mark.rate, self._input_rate, rel_tol=1e-3):
                    self._complain(f"sample_rate is {self._input_rate:g}, rx_rate {mark.rate:g}")
        for tag in turns:
            if tag.offset == start and (offset_hz := self._offset_in(tag)) != self._offset_hz:
                self._offset_hz, is_break = offset_hz, True
        if is_break:
            self._is_broken, self._unsettled = True, self._settling
        later = [news.offset - start for news in (*marks, *turns) if news.offset > start]
        return min(later, default=length)

    def _describe(self, read_offset: int, written_offset: int) -> Mark:
        time = self._clock.exact_time(read_offset)
        frequency = (self._clock.frequency or 0.0) + self._offset_hz
        time = None if time is None else time - self._delay
        return Mark(written_offset, time, self._rate, frequency, gap=True)

    def _meter(self, levels: np.ndarray) -> None:
        self._count, self._total = self._count + len(levels), self._total + float(levels.sum())
        self._peak = max(self._peak, float(levels.max()))
        if self._count >= self._rate / _LEVELS_A_SECOND:
            details = pmt.to_pmt({"peak_db": decibels(self._peak), "open": self.squelch.is_open})
            level = pmt.from_double(decibels(self._total / self._count))
            self._publish_level(pmt.cons(details, level))
            self._count, self._total, self._peak = 0, 0.0, 0.0

    @ends_on_error
    def general_work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        start, first = self.nitems_read(0), self.nitems_written(0)
        to_level = math.ceil(self._rate / _LEVELS_A_SECOND) - self._count
        length = self._follow_tags(start, min(*map(len, inputs), len(outputs[0]), to_level))
        if self._unsettled:
            length = min(length, self._unsettled)
            self._unsettled -= length
            self.consume_each(length)
            return 0
        levels = self.squelch.levels([stream[:length] for stream in inputs])
        written = 0
        for begin, end, ends_burst in self.squelch.open_spans(levels):
            if self._is_broken or begin > 0:
                write_mark(self, len(outputs), self._describe(start + begin, first + written))
            for output, stream in zip(outputs, inputs):
                output[written : written + end - begin] = stream[begin:end]
            written += end - begin
            if ends_burst:
                write_mark(self, len(outputs), Mark(first + written, ends_burst=True))
            self._is_broken = ends_burst
        self._is_broken |= not self.squelch.is_open
        self._meter(levels)
        self.consume_each(length)
        return written
