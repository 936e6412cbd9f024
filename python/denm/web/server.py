"""The page's server, on a thread of its own.

A page is sent an update only when it asks for one, so nothing queues for a slow or stalled page.
"""

import asyncio
import contextlib
import json
import logging
import socket
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from aiohttp import WSCloseCode, WSMsgType, web
from xstatic.pkg import leaflet

from . import wording
from .access import Access
from .controls import Command
from .tiles import Tiles
from .view import Seen, View

MOST_PAGES, MOST_OTHER_CONNECTIONS, LONGEST_REQUEST = 16, 64, 1024
PATIENCE = 20.0  # seconds that a page may take to read an update, or to ask for the next
_INTERVAL = 0.2  # seconds between updates
_PIECE = 2**18  # bytes of the log in one write
_MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_PAGE = Path(__file__).with_name("page")
_FILES = {
    **{f"/page/{path.name}": path for path in _PAGE.iterdir() if path.suffix in _MEDIA_TYPES},
    **{f"/leaflet/{name}": Path(leaflet.BASE_DIR, name) for name in ("leaflet.js", "leaflet.css")},
}

log = logging.getLogger(__name__)


def _is_our_fault(record: logging.LogRecord) -> bool:
    """A client that hangs up, or that speaks no HTTP, is no news."""
    error = record.exc_info[1] if record.exc_info else None
    return not (isinstance(error, ConnectionError) or type(error).__module__.startswith("aiohttp"))


log.addFilter(_is_our_fault)


def _file(path: Path) -> web.Response:
    kind = _MEDIA_TYPES[path.suffix]
    return web.Response(body=path.read_bytes(), content_type=kind, charset="utf-8")


@contextlib.contextmanager
def _cut_off_if_stalled(request: web.Request) -> Iterator[None]:
    try:
        yield
    except (asyncio.TimeoutError, ConnectionError):
        if request.transport:  # closing would wait for it to read
            request.transport.abort()


