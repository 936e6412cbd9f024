"""Serves the latest bearing to KrakenSDR's map tools."""

import time
from typing import Any

from gnuradio import gr

from ..formats.kraken_documents import Station, csv_document, xml_document
from ..model import checks
from ..model.result import Result
from ..network.document_server import DocumentServer
from .support.guards import listen, log
from .support.messages import to_result

_HOLD = 2.0  # seconds: the tools poll once a second, and would miss a short burst
_EARLIEST_DATE, _LATEST_DATE = 1e9, 1e10  # any other time counts from a radio's power-on


class bearing_server(gr.basic_block):
    """Serves the strongest source on port ``doa`` as /doa.xml and /DOA_value.html.

    Parameters
    ----------
    host : str
        The address to listen on. "0.0.0.0" lets in anyone on the network.
    port : int
        0 takes a free one.
    station_id : str
    latitude_deg, longitude_deg : float
    """

    def __init__(
        self,
        host: str = "127.0.0.1",
        port: int = 8081,
        *,
        station_id: str = "NOCALL",
        latitude_deg: float = 0.0,
        longitude_deg: float = 0.0,
    ) -> None:
        if not (isinstance(host, str) and host.strip()):
            raise ValueError(f"host must be an address, such as 127.0.0.1, not {host!r}")
        if not (isinstance(station_id, str) and 0 < len(station_id.strip()) <= 200):
            raise ValueError(f"station_id must be 1 to 200 characters, not {station_id!r}")
        self._name = station_id
        self.set_position(latitude_deg, longitude_deg)
        self._latest, self._held_until = (Result((), "ok", 0.0, None), time.time()), 0.0
        self._documents = {
            "/doa.xml": ("application/xml", lambda: self._document(xml_document)),
            "/DOA_value.html": ("text/plain; charset=utf-8", lambda: self._document(csv_document)),
        }
        address = (host.strip(), checks.whole("port", port, 0, 65535))
        self._server: DocumentServer | None = DocumentServer(address, self._documents)
        self._address = (address[0], self._server.server_address[1])
        gr.basic_block.__init__(self, "bearing_server", None, None)
        listen(self, "doa", self._remember)

    @property
    def port(self) -> int:
        return self._address[1]

    def set_position(self, latitude_deg: float, longitude_deg: float) -> None:
        self._station = Station(
            self._name,
            checks.number("latitude_deg", latitude_deg, -90, 90),
            checks.number("longitude_deg", longitude_deg, -180, 180),
        )

    def _remember(self, message: Any) -> None:
        result, now = to_result(message), time.monotonic()
        if result.sources or result.status != "ok" or now >= self._held_until:
            is_date = result.time is not None and _EARLIEST_DATE < result.time < _LATEST_DATE
            self._latest = result, (result.time or 0.0) if is_date else time.time()
            self._held_until = now + _HOLD * bool(result.sources)

    def _document(self, write: Any) -> bytes:
        result, seconds = self._latest
        return write(self._station, result, round(1000 * seconds))

    def start(self) -> bool:
        try:
            self._server = self._server or DocumentServer(self._address, self._documents)
            self._server.start()
        except OSError as error:
            log.error("bearing_server: %s", error)
        return True

    def stop(self) -> bool:
        if self._server:
            self._server.stop()
        self._server = None
        return True
