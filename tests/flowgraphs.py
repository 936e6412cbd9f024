"""Small flowgraphs round the block under test."""

import contextlib
import time

import numpy as np
import pmt
from gnuradio import blocks, denm, gr

SOURCE = denm.Source(300.0, 10.0, 150.0, 20.0, 0.5, 2.0, 0.99, False)  # heading 90
RESULT = denm.Result((SOURCE,), "ok", 433.92e6, 100, 0, 1_700_000_000.5)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.005)
    return value


def tag(offset, key, value):
    if key == "rx_time" and isinstance(value, tuple):
        value = pmt.make_tuple(pmt.from_uint64(value[0]), pmt.from_double(value[1]))
    else:
        value = pmt.to_pmt(value)
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def radio_tags(offset, time, rate, frequency):
    """What UHD sends at the start, after an overflow and after a retune."""
    values = {"rx_time": (int(time), time % 1.0), "rx_rate": rate, "rx_freq": frequency}
    return [tag(offset, key, value) for key, value in values.items()]


def post(block, port, value):
    message = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
    block.to_basic_block()._post(pmt.intern(port), message)


class Graph(gr.top_block):
    def __init__(self):
        gr.top_block.__init__(self)
        self.kept = []  # GNU Radio does not keep a Python block alive

    def chain(self, channels, *stages):
        self.kept += stages
        for channel in range(channels):
            self.connect(*((stage, channel) for stage in stages))
        return self

    def feed(self, samples, *stages, tags=(), repeat=False):
        for channel, row in enumerate(samples):
            self.connect(blocks.vector_source_c(row, repeat, 1, list(tags)), (stages[0], channel))
        self.kept += stages
        return self.chain(len(samples), *stages) if len(stages) > 1 else self

    def messages(self, block, port="doa"):
        """Return a function that gives the messages so far."""
        store, seen = blocks.message_debug(), []
        self.msg_connect(block, port, store, "store")

        def read():
            new = range(len(seen), store.num_messages())
            seen.extend(pmt.to_python(store.get_message(i)) for i in new)
            return list(seen)

        return read

    def sender(self, block, port):
        """Return a function that sends a message to a port."""
        source, out = gr.basic_block("sender", None, None), pmt.intern("out")
        source.message_port_register_out(out)
        self.kept += [block, source]
        self.msg_connect(source, "out", block, port)
        return lambda value: source.message_port_pub(out, pmt.to_pmt(value))

    def sinks(self, block, channels):
        sinks = [blocks.vector_sink_c() for _ in range(channels)]
        self.kept.append(block)
        for channel, sink in enumerate(sinks):
            self.connect((block, channel), sink)
        return sinks

    @contextlib.contextmanager
    def running(self):
        self.start()
        try:
            yield
        finally:
            self.stop()
            self.wait()


def alone(block):
    """Return a graph that runs a block with a doa port until it is stopped."""
    graph = Graph()
    graph.sender(block, "doa")
    return graph


def results_of(samples, *stages, tags=()):
    graph = Graph().feed(samples, *stages, tags=tags)
    results = graph.messages(stages[-1])
    graph.run()
    return results()


def tags_of(sink, key):
    return [(t.offset, pmt.to_python(t.value)) for t in sink.tags() if str(t.key) == key]


def data_of(sinks):
    return np.array([sink.data() for sink in sinks], np.complex64)


class Tap(gr.sync_block):
    """A source that gives what the test pours in, and nothing else."""

    def __init__(self, channels):
        gr.sync_block.__init__(self, "tap", None, [np.complex64] * channels)
        self._waiting = []

    def pour(self, samples):
        self._waiting.append(samples)

    def work(self, inputs, outputs):
        if not self._waiting:
            time.sleep(0.002)
            return 0
        first = self._waiting[0]
        count = min(len(outputs[0]), first.shape[1])
        for output, row in zip(outputs, first):
            output[:count] = row[:count]
        self._waiting[0] = first[:, count:]
        if count == first.shape[1]:
            self._waiting.pop(0)
        return count
