"""Connections to Heimdall, each kept by a thread of its own."""

import atexit
import contextlib
import queue
import select
import socket
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..formats import heimdall
from ..formats.heimdall import Header

Report = Callable[[str], None]
_POLL, _FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 0.1, 5.0  # seconds
_LEAST_PATIENCE = 0.7  # seconds of silence before an exiting process gives up on an answer
_STALE_FRAMES = 2


class Frame(NamedTuple):
    header: Header
    samples: np.ndarray
    after_gap: bool
    is_first: bool
    """Of its connection."""


class _Connection:
    """A thread that connects, talks, and after any trouble pauses and connects again."""

    hint = ""

    def __init__(self, host: str, port: int, timeout: float, report: Report) -> None:
        self._address, self._timeout, self._listener = (host, port), timeout, report
        self._stopping, self._pause = threading.Event(), _FIRST_PAUSE
        self._thread = threading.Thread(target=self._run, daemon=True, name="heimdall")
        self._last_byte, self._patience = 0.0, _LEAST_PATIENCE

    def start(self) -> None:
        atexit.register(self._finish_answer)
        self._thread.start()

    def stop(self) -> None:
        """Return promptly. An answer on its way is still read to its end, in the background."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(0.3)

    def _finish_answer(self) -> None:
        """Hold the process open for a frame in flight: a close now would kill Heimdall."""
        self._stopping.set()
        while self._thread.is_alive() and time.monotonic() - self._last_byte < self._patience:
            self._thread.join(0.05)

    def _report(self, status: str) -> None:
        if not self._stopping.is_set():  # the listener may be gone
            self._listener(status)

    def _is_needed(self) -> bool:
        return True

    def _talk(self, link: socket.socket) -> None:
        raise NotImplementedError

    def _run(self) -> None:
        place = "{}:{}".format(*self._address)
        while not self._stopping.is_set():
            if not self._is_needed():
                continue
            try:
                with socket.create_connection(self._address, self._timeout) as link:
                    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self._talk(link)
                continue
            except ConnectionRefusedError:
                self._report(f"{place} refuses the connection: {self.hint}")
            except (OSError, ValueError, MemoryError) as error:
                self._report(f"{place}: {error}")
            self._stopping.wait(self._pause)
            self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        atexit.unregister(self._finish_answer)

    def _send(self, link: socket.socket, request: bytes) -> None:
        self._last_byte = time.monotonic()
        link.sendall(request)

    def _receive(self, link: socket.socket, into: memoryview) -> None:
        while into:
            if not select.select([link], [], [], min(2.0, self._timeout))[0]:
                silence = time.monotonic() - self._last_byte
                if silence >= self._timeout:
                    raise TimeoutError(f"no answer for {self._timeout:g} s")
                self._report("{}:{} is connected but silent".format(*self._address))
                continue
            count = link.recv_into(into)
            if count == 0:
                raise ConnectionError("the server closed the connection")
            into, self._last_byte = into[count:], time.monotonic()


class DataClient(_Connection):
    """Puts calibrated, fresh frames on `frames`. It stops asking while that is full."""

    hint = "is Heimdall running with out_data_iface_type = eth, and no other client on it?"

    def __init__(self, host: str, port: int, timeout: float, report: Report, channels: int) -> None:
        super().__init__(host, port, timeout, report)
        self._channels = channels
        self.frames: queue.Queue[Frame] = queue.Queue(2)

    def _fetch(self, link: socket.socket, request: bytes) -> tuple[Header, np.ndarray]:
        self._send(link, request)
        self._receive(link, memoryview(data := bytearray(heimdall.HEADER_BYTES)))
        header = heimdall.parse_header(data)
        if header.samples:  # the next answer may take as long as this frame lasts
            self._patience = max(self._patience, min(1.5 * header.samples / header.rate, 10))
        payload = np.empty(header.payload_bytes, np.uint8)
        self._receive(link, payload.data)
        return header, payload.view("<c8").reshape(header.channels, header.samples)

    def _talk(self, link: socket.socket) -> None:
        # The server keeps two frames, for however long. They are fresh only if the third follows.
        held = [self._fetch(link, heimdall.FIRST_REQUEST)]
        previous, is_settled = None, False
        while not self._stopping.is_set():
            if (found := held[-1][0].channels) != self._channels:
                link.sendall(heimdall.GOODBYE)
                raise ValueError(f"the receiver has {found} channels, not {self._channels}")
            if not is_settled and len(held) > _STALE_FRAMES:
                is_settled = True
                if held[-1][0].number - held[0][0].number != _STALE_FRAMES:
                    del held[:_STALE_FRAMES]
            while is_settled and held:
                header, samples = held.pop(0)
                self._pause = _FIRST_PAUSE
                if header.flaw:
                    self._report(header.flaw)
                else:
                    self._put(Frame(header, samples, not header.follows(previous), not previous))
                    previous = header
            if not self._stopping.is_set():
                held.append(self._fetch(link, heimdall.NEXT_REQUEST))
        link.sendall(heimdall.GOODBYE)

    def _put(self, frame: Frame) -> None:
        while not self._stopping.is_set():
            with contextlib.suppress(queue.Full):
                return self.frames.put(frame, timeout=_POLL)


class ControlClient(_Connection):
    """Sends the latest request of each kind. It holds the port only while it has any."""

    hint = "the frequency or gain cannot be set; is another program using the control port?"

    def __init__(self, host: str, port: int, timeout: float, report: Report) -> None:
        super().__init__(host, port, timeout, report)
        self._pending: dict[bytes, bytes] = {}
        self._changed = threading.Condition()

    def request(self, message: bytes) -> None:
        with self._changed:
            self._pending[message[:4]] = message
            self._changed.notify()

    def unanswered(self) -> list[bytes]:
        with self._changed:
            return list(self._pending.values())

    def _is_needed(self) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: bool(self._pending), _POLL)

    def _talk(self, link: socket.socket) -> None:
        while self._pending and not self._stopping.is_set():
            with self._changed:
                command, message = next(iter(self._pending.items()))
            self._send(link, message)
            self._receive(link, memoryview(reply := bytearray(heimdall.MESSAGE_BYTES)))
            if not reply.startswith(heimdall.ACCEPTED):
                raise ValueError(f"not Heimdall's control port: it answers {bytes(reply[:4])!r}")
            self._pause = _FIRST_PAUSE
            with self._changed:
                if self._pending[command] is message:
                    del self._pending[command]
