"""The log and the bearing server."""

import csv
import http.client
import socket
import time
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pmt
import pytest
from gnuradio import denm
from gnuradio.denm.blocks.support import backlog
from gnuradio.denm.formats.result_log import LogFile

from fake_heimdall import FakeHeimdall, frame
from flowgraphs import Graph, alone, post, wait_until
from programs import json_lines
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


def test_a_log_writes_what_is_queued_when_it_stops(tmp_path):
    logger = denm.doa_log(tmp_path / "log")
    for _ in range(1100):
        post(logger, "doa", RESULT.to_dict())
    logger.stop()
    assert len(json_lines(tmp_path / "log")) == 1100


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


def field(server, name):
    return ElementTree.fromstring(get(server, "/doa.xml")).findtext(name)


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """The server's clock, which only the test moves."""
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now, time=time.time)
    monkeypatch.setattr("gnuradio.denm.blocks.bearing_server.time", clock)
    return clock


def test_a_bearing_keeps_its_place_and_expires_with_no_further_result(clock):
    server = denm.bearing_server(port=0, latitude_deg=52.5, longitude_deg=-1.25)
    with alone(server).running():
        post(server, "doa", RESULT._replace(status="dead channel 2", clipped=0b10010).to_dict())
        wait_until(lambda: aggregated(server)["is_used"])
        server.set_position(53, -2)
        clock.now = 1.9
        assert aggregated(server)["place"] == (52.5, -1.25) and aggregated(server)["is_used"]
        assert field(server, "STATUS").startswith("dead channel 2; clipping in channel 1, 4")
        assert field(server, "ADC_OVERDRIVE") == "18"
        clock.now = 2.1
        assert aggregated(server)["place"] == (53, -2) and not aggregated(server)["is_used"]
        post(server, "doa", RESULT._replace(sources=()).to_dict())
        wait_until(lambda: field(server, "ADC_OVERDRIVE") == "0")
        assert field(server, "LOCATION/HEADING") == "90.0"
        assert get(server, "/DOA_value.html").split(", ")[8:12] == ["53.0", "-2.0", "90.0", "90.0"]


def test_it_follows_a_station_and_serves_no_bearing_without_a_fix(clock):
    server = denm.bearing_server(port=0)
    place = {"latitude_deg": 52.5, "longitude_deg": -1.25, "station": "car"}
    with alone(server).running():
        post(server, "doa", RESULT._replace(position_status="no fix").to_dict())
        wait_until(lambda: field(server, "STATUS") == "no fix")
        assert np.isnan(aggregated(server)["place"]).all() and not aggregated(server)["is_used"]
        fixed = RESULT._replace(**place, heading_deg=90.0, position_status="ok")
        post(server, "doa", fixed.to_dict())
        wait_until(lambda: aggregated(server)["is_used"])
        seen = aggregated(server)
        assert (seen["station"], seen["place"], seen["bearing"]) == ("car", (52.5, -1.25), 150)
        clock.now = 3
        for trouble, known in (("no heading", place), ("the position is stale", {})):
            post(server, "doa", RESULT._replace(**known, position_status=trouble).to_dict())
            wait_until(lambda trouble=trouble: field(server, "STATUS") == trouble)
            assert aggregated(server)["place"] == (52.5, -1.25)
            assert not aggregated(server)["is_used"]
        post(server, "position", {"latitude_deg": 1.0, "longitude_deg": 2.0, "speed_m_s": 9.0})
        wait_until(lambda: aggregated(server)["place"] == (1, 2))
        assert field(server, "LOCATION/SPEED") == "9.0"


def test_a_scan_gives_a_line_for_each_emission_or_the_one_that_is_asked_for():
    every, one = denm.bearing_server(port=0), denm.bearing_server(port=0, frequency=433.1e6)
    for server in (every, one):
        with alone(server).running():
            for hertz, snr_db in ((433_100_300, 5), (433_200_000, 30), (433_099_800, 6), (4e8, 9)):
                sources = (SOURCE._replace(snr_db=float(snr_db)),)
                emission = RESULT._replace(sources=sources, frequency_hz=hertz, bandwidth_hz=1e4)
                post(server, "doa", emission.to_dict())
            expected = [["6.0", "433100000"]]
            if server is every:
                expected = [["30.0", "433200000"], ["9.0", "400000000"], ["6.0", "433099800"]]
            wait_until(lambda s=server, e=expected: powers_and_frequencies(s) == e)
            assert aggregated(server)["megahertz"] == (433.2 if server is every else 433.1)


def powers_and_frequencies(server):
    return [line.split(", ")[3:5] for line in get(server, "/DOA_value.html").splitlines()]


def test_a_krakens_clipping_reaches_the_map():
    x, server = samples(RING5, [(70, 30)]), denm.bearing_server(port=0)
    with FakeHeimdall([frame(x, number, clipped=0b100) for number in range(4)]) as radio:
        finder = denm.direction_finder(RING5, FREQUENCY, window=500, follow_rx_freq=False)
        graph = Graph().chain(5, denm.kraken_source(**radio.ports), finder)
        graph.msg_connect(finder, "doa", server, "doa")
        with graph.running():
            wait_until(lambda: aggregated(server)["is_used"], 400)
            assert field(server, "ADC_OVERDRIVE") == "4"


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
