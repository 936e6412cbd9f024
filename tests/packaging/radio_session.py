"""Use a generated flowgraph as its owner would, with a stand-in for the radio.

Usage: radio_session.py PROGRAM KIND RESULTS. A splitter's signal comes until the calibrator has
reported, and then a transmitter at azimuth 70.
"""

import functools
import importlib
import sys

from gnuradio import blocks, denm, soapy, uhd

from flowgraphs import wait_until
from stand_in_radios import STRETCH, Lime, Usrp

name, kind, results = sys.argv[1:]
uhd.usrp_source, soapy.source = functools.partial(Usrp, kind), functools.partial(Lime, kind)
module = importlib.import_module(name)
application = module.Qt.QApplication([])
graph = getattr(module, name)()
getattr(module, "snippets_main_after_init", lambda graph: None)(graph)
radio, log, reports = graph.receiver, denm.doa_log(results), blocks.message_debug()
assert radio.is_coherent()
print("repeatable" if radio.is_repeatable() else "by chance")
radio.array = graph.array
graph.msg_connect(graph.finder, "doa", log, "doa")
graph.msg_connect(graph.calibrator, "report", reports, "store")
graph.start()
graph.button.click()
wait_until(reports.num_messages)
radio.direction = (70, 0 if len(graph.array) == 2 else 30)
enough = radio.nitems_written(0) + 5 * STRETCH
wait_until(lambda: application.processEvents() or graph.finder.nitems_read(0) > enough)
graph.stop()
graph.wait()
