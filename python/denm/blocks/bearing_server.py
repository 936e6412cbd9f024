"""Serves the latest bearing to KrakenSDR's map tools."""

import math
import time
from collections.abc import Callable
from typing import Any

from gnuradio import gr

from ..formats.kraken_documents import Report, Station, csv_document, xml_document
from ..model import checks
from ..model.dates import is_date
from ..model.positions import Position
from ..model.result import Result
from ..network.document_server import DocumentServer
from ..tracking.latest import Latest, covers
from .support.guards import listen, log
from .support.position_messages import to_position
from .support.result_batches import ResultBatches

_HOLD = 2.0  # seconds: the tools poll once a second, and would miss a short burst
_CHANNEL_HZ = 5e3  # how nearly a narrow emission must be at the frequency that is served


class bearing_server(gr.basic_block):
    """Serves the strongest source on port ``doa`` as /doa.xml and /DOA_value.html.

    Port ``position`` takes a `station`'s, to follow it while no results come.

    Parameters
    ----------
    host : str
        The address to listen on. "0.0.0.0" lets in anyone on the network.
    port : int
        0 takes a free one.
    station_id : str
        Left at "NOCALL", the name that comes with the results.
    latitude_deg, longitude_deg : float
        For results that have not passed a `station`.
    frequency : float, optional
        Serve only the emission at this frequency, and under exactly this frequency.
    """

    def __init__(
        self,
        host: str = "127.0.0.1",
        port: int = 8081,
        *,
        station_id: str = "NOCALL",
        latitude_deg: float = 0.0,
        longitude_deg: float = 0.0,
        frequency: float | None = None,
    ) -> None:
        if not (isinstance(host, str) and host.strip()):
            raise ValueError(f"host must be an address, such as 127.0.0.1, not {host!r}")
        if not (isinstance(station_id, str) and 0 < len(station_id.strip()) <= 200):
            raise ValueError(f"station_id must be 1 to 200 characters, not {station_id!r}")
        self._is_named = station_id != "NOCALL"
        self._station = Station(station_id, 0.0, 0.0, time_ms=round(1000 * time.time()))
        self._last = Result((), "ok", 0.0, None)
        self.set_position(latitude_deg, longitude_deg)
        self.set_frequency(frequency)
        self._documents = {
            "/doa.xml": ("application/xml", lambda: self._document(xml_document)),
            "/DOA_value.html": ("text/plain; charset=utf-8", lambda: self._document(csv_document)),
        }
        address = (host.strip(), checks.whole("port", port, 0, 65535))
        self._server: DocumentServer | None = DocumentServer(address, self._documents)
        self._address = (address[0], self._server.server_address[1])
        gr.basic_block.__init__(self, "bearing_server", None, None)
        ResultBatches(self, self._remember)
        listen(self, "position", self._follow)

    @property
    def port(self) -> int:
        return self._address[1]

    def set_position(self, latitude_deg: float, longitude_deg: float) -> None:
        """Move the station. A bearing that was taken before stays with its own place."""
        self._station = self._station._replace(
            latitude_deg=checks.number("latitude_deg", latitude_deg, -90, 90),
            longitude_deg=checks.number("longitude_deg", longitude_deg, -180, 180),
        )
        self._is_lost = False

    def set_frequency(self, frequency: float | None) -> None:
        self._frequency = None if frequency is None else checks.positive("frequency", frequency)
        self._latest: Latest[Station] = Latest()

    def _move(self, news: Position | Result, has_receiver: bool, **more: Any) -> None:
        """Take what is known. The rest holds until there is news of it."""
        if news.latitude_deg is not None and news.longitude_deg is not None:
            more |= {"latitude_deg": news.latitude_deg, "longitude_deg": news.longitude_deg}
            self._is_lost = False
        elif has_receiver:
            self._is_lost = True
            if self._station[1:3] == (0, 0):  # no place was ever given
                more |= {"latitude_deg": math.nan, "longitude_deg": math.nan}
        if news.heading_deg is not None:
            more["heading_deg"] = round(news.heading_deg, 4) % 360
        if news.station and not self._is_named:
            more["name"] = news.station
        self._station = self._station._replace(**more)

    def _follow(self, message: Any) -> None:
        position = to_position(message)
        self._move(position, True, speed_m_s=round(position.speed_m_s or 0.0, 2))

    def _remember(self, results: list[Result]) -> None:
        for result in results:
            if result.position_status not in (None, "ok"):
                result = result._replace(sources=())  # they would be drawn from a false place
            if result.sources:
                first = result.sources[0]
                result = result._replace(heading_deg=first.bearing_deg + first.azimuth_deg)
            seconds = result.time if result.time and is_date(result.time) else time.time()
            self._move(result, result.position_status is not None, time_ms=round(1000 * seconds))
            if frequency := self._frequency:
                if not covers(result, frequency, _CHANNEL_HZ):
                    continue
                result = result._replace(frequency_hz=frequency)
            self._last = result._replace(sources=())
            if not self._is_lost:
                self._latest.add(result, self._station, time.monotonic(), _HOLD)

    def _document(self, write: Callable[[list[Report]], bytes]) -> bytes:
        return write(self._latest.at(time.monotonic()) or [(self._last, self._station)])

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
