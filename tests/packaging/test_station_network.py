"""Two stations and a locator, each a process of its own, as the examples ship them."""

import socket
import subprocess
from xml.etree import ElementTree

from hunts import EARTH, bearing_to
from programs import free_port, json_lines, python_running

TRANSMITTER, WEST, EAST, NORTH = (52.01, 5.0), (52.0, 4.95), (52.0, 5.04), (52.04, 5.0)


def test_a_station_restarts_somewhere_else(programs, place, tmp_path):
    address = f"tcp://127.0.0.1:{free_port()}"

    def station(name, at):
        flags = ["--callsign", name, "--where", "{}, {}".format(*at), "--locator", address]
        flags += ["--bearing", bearing_to(at, TRANSMITTER)]
        return python_running(programs / "network_station.py", *flags, **place)

    def wait_for(kind, at):
        """Return the first event of this type that lies within 150 m of a place."""
        for _ in range(2000):
            event = ElementTree.fromstring(tak.recv(9000))
            point = [float(event.find("point").get(name)) for name in ("lat", "lon")]
            if event.get("type") == kind and EARTH.Inverse(*point, *at)["s12"] < 150:
                return event
        raise AssertionError(f"no {kind} came")

    with socket.socket(type=socket.SOCK_DGRAM) as tak:
        tak.bind(("127.0.0.1", 0))
        tak.settimeout(400)
        flags = ["--address", address, "--tak", f"udp://127.0.0.1:{tak.getsockname()[1]}"]
        quiet = place | {"stdout": subprocess.DEVNULL}
        with python_running(programs / "network_locator.py", *flags, **quiet), station("w", WEST):
            assert "no range" in wait_for("u-rb-a", WEST).findtext("detail/remarks")
            with station("e", EAST):
                before = wait_for("a-u-G", TRANSMITTER)
            with station("e", NORTH):
                wait_for("u-rb-a", NORTH)
                assert wait_for("a-u-G", TRANSMITTER).get("uid") == before.get("uid")
    heard = {
        (one["station"], one["latitude_deg"]) for one in json_lines(tmp_path / "stations.jsonl")
    }
    assert heard == {("w", 52), ("e", 52), ("e", 52.04)}
