"""The log and the bearing server."""

import csv
import http.client
import socket
from xml.etree import ElementTree

import numpy as np
import pytest
from gnuradio import denm

from flowgraphs import Graph, alone, post, wait_until
from signals import FREQUENCY, RING5, samples

SOURCE = denm.Source(300.0, 10.0, 150.0, 20.0, 0.5, 2.0, 0.99, False)  # heading 90
RESULT = denm.Result((SOURCE,), "ok", 433.92e6, 100, 0, 1_700_000_000.5)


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


def test_a_log_never_spoils_another_file(tmp_path):
    (tmp_path / "notes.jsonl").write_text("my notes")
    with pytest.raises(ValueError, match="not a jsonl log"):
        denm.doa_log(tmp_path / "notes.jsonl")
    assert (tmp_path / "notes.jsonl").read_text() == "my notes"


def get(server, path):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=20)
    connection.request("GET", path)
    with connection.getresponse() as response:
        return response.read().decode() if response.status == 200 else response.status


def aggregated(server):
    """Read the XML as DF-Aggregator does."""
    text = ElementTree.fromstring(get(server, "/doa.xml")).findtext
    return {
        "station": text("STATION_ID"),
        "time": int(text("TIME")),
        "megahertz": float(text("FREQUENCY")),
        "place": (float(text("LOCATION/LATITUDE")), float(text("LOCATION/LONGITUDE"))),
        "bearing": (float(text("LOCATION/HEADING")) + 360 - float(text("DOA"))) % 360,
        "is_used": int(text("CONF")) >= 10 and float(text("PWR")) >= 10,
    }


def test_map_tools_get_the_bearing_each_in_its_own_sense():
    name = "<Hill> & dale,\0 1"
    server = denm.bearing_server(port=0, station_id=name, latitude_deg=52.5, longitude_deg=-1.25)
    with alone(server).running():
        assert not aggregated(server)["is_used"]
        assert len(get(server, "/DOA_value.html").split(",")) == 377
        post(server, "doa", RESULT.to_dict())
        wait_until(lambda: aggregated(server)["is_used"])
        assert aggregated(server) == {
            "station": "<Hill> & dale,  1",
            "time": 1_700_000_000_500,
            "megahertz": 433.92,
            "place": (52.5, -1.25),
            "bearing": 150,
            "is_used": True,
        }
        line = get(server, "/DOA_value.html?now=1")
        fields = line.split(", ")
        assert len(fields) == 377 and line.endswith(" \n")
        assert (fields[1], fields[4], fields[10]) == ("60.0", "433920000", "90.0")
        assert np.argmax([float(level) for level in fields[17:]]) == 300
        post(server, "doa", RESULT._replace(sources=(), status="silence").to_dict())
        wait_until(lambda: not aggregated(server)["is_used"])
        assert [get(server, path) for path in ("/", "/doa.xml/x", "/settings.json")] == [404] * 3


def test_idle_clients_hold_nothing_up():
    server = denm.bearing_server(port=0)
    assert server._server.server_address[0] == "127.0.0.1"
    with alone(server).running():
        idlers = [socket.create_connection(("127.0.0.1", server.port)) for _ in range(50)]
        post(server, "doa", RESULT.to_dict())
        wait_until(lambda: aggregated(server)["is_used"])
    for idler in idlers:
        idler.close()
