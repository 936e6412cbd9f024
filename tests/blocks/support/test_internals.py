"""What relies on GNU Radio's internals. Whatever could crash runs in a process of its own."""

import gc
import sys
import weakref

import numpy as np
import pytest
from gnuradio import blocks, denm, gr
from gnuradio.denm.blocks.support.internals import FastCalls

from programs import run

UNNAMED = """
import gc, sys
import numpy as np
from gnuradio import blocks, denm, gr

def wrap(inner, late):
    outer = gr.hier_block2("wrapper", gr.io_signature(1, 1, 8), gr.io_signature(1, 1, 8))
    fill = lambda: outer.connect(outer, inner, outer)
    late.append(fill) if late is not None else fill()
    return outer

def build():
    graph, late = gr.top_block(), []
    source = blocks.vector_source_c(np.ones(20_000))
    sinks = [blocks.vector_sink_c() for _ in range(3)]
    selector = lambda: denm.channel_selector(1, 1e5, 4e8)
    graph.connect(source, selector(), sinks[0])
    graph.connect(source, wrap(wrap(selector(), None), None), sinks[1])
    graph.connect(source, wrap(selector(), late), sinks[2])
    late.pop()()
    calibrator = denm.calibrator("uca:3:0.2", 4e8)
    for channel in range(3):
        graph.connect(source, (calibrator, channel))
    graph.msg_connect(calibrator, "report", denm.doa_log(sys.argv[1]), "doa")
    return graph, source, sinks

graph, source, sinks = build()
for runs in (1, 2):
    gc.collect()
    source.rewind()
    graph.run()
    for sink in sinks:
        assert 4500 * runs < len(sink.data()) <= 5000 * runs, len(sink.data())
"""

OTHER_INTERNALS = """
from gnuradio import gr

def connect(graph, *points):
    ends = [point if isinstance(point, tuple) else (point, 0) for point in points]
    for (source, output), (sink, port) in zip(ends, ends[1:]):
        graph.primitive_connect(source.to_basic_block(), output, sink.to_basic_block(), port)

theirs = gr.gateway.gateway_block.handle_general_work

def handle(block, count, waiting, sources, sinks):
    return theirs(block, max(count - 1, 1), waiting, sources, sinks)

gr.hier_block2.connect = connect
gr.gateway.gateway_block.system_handler = None
gr.gateway.gateway_block.handle_general_work = handle
from gnuradio.denm.blocks.support.internals import FastCalls
assert not hasattr(FastCalls, "handle_general_work")
"""


def test_this_gnu_radio_takes_the_fast_calls():
    assert hasattr(FastCalls, "handle_general_work")


@pytest.mark.parametrize("prelude", ["", OTHER_INTERNALS], ids=["as it is", "other internals"])
def test_blocks_without_a_name_run_and_run_again(prelude, tmp_path):
    run(sys.executable, "-c", prelude + UNNAMED, tmp_path / "log.jsonl", timeout=300)


def finished_flowgraph(folder):
    """Return the flowgraph, and weak references to our blocks in it."""
    graph, source = gr.top_block(), blocks.vector_source_c(np.ones(1000))
    wrapper = gr.hier_block2("wrapper", gr.io_signature(1, 1, 8), gr.io_signature(1, 1, 8))
    selector, calibrator = denm.channel_selector(1, 1e5, 4e8), denm.calibrator("uca:3:0.2", 4e8)
    log = denm.doa_log(folder / "log.jsonl")
    wrapper.connect(wrapper, selector, wrapper)
    graph.connect(source, wrapper)
    for channel in range(3):
        graph.connect(wrapper, (calibrator, channel))
    graph.msg_connect(calibrator, "report", log, "doa")
    graph.run()
    return graph, [weakref.ref(block) for block in (selector, calibrator, log)]


def test_blocks_live_exactly_as_long_as_their_flowgraph(tmp_path):
    graph, references = finished_flowgraph(tmp_path)
    gc.collect()
    assert all(reference() is not None for reference in references)
    del graph
    gc.collect()
    assert all(reference() is None for reference in references)


def test_stopped_flowgraphs_are_freed_though_python_sees_no_need(tmp_path):
    thresholds, references = gc.get_threshold(), []
    gc.set_threshold(10**9)
    try:
        while not references or references[0]() is not None:
            assert len(references) < 600
            references += finished_flowgraph(tmp_path)[1]
    finally:
        gc.set_threshold(*thresholds)
