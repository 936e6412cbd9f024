"""Gives each result the station's name, place and heading."""

import functools
import os
import re
import threading
import time
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

from ..formats.nmea import NmeaLog
from ..model import checks, places
from ..model.navigation import Mounting
from ..model.positions import NO_POSITION, OK
from ..model.result import Result
from ..network.gps_client import FORMS, GpsClient, Link, link_to
from ..tracking.stamping import (
    CLOCKS,
    FixedStamper,
    GpsStamper,
    LogStamper,
    Outlets,
    PlacelessStamper,
    Stamper,
    Timing,
)
from .support.guards import Complaints, output_port
from .support.internals import finish_when
from .support.messages import to_message
from .support.position_messages import position_message, to_position
from .support.result_batches import ResultBatches
from .support.senders import Inbox

PORT, NOWHERE = "port", "none"
_TICK = 0.1  # seconds
_PLACE = re.compile(r"[(\[]?\s*([-+]?[\d.]+)\s*[,; ]\s*([-+]?[\d.]+)\s*[)\]]?")


def _opened(source: Any, mounting: Mounting) -> tuple[float, float] | Link | NmeaLog | str:
    if not isinstance(source, str | os.PathLike):
        latitude, longitude = checks.pair("a source that is a place", source, -180, 360)
        return places.checked(latitude, longitude)
    text = os.fspath(source).strip()
    if text in (PORT, NOWHERE):
        return text
    if link := link_to(text):
        return link
    if os.path.isfile(os.path.expanduser(text)):
        return NmeaLog(text, mounting)
    if match := _PLACE.fullmatch(text.replace("\N{MINUS SIGN}", "-")):
        return places.checked(float(match[1]), float(match[2]))
    raise ValueError(
        f"source must be {FORMS}, an NMEA log that exists, a place such as '52.1, -5.3', "
        f"'{PORT}' or '{NOWHERE}', not {text!r}"
    )


