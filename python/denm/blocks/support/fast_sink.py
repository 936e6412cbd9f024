"""A base for sinks of complex streams, which cuts the cost of GNU Radio's calls into Python."""

import numpy as np
from gnuradio import gr

from .internals import FastCalls, keep_alive


def large_call(channels: int) -> int:
    """Return how many samples are worth a call. Upstream buffers will hold twice as many."""
    return min(2**17, 2**21 // channels)


class FastSink(FastCalls, gr.sync_block):
    """Demands large calls while the buffers are made, and then drops the demand.

    So a fast stream comes in large pieces, a slow one is not kept waiting, and a finite one is
    read to its end.
    """

    def __init__(self, channels: int) -> None:
        gr.sync_block.__init__(self, type(self).__name__, [np.complex64] * channels, None)
        keep_alive(self)
        self._large_call = large_call(channels)
        self.set_output_multiple(self._large_call)

    def start(self) -> bool:
        self.set_output_multiple(1)
        return True

    def stop(self) -> bool:
        self.set_output_multiple(self._large_call)
        return True
