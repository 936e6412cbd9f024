import time

import pmt
from gnuradio import denm
from gnuradio.denm.blocks.support import backlog
from gnuradio.denm.formats.result_log import LogFile

from flowgraphs import RESULT, Graph, wait_until
from programs import json_lines


def test_a_sender_waits_for_a_slow_log_which_loses_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("gnuradio.denm.blocks.support.result_batches._LARGEST_BATCH", 20)
    waiting, port = [], pmt.intern("doa")

    def slow_write(file, results):
        waiting.append(logger.nmsgs(port))
        time.sleep(0.01)
        write(file, results)

    write = LogFile.write
    monkeypatch.setattr(LogFile, "write", slow_write)
    tracker, logger, graph = denm.doa_tracker(), denm.doa_log(tmp_path / "log"), Graph()
    send = graph.sender(tracker, "doa")
    graph.msg_connect(tracker, "doa", logger, "doa")
    with graph.running():
        for offset in range(2000):
            send(RESULT._replace(sample_offset=offset).to_dict())
        wait_until(lambda: (tmp_path / "log").read_text().count("\n") == 2000)
    assert [line["sample_offset"] for line in json_lines(tmp_path / "log")] == [*range(2000)]
    assert 100 < max(waiting) < 300


def test_a_receiver_that_has_stalled_holds_up_its_sender_only_once(tmp_path, monkeypatch):
    tracker, logger, waits = denm.doa_tracker(), denm.doa_log(tmp_path / "log"), []
    tracker.message_port_sub(port := pmt.intern("doa"), pmt.cons(logger.alias_pmt(), port))
    wait_for = backlog._wait_for
    monkeypatch.setattr(backlog, "_PATIENCE", 0.01)
    monkeypatch.setattr(backlog, "_wait_for", lambda block: waits.append(1) or wait_for(block))
    publish = backlog.publisher(tracker, port)
    for _ in range(1000):
        publish(pmt.PMT_T)
    assert (logger.nmsgs(port), waits) == (1000, [1])
