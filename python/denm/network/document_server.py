"""An HTTP server for a few small documents, which no client can hold up."""

import contextlib
import socket
import socketserver
import threading
from collections.abc import Callable, Mapping
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any

Documents = Mapping[str, tuple[str, Callable[[], bytes]]]
"""For each path, its content type and the function that makes it."""
_MOST_CLIENTS = 32


class _Handler(BaseHTTPRequestHandler):
    server: "DocumentServer"
    timeout = 5

    def do_HEAD(self) -> bytes:
        path = self.path.partition("?")[0]
        kind, make = self.server.documents.get(path, ("text/plain", lambda: b"not found\n"))
        body = make()
        self.send_response(HTTPStatus.OK if path in self.server.documents else HTTPStatus.NOT_FOUND)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        return body

    def do_GET(self) -> None:
        self.wfile.write(self.do_HEAD())

    def log_message(self, format: str, *arguments: Any) -> None:
        """A line for each poll would bury everything else."""


class DocumentServer(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    request_queue_size = 128

    def __init__(self, address: tuple[str, int], documents: Documents) -> None:
        self.documents = documents
        self.address_family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        self._clients: list[socket.socket] = []
        self._thread = threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True)
        try:
            super().__init__(address, _Handler)
        except OSError as error:
            raise OSError(f"cannot listen on {address[0]}:{address[1]}: {error}") from None

    def process_request(self, request: Any, client_address: Any) -> None:
        """When too many clients linger, the oldest makes way."""
        self._clients = [client for client in self._clients if client.fileno() >= 0] + [request]
        if len(self._clients) > _MOST_CLIENTS:
            with contextlib.suppress(OSError):
                self._clients.pop(0).shutdown(socket.SHUT_RDWR)
        super().process_request(request, client_address)

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A client that hangs up is no news."""

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        if self._thread.is_alive():
            self.shutdown()
        self.server_close()
