import socket
from xml.etree import ElementTree

import pytest
from gnuradio import denm
from gnuradio.denm.model.fix import BearingLine, Fix, Situation

from flowgraphs import Graph, wait_until

FIX = Fix(52.5, -5.25, 244.8, 100.0, 30.0, 7, 433.92e6)
LINE = BearingLine(52.4, -5.2, 343.5, 2.0, 7, station='"R&D" <1>')


def sending_to(kind, server, **settings):
    server.settimeout(60)
    graph = Graph()
    block = denm.cot_sink(f"{kind}://127.0.0.1:{server.getsockname()[1]}", **settings)
    return graph, graph.sender(block, "fixes")


def test_a_fix_is_a_marker_an_outline_and_an_arrow_until_it_is_gone():
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        graph, send = sending_to("udp", server, name="hunt")
        with graph.running():
            send({"fixes": [{"latitude_deg": 1.0}], "lines": []})
            send(Situation((FIX,), (LINE,)).to_dict())
            packets = [server.recv(9000) for _ in range(3)]
            send(Situation((FIX,)).to_dict())
            gone = ElementTree.fromstring(server.recv(9000))
    assert max(map(len, packets)) < 1400
    marker, outline, arrow = map(ElementTree.fromstring, packets)
    assert [one.get("type") for one in (marker, outline, arrow)] == ["a-u-G", "u-d-f", "u-rb-a"]
    assert marker.get("uid") == "hunt.7" and marker.get("stale") > marker.get("time")
    point = [float(marker.find("point").get(name)) for name in ("lat", "lon", "ce", "hae")]
    assert point == [52.5, -5.25, 100, 9999999]
    corners = [link.get("point") for link in outline.iter("link")]
    assert corners[0] == corners[-1] and len(set(corners)) == 16
    assert arrow.find("detail/bearing").get("value") == "343.5"
    assert arrow.find("detail/contact").get("callsign") == '#7 from "R&D" <1>'
    assert gone.get("uid") == arrow.get("uid") and gone.get("stale") == gone.get("time")


def test_a_server_that_hangs_up_is_told_everything_again():
    def called_again():
        send(Situation((FIX,), (LINE,)).to_dict())
        try:
            return server.accept()[0]
        except TimeoutError:
            return None

    with socket.create_server(("127.0.0.1", 0)) as server:
        graph, send = sending_to("tcp", server, lines=False)
        server.settimeout(0.1)
        with graph.running():
            for _ in range(2):
                with wait_until(called_again) as link:
                    link.settimeout(60)
                    text = b""
                    while text.count(b"</event>") < 2:
                        text += link.recv(9000)
                assert b'uid="denm.7"' in text and b"u-rb-a" not in text


@pytest.mark.parametrize("address", [None, "127.0.0.1:4242", "udp://127.0.0.1", "udp://:4242"])
def test_the_address_must_be_whole(address):
    with pytest.raises(ValueError, match="address must be udp://host:port or tcp"):
        denm.cot_sink(address)
