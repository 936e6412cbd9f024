"""Cheaper calls from the scheduler. Relies on `handle_general_work` and what it is handed."""

import ctypes
from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr

_MOST_BYTES = 2**30
_TRIAL_MEMORY = np.zeros((2, 8), np.complex64)
_Memory: Any = ctypes.c_char * _MOST_BYTES
_address_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_capsule_of = ctypes.PYFUNCTYPE(ctypes.py_object, *[ctypes.c_void_p] * 3)(
    ("PyCapsule_New", ctypes.pythonapi)
)


def _view(capsule: Any, kind: np.dtype, count: int) -> np.ndarray:
    memory = _Memory.from_address(_address_in(capsule, None))
    return np.frombuffer(memory, kind, min(count, _MOST_BYTES // kind.itemsize))


def _handle_general_work(
    block: Any, count: int, waiting: Sequence[int], sources: Sequence[Any], sinks: Sequence[Any]
) -> int:
    """Do as GNU Radio does, which defines a new class for every port of every call."""
    is_general = isinstance(block, gr.basic_block)
    lengths = waiting if is_general else [count] * len(sources)
    inputs = list(map(_view, sources, block.in_sig().port_types(len(sources)), lengths))
    kinds = block.out_sig().port_types(len(sinks))
    outputs = [_view(sink, kind, count) for sink, kind in zip(sinks, kinds)]
    if is_general:
        return block.general_work(inputs, outputs)
    taken = block.work(inputs, outputs)
    block.consume_items(taken)
    return taken


def _trial(base: Any, handle: Any) -> list[Any]:
    """Return what a block is given and asked when `handle` is called as the scheduler would."""
    seen: list[Any] = []

    class Probe(base):
        consume_items = seen.append

        def work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
            seen.extend((port.ctypes.data, port.shape, port.dtype) for port in (*inputs, *outputs))
            return 2

        general_work = work

    block = Probe("probe", [np.complex64], [(np.complex64, 2)])
    capsules = [[_capsule_of(row.ctypes.data, None, None)] for row in _TRIAL_MEMORY]
    return [handle(block, 3, [5], *capsules), *seen]


def _calls_are_as_expected() -> bool:
    try:
        return all(
            _trial(base, base.handle_general_work) == _trial(base, _handle_general_work)
            for base in (gr.basic_block, gr.sync_block)
        )
    except Exception:  # another convention can fail in any way
        return False


class FastCalls:
    """Goes before `gr.basic_block`, or `gr.sync_block` without history, among a block's bases."""

    if _calls_are_as_expected():
        handle_general_work = _handle_general_work
