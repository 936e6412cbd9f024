"""Sends small documents to one address, by UDP or TCP."""

import select
import socket
import time
from urllib.parse import urlsplit

_TIMEOUT_S = 2.0
_RETRY_S = 2.0
_KINDS = {"udp": socket.SOCK_DGRAM, "tcp": socket.SOCK_STREAM}


class EventSender:
    """Connects when there is something to send, and again after a failure."""

    def __init__(self, address: str) -> None:
        try:
            parts = urlsplit(address.strip())
            self._kind, self._host, self._port = _KINDS[parts.scheme], parts.hostname, parts.port
            is_whole = self._host and self._port and not (parts.path.strip("/") or parts.username)
        except (AttributeError, KeyError, ValueError):
            is_whole = False
        if not is_whole:
            raise ValueError(f"address must be udp://host:port or tcp://host:port, not {address!r}")
        self._socket: socket.socket | None = None
        self._next_try = 0.0

    def _connected(self) -> socket.socket:
        if self._kind == socket.SOCK_STREAM:
            return socket.create_connection((self._host, self._port or 0), _TIMEOUT_S)
        found = socket.getaddrinfo(self._host, self._port, type=self._kind)
        # UDP cannot tell which of a name's addresses is listened on, and most maps use IPv4.
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        link = socket.socket(family, self._kind)
        try:
            link.connect(address)
        except OSError:
            link.close()
            raise
        return link

    def _discard_replies(self, link: socket.socket) -> None:
        """A TAK server sends everyone's events back, and drops a client that never reads."""
        deadline = time.monotonic() + _TIMEOUT_S
        while select.select([link], [], [], 0)[0] and time.monotonic() < deadline:
            if not link.recv(2**16) and self._kind == socket.SOCK_STREAM:
                raise ConnectionResetError("the server closed the connection")

    def send(self, documents: list[bytes]) -> bool:
        """Return False while waiting to try again. A failure raises OSError."""
        if time.monotonic() < self._next_try:
            return False
        try:
            self._socket = self._socket or self._connected()
            self._discard_replies(self._socket)
            for document in documents:
                self._socket.sendall(document)
        except OSError:
            self.close()
            self._next_try = time.monotonic() + _RETRY_S
            raise
        return True

    def close(self) -> None:
        link, self._socket = self._socket, None
        if link:
            link.close()