class station(gr.basic_block):
    """Passes results from port ``doa`` to port ``doa``, with true bearings from a known place.

    Output ``position`` gives each position, and ``status`` says in words what is missing.

    Parameters
    ----------
    source : str, path or (latitude_deg, longitude_deg)
        ``"gpsd"``, ``"gpsd://HOST:PORT"``; NMEA from ``"tcp://HOST:PORT"``,
        ``"udp://ADDRESS:PORT"``, a serial port (``"/dev/ttyUSB0"``, which may end in
        ``?baud=4800``), ``"follow:FILE"`` or a log; a fixed place; ``"port"``, for the
        messages on input ``position``; or ``"none"``, for no place.
    name : str, optional
        By default the name that comes with the positions, if any.
    heading_deg : float, optional
        Where the array's +x points, if it never turns. It overrides every other heading.
    heading_from : {"auto", "compass", "course"}
        ``"auto"`` takes a compass while there is one.
    mounting_deg : float
        From the vehicle's front to the array's +x, clockwise.
    declination_deg : float, optional
        East is positive. By default the compass's own, or else the World Magnetic Model's.
    least_speed_m_s : float
        Below it the course is no heading.
    clock : {"auto", "utc", "arrival"}
        Whether a result is matched with a live GPS by its time, or by when it arrives.
        ``"auto"`` trusts its time while that agrees with the GPS.
    time_offset : float
        Seconds to add to a result's time before its position is looked up.
    wait : float
        The seconds for which a result may be held for the next fix.
    """

    def __init__(
        self,
        source: Any = "gpsd",
        *,
        name: str | None = None,
        heading_deg: float | None = None,
        heading_from: str = "auto",
        mounting_deg: float = 0.0,
        declination_deg: float | None = None,
        least_speed_m_s: float = 2.0,
        clock: str = "auto",
        time_offset: float = 0.0,
        wait: float = 2.5,
    ) -> None:
        if not (name is None or (isinstance(name, str) and len(name) <= 200)):
            raise ValueError(f"name must be text of up to 200 characters, not {name!r}")
        self._name = name.strip() if name else None
        self._mounting = Mounting(
            heading_from, mounting_deg, declination_deg, least_speed_m_s
        ).checked()
        self._timing = Timing(
            checks.one_of("clock", clock, CLOCKS),
            checks.number("time_offset", time_offset),
            checks.number("wait", wait, 0, 600),
        )
        self._source = _opened(source, self._mounting)
        gr.basic_block.__init__(self, "station", None, None)
        self._complain = Complaints("station", again_after=60)
        self._publish_doa = output_port(self, "doa")
        self._publish_position = output_port(self, "position")
        self._publish_status = output_port(self, "status")
        self._results = ResultBatches(self, self._take_results)
        self._positions = Inbox(self, "position", self._take_position)
        finish_when(self, self._sender_finished)
        self._senders, self._finished_senders = 1, 0
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._client: GpsClient | None = None
        self._stamper = self._new_stamper()
        self.set_heading_deg(heading_deg)

    def set_heading_deg(self, heading_deg: float | None) -> None:
        """None returns to the compass or the course."""
        checked = None if heading_deg is None else checks.number("heading_deg", heading_deg)
        self._stamper.heading_deg = checked

    def _new_stamper(self) -> Stamper:
        outlets = Outlets(
            lambda result: self._publish_doa(to_message(result)),
            lambda position: self._publish_position(position_message(position)),
            self._report,
            Complaints("station"),
        )
        source, common = self._source, (self._name, self._timing, outlets, time.monotonic())
        if isinstance(source, Link):
            return GpsStamper(self._mounting, *common)
        if isinstance(source, NmeaLog):
            return LogStamper(source, *common)
        if source == NOWHERE:
            return PlacelessStamper(*common)
        return Stamper(*common) if isinstance(source, str) else FixedStamper(source, *common)

    def _report(self, status: str) -> None:
        if status not in (OK, NO_POSITION):
            self._complain(status)
        self._publish_status(pmt.cons(pmt.intern("status"), pmt.intern(status)))

    def _now(self, method: Callable[..., None], *news: Any) -> None:
        with self._lock:
            method(*news, time.monotonic())

    def _take_results(self, results: list[Result]) -> None:
        self._positions.empty()  # they were sent first, but ports take turns
        for result in results:
            self._now(self._stamper.add_result, result)

    def _take_position(self, message: Any) -> None:
        self._senders = 2
        if self._source != PORT:
            raise ValueError(f"positions are taken from it only with source={PORT!r}")
        self._now(self._stamper.add_position, to_position(message))

    def _keep_time(self, stopping: threading.Event) -> None:
        while not stopping.wait(_TICK):
            self._now(self._stamper.tick)

    def _sender_finished(self) -> bool:
        self._positions.empty()
        self._results.take_rest()
        self._finished_senders += 1
        if self._finished_senders < self._senders:
            return False
        while self._client and not self._stamper.is_idle:  # the last fix may be on its way
            time.sleep(_TICK)
        self._flush()
        return True

    def _flush(self) -> None:
        with self._lock:
            self._stamper.flush()

    def start(self) -> bool:
        heading_deg, stamper = self._stamper.heading_deg, self._new_stamper()
        stamper.heading_deg = heading_deg
        self._stamper, self._stopping = stamper, threading.Event()
        self._senders, self._finished_senders = 1, 0
        self._now(stamper.tick)
        if isinstance(self._source, Link) and isinstance(stamper, GpsStamper):
            self._report(NO_POSITION)
            self._client = GpsClient(
                self._source,
                functools.partial(self._now, stamper.add_reading),
                functools.partial(self._now, stamper.add_trouble),
            )
            self._client.start()
        threading.Thread(target=self._keep_time, args=[self._stopping], daemon=True).start()
        return True

    def stop(self) -> bool:
        self._stopping.set()
        if self._client:
            self._client.stop()
        self._client = None
        self._results.take_rest()
        self._flush()
        return True
