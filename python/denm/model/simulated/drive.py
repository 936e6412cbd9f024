"""A drive past transmitters that stand at known places."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import checks, places
from ..positions import Position
from ..scene import SIGNAL_FIELDS, Emitter, checked_emitters
from .route import Plane, Route, checked_places

ARRAY, FREQUENCY, SAMPLE_RATE, SPEED = "kraken:0.2", 433.92e6, 250e3, 20.0
_FIX_RATE = 5  # a second, which follows a corner to a fraction of a degree
_STATED_RANGE = 1000.0  # metres at which a transmitter has its snr_db
_NEAREST = 30.0  # metres: closer than this it grows no louder

# The ready-made drive, in metres east and north of its start, which is in open farmland.
_HOME = (52.45, 5.6)
_LOOP = ((0, 0), (700, 0), (900, 450), (500, 800), (-300, 700), (-300, 0), (0, 0))
_SITES = ((250, 350), (450, -400), (-100, -350), (1150, 150))
_SIGNALS: tuple[dict[str, float], ...] = (
    {"snr_db": -6, "offset_hz": 30e3, "bandwidth_hz": 12e3},
    {"snr_db": -2, "offset_hz": -70e3, "bandwidth_hz": 25e3},
    {"snr_db": -3, "offset_hz": -25e3, "bandwidth_hz": 8e3, "on_s": 2.0, "period_s": 3.0},
    {"snr_db": 0, "offset_hz": 80e3, "bandwidth_hz": 10e3, "on_s": 0.1, "period_s": 1.0},
)


class Transmitter(NamedTuple):
    """The fields from `offset_hz` on are those of `Emitter`."""

    latitude_deg: float
    longitude_deg: float
    snr_db: float = 0.0
    """At 1 km. It grows by 6 dB for each halving of the distance."""
    height_m: float = 0.0
    """Above the array."""
    offset_hz: float | None = None
    frequency_hz: float | None = None
    bandwidth_hz: float | None = None
    start_s: float | None = None
    on_s: float | None = None
    period_s: float | None = None

    def emitter(self) -> Emitter:
        """Return its signal, from straight ahead at 1 km."""
        signal: dict[str, Any] = {name: getattr(self, name, None) for name in SIGNAL_FIELDS}
        return checked_emitters([Emitter(0, 0, self.snr_db, **signal)])[0]


def _transmitter(entry: Any, frequency: float) -> Transmitter:
    try:
        given = Transmitter(**entry) if isinstance(entry, Mapping) else Transmitter(*entry)
    except TypeError:
        raise ValueError(
            "a transmitter must be (latitude_deg, longitude_deg, snr_db) or a dict of "
            f"{', '.join(Transmitter._fields)}, not {entry!r}"
        ) from None
    latitude, longitude = places.checked(*given[:2])
    height, emitter = checks.number("height_m", given.height_m, -1e4, 1e5), given.emitter()
    centre = emitter.frequency_hz
    if centre is None and (emitter.offset_hz, emitter.bandwidth_hz) != (None, None):
        centre = frequency + (emitter.offset_hz or 0.0)  # a retune does not move a transmitter
    return Transmitter(latitude, longitude, emitter.snr_db, height, None, centre, *emitter[-4:])


class Drive:
    """Whichever of `transmitters` and `route` is left out is laid out beside the other."""

    def __init__(self, frequency: float, transmitters: Any, route: Any, speed_m_s: float) -> None:
        frequency = checks.positive("frequency", frequency)
        if transmitters is None:
            plane = Plane(*(_HOME if route is None else checked_places(route)[0]))
            sites = plane.degrees(np.array(_SITES)).tolist()
            transmitters = [Transmitter(*at, **signal) for at, signal in zip(sites, _SIGNALS)]
        if not isinstance(transmitters, Iterable) or isinstance(transmitters, str | Mapping):
            raise ValueError(
                f"transmitters must be a list of tuples or dicts, not {transmitters!r}"
            )
        self.transmitters = tuple(_transmitter(entry, frequency) for entry in transmitters)
        located = [transmitter[:2] for transmitter in self.transmitters]
        if route is None:
            plane = Plane(*(located[0] if located else _HOME))
            route = plane.degrees(np.subtract(_LOOP, _SITES[0])).tolist()
        self.route = Route(route, speed_m_s)
        self.emitters = tuple(transmitter.emitter() for transmitter in self.transmitters)
        self._sites = self.route.plane.metres("a transmitter", located)
        self._heights = np.array([transmitter.height_m for transmitter in self.transmitters])
        self._fixes_given = 0

    def motion(self, time: float) -> np.ndarray:
        """Return each transmitter's azimuth, elevation and gain, as the car sees them."""
        place, heading = self.route.pose(time)
        east, north = (self._sites - place).T
        level = np.hypot(east, north)
        distance = np.maximum(np.hypot(level, self._heights), _NEAREST)
        angles = np.degrees([heading - np.arctan2(east, north), np.arctan2(self._heights, level)])
        return np.column_stack([*angles, 20 * np.log10(_STATED_RANGE / distance)])

    def fixes(self, start_time: float, until: float) -> Iterator[Position]:
        """Yield those not given yet, as far as the first one after so many seconds."""
        while (self._fixes_given - 1) / _FIX_RATE <= until:
            time = self._fixes_given / _FIX_RATE
            self._fixes_given += 1
            yield self.route.position(time)._replace(time=start_time + time)
