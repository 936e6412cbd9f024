import csv

import numpy as np
import pytest
from gnuradio import denm

from flowgraphs import RESULT, Graph, alone, post, wait_until
from programs import json_lines
from signals import FREQUENCY, RING5, samples


@pytest.mark.parametrize("form", ["jsonl", "csv"])
def test_the_log_is_what_the_command_prints(tmp_path, command, form):
    x = np.c_[samples(RING5, [(70, 30), (200, 40)]), np.zeros((5, 1000), np.complex64)]
    np.save(tmp_path / "x.npy", x)
    finder, log = denm.direction_finder(RING5, FREQUENCY, window=1000), tmp_path / f"log.{form}"
    graph, logger = Graph().feed(x, finder), denm.doa_log(log)
    graph.msg_connect(finder, "doa", logger, "doa")
    graph.run()
    flags = ("--array", "uca:5:0.35", "--frequency", FREQUENCY, "--window", 1000, "--format", form)
    assert log.read_text() == command("estimate", tmp_path / "x.npy", *flags)[1]
    assert log.read_text().count("\n") == {"jsonl": 2, "csv": 4}[form]


def test_a_log_grows_over_runs_and_keeps_text_as_text(tmp_path):
    for lines in (2, 3):
        logger = denm.doa_log(tmp_path / "log.csv")
        with alone(logger).running():
            post(logger, "doa", "junk")
            post(logger, "doa", RESULT._replace(status='=A1,"x"\n').to_dict())
            wait_until(lambda n=lines: (tmp_path / "log.csv").read_text().count("\n") == n)
    rows = list(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))
    assert [(row["status"], row["bearing_deg"]) for row in rows] == [('\'=A1,"x"', "150.0")] * 2


def test_a_log_writes_what_is_queued_when_it_stops(tmp_path):
    logger = denm.doa_log(tmp_path / "log")
    for _ in range(1100):
        post(logger, "doa", RESULT.to_dict())
    logger.stop()
    assert len(json_lines(tmp_path / "log")) == 1100


def test_a_log_never_spoils_another_file(tmp_path):
    (tmp_path / "notes.jsonl").write_text("my notes")
    with pytest.raises(ValueError, match="not a jsonl log"):
        denm.doa_log(tmp_path / "notes.jsonl")
    assert (tmp_path / "notes.jsonl").read_text() == "my notes"
