"""A stand-in for Heimdall on loopback, as strict about requests as the real one."""

import contextlib
import select
import socket
import struct
import threading

import numpy as np

LAYOUT = "<II16sIII4xQQQI4xQIIQIII32IIIII768xI"


def frame(samples, number, frequency=700_000_000, rate=2_400_000, kind=0, flags=(1, 1), **more):
    channels, length = samples.shape
    header = struct.pack(
        LAYOUT,
        *(more.get("sync", 0x2BF7B95A), kind, b"kraken5", 0, channels, 0),
        *(frequency, 2_400_000, rate, more.get("length", length)),
        *(more.get("end_ms", 1_700_000_000_000 + 10 * number), 4 * number, number, 0, 3, 32),
        *(more.get("clipped", 0), *[more.get("gain", 157)] * 32, *flags, 6),
        *(more.get("noise_source", 0), 7),
    )
    return header + samples.astype("<c8").tobytes()


def counting_frame(number, **options):
    """Every sample is the frame's number plus j times its channel."""
    return frame(np.full((5, 64), number) + 1j * np.arange(5)[:, None], number, **options)


class FakeHeimdall:
    """Each connection takes the next script, and each request the next item of that.

    An item is bytes to send, or a function that takes the socket. "close" hangs up, and the
    end of a script stalls. The control port "obeys", "refuses" or "ignores".
    """

    def __init__(self, *scripts, piece=2**30, listening=True, control="obeys"):
        self._control_manner = control
        self._scripts, self._piece = list(scripts), piece
        self.requests, self.commands, self.goodbyes, self.faults = [], [], 0, []
        self.control_connections, self.frequency = 0, 700_000_000
        self._done, self._threads = threading.Event(), []
        self._data, self._control = socket.socket(), socket.socket()
        for server in (self._data, self._control):
            server.bind(("127.0.0.1", 0))
        self.ports = {
            "data_port": self._data.getsockname()[1],
            "control_port": self._control.getsockname()[1],
        }
        if listening:
            self.listen()

    def listen(self):
        for server, talk in ((self._data, self._stream), (self._control, self._obey)):
            if server is self._control and self._control_manner == "refuses":
                continue
            server.listen()
            self._threads.append(threading.Thread(target=self._accept, args=(server, talk)))
            self._threads[-1].start()

    def _is_readable(self, link):
        while not self._done.is_set():
            if select.select([link], [], [], 0.02)[0]:
                return True
        return False

    def _accept(self, server, talk):
        while self._is_readable(server):
            with server.accept()[0] as link, contextlib.suppress(OSError):
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                link.settimeout(20)
                talk(link)

    def _stream(self, link):
        script, expected = iter(self._scripts.pop(0) if self._scripts else ()), b"streaming"
        while self._is_readable(link) and (request := link.recv(1024)):
            if request == b"q":
                self.goodbyes += 1
                return
            if request != expected:
                self.faults.append(request)
                return
            self.requests.append(request)
            expected, item = b"IQDownload", next(script, b"")
            if item == "close":
                return
            data = item(link) if callable(item) else item
            for start in range(0, len(data), self._piece):
                link.sendall(data[start : start + self._piece])

    def _obey(self, link):
        self.control_connections += 1
        while self._is_readable(link) and (message := link.recv(1024)):
            if len(message) != 128 or message[:4] not in (b"FREQ", b"GAIN"):
                self.faults.append(message)
                return
            if self._control_manner == "ignores":
                continue
            if message[:4] == b"FREQ":
                self.frequency = struct.unpack_from("<Q", message, 4)[0]
            self.commands.append(message)
            link.sendall(b"FNSD".ljust(128, b"\0"))

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._done.set()
        for thread in self._threads:
            thread.join()
        self._data.close()
        self._control.close()
        assert not self.faults
