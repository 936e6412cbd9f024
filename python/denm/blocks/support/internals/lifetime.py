"""Lets a flowgraph own its Python blocks. Relies on how `connect` calls `to_basic_block`.

GNU Radio's C++ side points at a Python block without owning it, and crashes once Python has freed
the block. Nothing tells a block what it is being connected to, except the caller's frame.
"""

import contextlib
import gc
import inspect
import weakref
from typing import Any

from gnuradio import gr

_SPARE_BLOCKS = 16

_unowned: set[Any] = set()
"""Kept for good, unless a flowgraph is seen to take them."""


class _Census:
    """Collects garbage whenever the blocks have doubled in number.

    Blocks refer to themselves, so only the collector frees them. It cannot see the megabytes of
    GNU Radio's buffers that each holds, and on its own would wait for hundreds of flowgraphs.
    """

    def __init__(self) -> None:
        self.blocks: weakref.WeakSet[Any] = weakref.WeakSet()
        self._survivors = 0

    def add(self, block: Any) -> None:
        self.blocks.add(block)
        if len(self.blocks) > 2 * self._survivors + _SPARE_BLOCKS and gc.isenabled():
            gc.collect()
            self._survivors = len(self.blocks)


_census = _Census()


def _connecting_graph() -> Any:
    """Return the flowgraph or hierarchical block in whose `connect` we are, if any."""
    frame = inspect.currentframe()
    while frame is not None:
        is_theirs = frame.f_globals.get("__name__") == gr.hier_block2.__module__
        if is_theirs and isinstance(graph := frame.f_locals.get("self"), gr.hier_block2):
            return graph
        frame = frame.f_back
    return None


def _connections_are_seen() -> bool:
    graphs = []

    class Probe:
        def to_basic_block(self) -> None:
            graphs.append(_connecting_graph())
            raise InterruptedError  # before anything is connected

    try:
        nothing = gr.io_signature(0, 0, 0)
        graph, port = gr.hier_block2("probe", nothing, nothing), (Probe(), 0)
        for connect in (graph.connect, graph.msg_connect):
            with contextlib.suppress(InterruptedError):
                connect(port, port)
        return graphs == [graph, graph]
    except Exception:  # another way to connect can fail in any way
        return False


_CONNECTIONS_ARE_SEEN = _connections_are_seen()


def _hand_over(block: Any, graph: Any) -> None:
    vars(graph).setdefault("_denm_blocks", set()).add(block)
    _unowned.discard(block)
    if not isinstance(graph, gr.top_block) and graph not in _census.blocks:
        _unowned.add(graph)  # it may be in a flowgraph already
        keep_alive(graph)


def keep_alive(block: Any) -> None:
    """Make a block live as long as every flowgraph that it gets connected in."""
    if not _CONNECTIONS_ARE_SEEN:
        _unowned.add(block)
        return
    if block in _census.blocks:
        return
    to_basic_block = block.to_basic_block

    def noting_the_graph() -> Any:
        graph = _connecting_graph()
        if graph is not None and graph is not block:
            _hand_over(block, graph)
        return to_basic_block()

    block.to_basic_block = noting_the_graph
    _census.add(block)
