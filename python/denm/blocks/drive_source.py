"""A simulated array on a car."""

import time
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from ..formats.array_file import load_array
from ..formats.files import FilePath, as_path, check_folder_of
from ..formats.nmea import checked_date, sentences
from ..formats.response_file import Response, as_response
from ..model import checks
from ..model.array import Array
from ..model.simulated import drive
from ..model.simulated.antennas import Site
from ..model.simulated.simulation import Simulation
from .support.guards import output_port
from .support.internals import to_pmt
from .support.messages import to_settings
from .support.position_messages import position_message
from .support.simulating import SimulatedRadio

_REPORT_INTERVAL = 1.0  # seconds of the stream
_MASK_BITS = 2**63 - 1  # as many channels as a PMT integer holds


class drive_source(SimulatedRadio):
    """Gives M streams of an array that is driven past transmitters, with +x pointing ahead.

    It never ends and does not pace itself: put a Head or a Throttle on any one output.
    Output ``position`` is for a `station`, and ``receiver`` is as in `kraken_source`.
    Port ``command`` takes ``frequency`` and ``gain_db``.

    Parameters
    ----------
    array : Array
    frequency : float
    transmitters : list, optional
        Each is (latitude_deg, longitude_deg, snr_db at 1 km), or a dict with those keys and any
        of ``height_m``, ``offset_hz`` or ``frequency_hz``, ``bandwidth_hz``, ``start_s``,
        ``on_s`` and ``period_s``. By default four within 100 kHz, two of them keyed.
    route : list of (latitude_deg, longitude_deg), optional
        One that ends where it began is driven for ever, as is the default.
    sample_rate, speed_m_s : float
    start_time : float, optional
        Seconds since 1970, UTC. By default the moment at which the flowgraph starts.
    nmea : path, optional
        A file to which the GPS receiver's sentences are appended as the car drives.
    flaws, response, seed
        As in `array_source`.
    """

    def __init__(
        self,
        array: Array | str = drive.ARRAY,
        frequency: float = drive.FREQUENCY,
        transmitters: Sequence[Any] | None = None,
        route: Sequence[Any] | None = None,
        sample_rate: float = drive.SAMPLE_RATE,
        *,
        speed_m_s: float = drive.SPEED,
        start_time: float | None = None,
        nmea: FilePath | None = None,
        flaws: Mapping[str, Any] | None = None,
        response: Response | FilePath | None = None,
        seed: int | None = 0,
    ) -> None:
        self._drive = trip = drive.Drive(frequency, transmitters, route, speed_m_s)
        site = Site.checked(
            load_array(array), sample_rate, flaws, as_response(response), trip.motion
        )
        self._date = None if start_time is None else checked_date("start_time", start_time)
        self._nmea = as_path("nmea", nmea) if nmea else None
        if self._nmea:
            check_folder_of(self._nmea)
        super().__init__("drive_source", Simulation(site, frequency, trip.emitters, seed=seed))
        self._publish_position = output_port(self, "position")
        self._publish_receiver, self._next_report = output_port(self, "receiver"), 0.0

    @property
    def array(self) -> Array:
        return self._simulation.site.array

    @property
    def frequency(self) -> float:
        return self._simulation.antennas.frequency

    @property
    def sample_rate(self) -> float:
        return self._rate

    @property
    def transmitters(self) -> tuple[drive.Transmitter, ...]:
        """The truth. Each has its ``frequency_hz``, unless it fills the band."""
        return self._drive.transmitters

    def set_gain_db(self, gain_db: float) -> None:
        """Amplify signals and noise alike, ahead of any converter in `flaws`."""
        self._simulation.receiver.gain_db = checks.number("gain_db", gain_db, -100, 100)

    def _obey(self, message: Any) -> None:
        settings = to_settings(message, ("frequency", "gain_db"))
        if "gain_db" in settings:
            self.set_gain_db(settings["gain_db"])
        if "frequency" in settings:
            self.set_frequency(settings["frequency"])

    def start(self) -> bool:
        elapsed = self._simulation.position / self._rate
        self._start_time = Fraction(self._date or round(time.time() - elapsed, 3))
        self._tagged_frequency = None
        return True

    def _report(self) -> None:
        receiver = self._simulation.receiver
        clipped, receiver.clipped = receiver.clipped, 0
        state = {
            "status": "clipping: lower the gain" if clipped else "ok",
            "calibrated": True,
            "frequency_hz": self.frequency,
            "sample_rate": self._rate,
            "gain_db": [receiver.gain_db] * len(self.array),
            "clipped": clipped & _MASK_BITS,
        }
        self._publish_receiver(to_pmt(state))

    def _announce(self, seconds: float) -> None:
        if seconds >= self._next_report:
            self._next_report = seconds + _REPORT_INTERVAL
            self._report()
        for position in self._drive.fixes(float(self._start_time), seconds):
            self._publish_position(position_message(position))
            if self._nmea:
                with self._nmea.open("a", newline="") as log:
                    log.write(sentences(position))
