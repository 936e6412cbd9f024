"""A base for sinks of complex streams, which cuts the cost of GNU Radio's calls into Python."""

import ctypes
from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr

_Memory: Any = ctypes.c_char * 2**30
_address_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def large_call(channels: int) -> int:
    """Return how many samples are worth a call. Upstream buffers will hold twice as many."""
    return min(2**17, 2**21 // channels)


class FastSink(gr.sync_block):
    """Demands large calls while the buffers are made, and then drops the demand.

    So a fast stream comes in large pieces, a slow one is not kept waiting, and a finite one is
    read to its end.
    """

    def __init__(self, channels: int) -> None:
        gr.sync_block.__init__(self, type(self).__name__, [np.complex64] * channels, None)
        self._large_call = large_call(channels)
        self.set_output_multiple(self._large_call)

    def start(self) -> bool:
        self.set_output_multiple(1)
        return True

    def stop(self) -> bool:
        self.set_output_multiple(self._large_call)
        return True

    def handle_general_work(self, count: int, _: Any, capsules: Sequence[Any], __: Any) -> int:
        """Do as the base class does, which defines a new class for every input of every call."""
        count = min(count, ctypes.sizeof(_Memory) // 8)
        inputs = [
            np.frombuffer(_Memory.from_address(_address_in(capsule, None)), np.complex64, count)
            for capsule in capsules
        ]
        taken = self.work(inputs, [])
        self.consume_items(taken)
        return taken
