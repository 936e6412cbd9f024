"""The two documents that KrakenSDR's map tools poll.

The XML's angle and the CSV's spectrum run counter-clockwise from +x, like our azimuth. The
CSV's angle runs clockwise. None includes the heading, which the tools add themselves.
"""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from ..model.directions import wrapped_deg
from ..model.result import Result, Source
from ..model.troubles import troubles

_FLOOR_DB = -100.0
_MOST_LINES = 16  # as many channels as KrakenSDR has


class Station(NamedTuple):
    """The station at one moment."""

    name: str
    latitude_deg: float
    longitude_deg: float
    """NaN where the place is unknown: the tools stop polling at a field that is no number."""
    heading_deg: float = 0.0
    speed_m_s: float = 0.0
    time_ms: int = 0


Report = tuple[Result, Station]


def _place(station: Station) -> list[str]:
    """Java and JavaScript read only this spelling of NaN."""
    return [str(angle).replace("nan", "NaN") for angle in station[1:3]]


def _printable(text: str) -> str:
    return re.sub("[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)


def _spectrum(source: Source) -> np.ndarray:
    """Return a peak at the azimuth that is as wide as its error bar, for each degree."""
    offsets = wrapped_deg(np.arange(360) - source.azimuth_deg)
    return 1 / (1 + (offsets / max(source.azimuth_std_deg, 1.0)) ** 2)


def _confidence_db(source: Source) -> float:
    """Peak over mean, as KrakenSDR defines it. An unknown azimuth has none."""
    return 0.0 if source.azimuth_std_deg >= 45 else -10 * math.log10(_spectrum(source).mean())


def xml_document(reports: Sequence[Report]) -> bytes:
    """Describe the first report's strongest source. Without one, power and confidence are 0."""
    result, station = reports[0]
    source = result.sources[0] if result.sources else None
    root = ElementTree.Element("DATA")

    def add(parent: ElementTree.Element, **fields: object) -> None:
        for name, value in fields.items():
            ElementTree.SubElement(parent, name).text = str(value)

    latitude, longitude = _place(station)
    add(root, STATION_ID=_printable(station.name), TIME=station.time_ms, GPS_TIME=0)
    add(root, FREQUENCY=round(result.frequency_hz) / 1e6)
    add(
        ElementTree.SubElement(root, "LOCATION"),
        LATITUDE=latitude,
        LONGITUDE=longitude,
        HEADING=station.heading_deg,
        SPEED=station.speed_m_s,
    )
    add(
        root,
        DOA=round(source.azimuth_deg, 2) % 360 if source else 0.0,
        PWR=f"{max(source.snr_db - _FLOOR_DB, 0) if source else 0:.1f}",
        CONF=round(100 * _confidence_db(source)) if source else 0,
        LATENCY=0,
        PROCESSING_TIME=0,
        ADC_OVERDRIVE=result.clipped or 0,
        NUM_CORRELATED_SOURCES=0,
        SNR_DB=f"{source.snr_db if source else 0:.1f}",
        STATUS=_printable("; ".join(troubles(result)) or "ok"),
    )
    return ElementTree.tostring(root)


def csv_document(reports: Sequence[Report]) -> bytes:
    return b"".join(_csv_line(*report) for report in reports[:_MOST_LINES])


def _csv_line(result: Result, station: Station) -> bytes:
    """Describe the strongest source in 377 fields. Without one, the spectrum is flat."""
    source = result.sources[0] if result.sources else None
    spectrum = 10 * np.log10(_spectrum(source)) if source else np.zeros(360)
    # Readers split at commas and know no quoting.
    name = re.sub(r"^(?=[=+\-@])", "'", re.sub(r'[,"<>\s\x00-\x1f]+', " ", station.name).strip())
    heading = station.heading_deg
    fields = [
        station.time_ms,
        round(360 - source.azimuth_deg, 2) if source else 360.0,
        f"{_confidence_db(source) if source else 0:.2f}",
        f"{max(source.snr_db, _FLOOR_DB) if source else _FLOOR_DB:.1f}",
        round(result.frequency_hz),
        *("Custom", 0, name, *_place(station), heading, heading),
        *("GPS", "R", "R", "R", "R"),
        *(f"{level:.2f}" for level in spectrum - spectrum.min()),
    ]
    return (", ".join(map(str, fields)) + " \n").encode(errors="replace")
