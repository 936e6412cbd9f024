"""Each kind of link to a receiver, as the station block uses it."""

import os
import socket
import termios

import pytest

from flowgraphs import wait_until
from programs import free_port
from receivers import NOON, longitude_at, real_gpsd, rmc, sentence
from stations import running


def test_a_server_that_comes_late_and_restarts_is_found_again():
    port = free_port()
    with running(f"tcp://127.0.0.1:{port}", clock="utc", wait=0) as bench:
        wait_until(lambda: "refused" in "".join(bench.statuses()))
        result = bench.ask(NOON)
        assert "refused" in result["position_status"] and "latitude_deg" not in result
        for first in (0, 2000):
            with socket.create_server(("127.0.0.1", port)) as server, server.accept()[0] as link:
                link.sendall(b"\xff" * 200_000 + b"\n")
                bench.check(bench.feed(link.sendall, first))


def test_datagrams_need_no_line_ends():
    address = ("127.0.0.1", free_port())
    source = "udp://{}:{}".format(*address)
    with running(source, clock="utc") as bench, socket.socket(type=socket.SOCK_DGRAM) as phone:
        bench.check(bench.feed(lambda data: phone.sendto(data.strip(), address), 0))


def test_a_serial_receiver_may_be_unplugged(tmp_path):
    """A pseudo-terminal stands in for the port."""
    with running(f"serial:{tmp_path}/gps", clock="utc") as bench:
        for first in (0, 2000):
            receiver, port = os.openpty()
            (tmp_path / "gps").symlink_to(os.ttyname(port))
            with open(receiver, "wb", 0) as wire, open(port, "rb", 0):
                os.set_blocking(receiver, False)
                bench.check(bench.feed(wire.write, first))
                (tmp_path / "gps").unlink()


def test_the_speed_of_a_serial_receiver_is_found():
    receiver, port = os.openpty()
    os.set_blocking(receiver, False)

    def write(data):
        wire.write(data if termios.tcgetattr(port)[4] == termios.B4800 else b"\xfe\x80")

    reading = running(os.ttyname(port), clock="utc")
    with open(receiver, "wb", 0) as wire, open(port, "rb", 0), reading as bench:
        bench.check(bench.feed(write, 0))


def test_a_growing_file_is_followed(tmp_path):
    source = f"follow:{tmp_path}/log"
    with running(source, clock="utc") as bench, open(tmp_path / "log", "wb", 0) as log:
        bench.check(bench.feed(log.write, 0))


def test_a_real_gpsd_gives_the_place_and_a_magnetic_heading(tmp_path):
    compass = sentence("HCHDG,85.0,,,5.0,E")
    (tmp_path / "log").write_text("".join(compass + rmc(s, course=200) for s in range(2000)))
    with real_gpsd(tmp_path / "log", 0.02) as source, running(source, clock="utc") as bench:
        heard = wait_until(lambda: [p for p in bench.positions() if p["status"] == "ok"][5:])
        result = bench.ask(second := heard[0]["time"])
    assert result["longitude_deg"] == pytest.approx(longitude_at(second - NOON), abs=1e-4)
    assert result["heading_deg"] == 90
