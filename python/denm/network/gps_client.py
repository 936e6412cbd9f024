"""A thread that reads a GPS receiver, and after any trouble connects again."""

import contextlib
import os
import re
import socket
import threading
import time
import urllib.parse
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from ..formats import gpsd
from ..formats.nmea import NmeaReader
from ..model.navigation import Reading

FORMS = (
    "gpsd, gpsd://HOST:PORT, tcp://HOST:PORT, udp://ADDRESS:PORT, a serial port such as "
    "/dev/ttyUSB0 or serial:/dev/ttyUSB0?baud=4800, follow:FILE"
)
_POLL, _FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 0.1, 2.0  # seconds
_PATIENCE = 10.0  # seconds without a reading, after which the link may be dead
_BAUD_PATIENCE = 2.5  # seconds at each speed: two reports of an ordinary receiver
_BAUDS = (9600, 4800, 38400, 115200, 57600, 19200)  # the commonest first
_LONGEST_LINE = 2**16  # gpsd's lists of satellites take some kilobytes
_SERIAL = re.compile(r"(?:serial:(?://)?(.+?)|(/dev/.+?|COM\d+))(?:\?baud=(\d{3,7}))?")

Receive = Callable[[], bytes]
"""Returns what has come, which after a short wait may be nothing."""


class Link(NamedTuple):
    kind: str
    name: str
    """A host or a path."""
    number: int | None = None
    """A port or a baud rate."""

    def __str__(self) -> str:
        is_network = self.kind in ("gpsd", "tcp", "udp")
        return f"{self.kind} at {self.name}:{self.number}" if is_network else self.name


def link_to(source: str) -> Link | None:
    """Return None if the text names no live source."""
    if source == "gpsd":
        return Link("gpsd", "127.0.0.1", gpsd.PORT)
    if source.startswith("follow:") and (path := source.removeprefix("follow:")):
        return Link("follow", os.path.expanduser(path))
    with contextlib.suppress(OSError):
        if Path(source).is_fifo():
            return Link("follow", source)
        if Path(source).is_file():
            return None
    if match := _SERIAL.fullmatch(source):
        return Link("serial", match[1] or match[2], int(match[3]) if match[3] else None)
    if "://" not in source:
        return None
    with contextlib.suppress(ValueError):
        parts = urllib.parse.urlsplit(source)
        port = gpsd.PORT if parts.port is None and parts.scheme == "gpsd" else parts.port
        if parts.scheme in ("gpsd", "tcp", "udp") and parts.hostname and port:
            return Link(parts.scheme, parts.hostname, port)
    raise ValueError(f"source must be one of {FORMS}, not {source!r}")


@contextlib.contextmanager
def _connected(link: Link) -> Iterator[Receive]:
    def receive() -> bytes:
        with contextlib.suppress(TimeoutError):
            if data := connection.recv(_LONGEST_LINE):
                return data
            raise ConnectionError("the connection was closed")
        return b""

    with socket.create_connection((link.name, link.number or 0), _PATIENCE) as connection:
        if link.kind == "gpsd":
            connection.sendall(gpsd.WATCH)
        connection.settimeout(_POLL)
        yield receive


@contextlib.contextmanager
def _listening(link: Link) -> Iterator[Receive]:
    def receive() -> bytes:
        with contextlib.suppress(TimeoutError):
            data = listener.recv(_LONGEST_LINE)
            return data + b"\n" * (data[-3:-2] == b"*")  # some leave out the line's end
        return b""

    family = socket.AF_INET6 if ":" in link.name else socket.AF_INET
    with socket.socket(family, socket.SOCK_DGRAM) as listener:
        listener.bind((link.name, link.number))
        listener.settimeout(_POLL)
        yield receive


@contextlib.contextmanager
def _serial(link: Link) -> Iterator[Receive]:
    import serial

    with serial.Serial(link.name, link.number, timeout=_POLL) as port:
        yield lambda: port.read(max(1, port.in_waiting))


@contextlib.contextmanager
def _followed(link: Link) -> Iterator[Receive]:
    def receive() -> bytes:
        if not (data := file.read(_LONGEST_LINE)):
            time.sleep(_POLL / 5)
        return data or b""

    # Opening a pipe would otherwise wait for its writer.
    with open(os.open(link.name, os.O_RDONLY | getattr(os, "O_NONBLOCK", 0)), "rb", 0) as file:
        if file.seekable():
            file.seek(0, os.SEEK_END)
        yield receive


_OPENERS = {
    "gpsd": _connected,
    "tcp": _connected,
    "udp": _listening,
    "serial": _serial,
    "follow": _followed,
}


class GpsClient:
    """Hands each reading to `deliver`, and each trouble, in words, to `report`."""

    def __init__(
        self, link: Link, deliver: Callable[[Reading], None], report: Callable[[str], None]
    ) -> None:
        self._link, self._deliver, self._report = link, deliver, report
        self._stopping, self._has_heard = threading.Event(), False
        self._thread = threading.Thread(target=self._run, daemon=True, name="gps")

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(5 * _POLL)  # a connection under way ends by itself

    def _run(self) -> None:
        link, pause, silences = self._link, _FIRST_PAUSE, 0
        seeks_baud = link.kind == "serial" and link.number is None
        while not self._stopping.is_set():
            self._has_heard = False
            if seeks_baud:
                link = link._replace(number=_BAUDS[silences % len(_BAUDS)])
            try:
                with _OPENERS[link.kind](link) as receive:
                    self._read(receive, _BAUD_PATIENCE if seeks_baud else _PATIENCE)
                trouble, pause = "no GPS or compass is heard", _FIRST_PAUSE
                silences += not self._has_heard
            except Exception as error:  # a serial driver raises kinds of its own
                number = getattr(error, "errno", None) or 0
                trouble = os.strerror(number) if number > 0 else str(error)
                pause = _FIRST_PAUSE if self._has_heard else min(2 * pause, _LONGEST_PAUSE)
            if not self._stopping.is_set():
                self._report(f"{link}: {trouble}")
            self._stopping.wait(pause)

    def _read(self, receive: Receive, patience: float) -> None:
        """Return once nothing useful has come for too long."""
        reader = (gpsd.GpsdReader if self._link.kind == "gpsd" else NmeaReader)(time.time())
        rest, deadline = b"", time.monotonic() + patience
        while not self._stopping.is_set() and time.monotonic() < deadline:
            *lines, rest = re.split(rb"[\r\n]+", rest[-_LONGEST_LINE:] + receive())
            for line in lines:
                reading = reader.read(line.decode("latin-1"))
                if reading is not None and not self._stopping.is_set():
                    self._has_heard, deadline = True, time.monotonic() + _PATIENCE
                    self._deliver(reading)
