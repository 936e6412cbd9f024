"""Run a generated flowgraph with UHD's or Soapy's source replaced, so that no device is sought.

Usage: stand_in_radios.py PROGRAM RESULTS CALLS. The stand-in checks each call against the
installed bindings. It gives a splitter's signal until the calibrator has reported, and then a
source at azimuth 70, with UHD's tags and an overflow every 100,000 samples.
"""

import importlib.util
import json
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from gnuradio import blocks, denm, gr, soapy, uhd

from flowgraphs import radio_tags, wait_until
from signals import samples

KINDS = {
    "float": int | float,
    "int": int,
    "str": str,
    "bool": bool,
    "complex": int | float | complex,
}
calls = []


def fits(signature, arguments):
    inside = signature[signature.index("(") + 1 : signature.rindex(")")]
    parameters = re.findall(r"\w+: ([\w.:]+)[^,=]*(=)?", inside)[1:]
    required = sum(not default for _, default in parameters)
    return required <= len(arguments) <= len(parameters) and all(
        isinstance(value, KINDS[kind])
        if kind in KINDS
        else kind.split(".")[-1].lower() in [base.__name__.lower() for base in type(value).__mro__]
        for value, (kind, _) in zip(arguments, parameters)
    )


def check(real, name, arguments):
    signatures = re.findall(rf"{name}\(self.*\) ->", getattr(real, name).__doc__)
    assert any(fits(signature, arguments) for signature in signatures), (
        name,
        arguments,
        signatures,
    )


class StandIn(gr.sync_block):
    def __init__(self, real, channels):
        self._real, self.array, self.direction = real, None, (0, 90)
        gr.sync_block.__init__(self, "stand_in", None, [np.complex64] * channels)

    def __getattr__(self, name):
        if hasattr(gr.block, name) or not name.startswith(("set_", "get_time", "clear_command")):
            return super().__getattr__(name)

        def call(*arguments):
            check(self._real, name, arguments)
            calls.append([name, *(a for a in arguments if isinstance(a, str | int | float))])
            return uhd.time_spec(1.0) if name == "get_time_now" else tuned

        return call

    def work(self, inputs, outputs):
        start = self.nitems_written(0)
        count = min(len(outputs[0]), 100_000 - start % 100_000)
        x = samples(self.array, [self.direction], 20, count, start, frequency=915e6)
        for m, output in enumerate(outputs):
            output[:count] = x[m] * np.exp(2j * m)
            for tag in radio_tags(start, start / 5e4, 1e6, 915e6) if start % 100_000 == 0 else ():
                self.add_item_tag(m, tag)
        return count


assert hasattr(uhd.tune_result_t, "actual_dsp_freq")
tuned = SimpleNamespace(actual_dsp_freq=0.0)
real_usrp, real_soapy = uhd.uhd_python.usrp_source, soapy.source
uhd.usrp_source = lambda address, stream: StandIn(real_usrp, len(stream.channels))
soapy.source = lambda device, kind, channels, *more: StandIn(real_soapy, channels)

program, results, call_log = map(Path, sys.argv[1:])
specification = importlib.util.spec_from_file_location(program.stem, program)
specification.loader.exec_module(module := importlib.util.module_from_spec(specification))
application = module.Qt.QApplication([])
graph = getattr(module, program.stem)()
getattr(module, "snippets_main_after_init", lambda graph: None)(graph)
call_log.write_text(json.dumps(calls))
graph.receiver.array, log, reports = graph.array, denm.doa_log(results), blocks.message_debug()
graph.msg_connect(graph.finder, "doa", log, "doa")
graph.msg_connect(graph.calibrator, "report", reports, "store")
graph.start()
graph.button.click()
wait_until(reports.num_messages)
graph.receiver.direction = (70, 0 if len(graph.array) == 2 else 30)
enough = graph.receiver.nitems_written(0) + 500_000
wait_until(lambda: application.processEvents() or graph.finder.nitems_read(0) > enough)
graph.stop()
graph.wait()