class PageServer:
    def __init__(
        self,
        view: View,
        send: Callable[[Command], None],
        access: Access,
        tiles: Tiles | None = None,
        title: str = "",
        log_path: Path | None = None,
    ) -> None:
        self._view, self._send, self._access = view, send, access
        self._tiles, self._title, self._log_path = tiles or Tiles(), title, log_path
        self._pages: set[Any] = set()
        self._stop: Callable[[], None] | None = None

    def start(self, listener: socket.socket) -> None:
        """Serve on this socket, and close it at the end."""
        loop, stopping = asyncio.new_event_loop(), asyncio.Event()

        def run() -> None:
            with contextlib.closing(loop), listener:
                loop.run_until_complete(self._serve(listener, stopping))

        def stop() -> None:
            loop.call_soon_threadsafe(stopping.set)
            thread.join()

        thread, self._stop = threading.Thread(target=run, name="web_page", daemon=True), stop
        thread.start()

    def stop(self) -> None:
        stop, self._stop = self._stop, None
        if stop:
            stop()

    def _application(self) -> web.Application:
        application = web.Application(middlewares=[self._guard], client_max_size=LONGEST_REQUEST)
        application.on_response_prepare.append(self._add_headers)
        application.add_routes(
            [
                web.get("/", self._index),
                web.get("/updates", self._updates),
                web.get("/fixes.geojson", self._fixes),
                web.get("/log", self._log),
                web.get(r"/tiles/{z:\d{1,2}}/{x:\d{1,8}}/{y:\d{1,8}}", self._tile),
                *(web.get(route, self._static) for route in _FILES),
            ]
        )
        return application

    async def _serve(self, listener: socket.socket, stopping: asyncio.Event) -> None:
        runner = web.AppRunner(self._application(), access_log=None, logger=log)
        await runner.setup()
        server: Any = runner.server

        def accept() -> Any:
            """When too many connections linger, the oldest make way."""
            others = [c for c in server.connections if c.transport and c not in self._pages]
            for connection in others[: 1 - MOST_OTHER_CONNECTIONS]:
                connection.transport.abort()
            return server()

        listening = await asyncio.get_running_loop().create_server(accept, sock=listener)
        await stopping.wait()
        listening.close()
        await asyncio.sleep(0.01)  # for those that were just accepted to be listed
        for connection in server.connections:
            if connection.transport:
                connection.transport.abort()
        for task in (lingering := asyncio.all_tasks() - {asyncio.current_task()}):
            task.cancel()
        await asyncio.gather(*lingering, return_exceptions=True)
        await runner.cleanup()

    @web.middleware
    async def _guard(self, request: web.Request, handler: Any) -> web.StreamResponse:
        if refusal := self._access.refusal(request.headers):
            raise web.HTTPForbidden(text=refusal)
        # The scripts and styles hold no secrets, and a browser fetches them without the token.
        if request.path not in _FILES and not self._access.admits(request.query.get("token", "")):
            raise web.HTTPForbidden(text="Use the link that was printed, with its token.")
        return await handler(request)

    async def _add_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        response.headers.setdefault("Cache-Control", "no-store")
        # Older Safari does not count a WebSocket as 'self'.
        own_socket = "" if self._access.refusal(request.headers) else f"ws://{request.host}"
        response.headers.update(
            {
                "Content-Security-Policy": "default-src 'self'; base-uri 'none'; "
                f"frame-ancestors 'none'; img-src 'self' data: {self._tiles.origin}; "
                f"connect-src 'self' {own_socket}",
                "Cross-Origin-Resource-Policy": "same-origin",
                "Referrer-Policy": "strict-origin",  # a tile server must not see the token
                "X-Content-Type-Options": "nosniff",
            }
        )

    async def _index(self, request: web.Request) -> web.Response:
        return _file(_PAGE / "index.html")

    async def _static(self, request: web.Request) -> web.Response:
        return _file(_FILES[request.path])

    async def _fixes(self, request: web.Request) -> web.Response:
        return web.Response(text=self._view.fixes_document(), content_type="application/geo+json")

    async def _log(self, request: web.Request) -> web.StreamResponse:
        if self._log_path is None or not self._log_path.is_file():
            raise web.HTTPNotFound(text="There is no log.")
        headers = {"Content-Type": "application/octet-stream", "Content-Disposition": "attachment"}
        # Not a FileResponse, whose sendfile never returns once a stalled client is cut off.
        response = web.StreamResponse(headers=headers)
        with self._log_path.open("rb") as file, _cut_off_if_stalled(request):
            response.content_length = left = self._log_path.stat().st_size  # it goes on growing
            await response.prepare(request)
            while request.method == "GET" and (piece := file.read(min(left, _PIECE))):
                left -= len(piece)
                await asyncio.wait_for(response.write(piece), PATIENCE)
        return response

    async def _tile(self, request: web.Request) -> web.Response:
        found = self._tiles.tile(*(int(request.match_info[name]) for name in "zxy"))
        if found is None:
            raise web.HTTPNotFound()
        headers = {"Cache-Control": "private, max-age=600"}
        return web.Response(body=found[0], content_type=found[1], headers=headers)

    def _obey(self, text: str) -> str | None:
        """Carry out what a page asks. Return why not, an empty text, or None if it asks nothing."""
        try:
            asked = json.loads(text)
            if not isinstance(asked, dict):
                raise ValueError("a request must be a JSON object")
            for name, value in asked.items():
                self._send(self._view.command(name, value))
        except (ValueError, RecursionError) as error:
            return wording.sentence(str(error))
        return "" if asked else None

    async def _updates(self, request: web.Request) -> web.StreamResponse:
        page = web.WebSocketResponse(max_msg_size=LONGEST_REQUEST, compress=False, timeout=1)
        await page.prepare(request)
        if len(self._pages) >= MOST_PAGES:
            await page.close(code=WSCloseCode.TRY_AGAIN_LATER)
            return page
        self._pages.add(request.protocol)
        try:
            with _cut_off_if_stalled(request):
                await self._answer(page)
        finally:
            self._pages.discard(request.protocol)
        return page

    async def _answer(self, page: web.WebSocketResponse) -> None:
        log_name = self._log_path and self._log_path.name
        setting = {"title": self._title, "tiles": self._tiles.layer, "log": log_name}
        seen: Seen = {}
        while (asked := await asyncio.wait_for(page.receive(), PATIENCE)).type is WSMsgType.TEXT:
            refusal = self._obey(asked.data)
            # All pages wake together, and so share the work of one update.
            await asyncio.sleep(_INTERVAL - asyncio.get_running_loop().time() % _INTERVAL)
            update = self._view.update(seen, refusal=refusal, setting=None if seen else setting)
            await asyncio.wait_for(page.send_str(update), PATIENCE)
