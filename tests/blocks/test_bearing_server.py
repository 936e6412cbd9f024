import http.client
import socket
import time
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
from gnuradio import denm

from fake_heimdall import FakeHeimdall, frame
from flowgraphs import RESULT, SOURCE, Graph, alone, post, wait_until
from signals import FREQUENCY, RING5, samples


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
