"""The flowgraph of `denm live`."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ..blocks.band_scanner import band_scanner
from ..blocks.channel_selector import channel_selector
from ..blocks.direction_finder import direction_finder
from ..blocks.doa_locator import doa_locator
from ..blocks.doa_log import doa_log
from ..blocks.doa_tracker import doa_tracker
from ..blocks.station import PORT, station
from ..web.web_page import web_page
from .inputs import estimator_settings
from .live_radios import Radio

_PIECES_A_SECOND = 10  # that the throttle lets through; left alone, it sends a second at a time
_WINDOW_SECONDS, _SHORTEST_WINDOW = 0.25, 64  # of one channel, as often as the scanner reports


def _station(options: argparse.Namespace, radio: Radio) -> Any:
    if not (options.gps or radio.has_positions):
        return None
    return station(
        options.gps or PORT,
        name=options.name,
        heading_deg=options.heading,
        mounting_deg=options.mounting,
        declination_deg=options.declination,
    )


class LiveGraph(gr.top_block):
    """radio, scanner or one channel, station, tracker; then the locator, the log and the page."""

    def __init__(self, options: argparse.Namespace, radio: Radio, log_path: Path) -> None:
        gr.top_block.__init__(self, "denm live")
        if options.squelch is not None and options.offset is None:
            raise ValueError("--squelch needs --offset; the scanner sets its own")
        offset, place = options.offset, _station(options, radio)
        own_spectrum: dict[str, Any] = {
            "sample_rate": radio.sample_rate,
            "frequency": radio.frequency,
        }
        self.page = web_page(
            options.host,
            options.port,
            token=options.token,
            tiles=options.tiles,
            log=log_path,
            bandwidth_hz=options.bandwidth,
            offset_hz=offset,
            **{**radio.page, "title": options.name or radio.page["title"]},
            **({} if offset is None else own_spectrum),
        )
        self._antennas = [(radio.block, m) for m in range(len(radio.array))]
        if not radio.paces_itself:
            self._pace(radio.sample_rate)
        settings = estimator_settings(options, radio.recording)
        if offset is None:
            results = self._scan(radio, settings)
        else:
            results = self._listen(radio, settings, offset, options)
        if place:
            self.msg_connect(results, "doa", place, "doa")
            if not options.gps:
                self.msg_connect(radio.block, "position", place, "position")
            self.msg_connect(place, "position", self.page, "position")
        self._follow(place or results, radio, options, has_places=bool(place), log_path=log_path)
        if radio.recording is None:
            self.msg_connect(radio.block, "receiver", self.page, "receiver")
            self.msg_connect(self.page, "tune", radio.block, "command")
        else:
            self.page.set_note(
                "Calibration", "From a file" if settings.get("calibration") else "As recorded"
            )
        if not place:
            self.page.set_note("GPS", "None: give --gps")

    def _pace(self, rate: float) -> None:
        throttle = blocks.throttle(np.dtype(np.complex64).itemsize, rate, True)
        throttle.set_max_noutput_items(max(int(rate / _PIECES_A_SECOND), 1))
        self.connect(self._antennas[0], throttle)
        self._antennas[0] = (throttle, 0)

    def _feed(self, *stages: Any) -> None:
        for m, antenna in enumerate(self._antennas):
            self.connect(antenna, *((stage, m) for stage in stages))

    def _scan(self, radio: Radio, settings: dict[str, Any]) -> Any:
        scanner = band_scanner(radio.array, radio.frequency, radio.sample_rate, **settings)
        self._feed(scanner)
        self.msg_connect(scanner, "power", self.page, "power")
        self.msg_connect(scanner, "status", self.page, "status")
        self.msg_connect(self.page, "watch", scanner, "command")
        return scanner

    def _listen(
        self, radio: Radio, settings: dict[str, Any], offset: float, options: argparse.Namespace
    ) -> Any:
        tuning = (radio.sample_rate, radio.frequency, offset, options.bandwidth)
        selector = channel_selector(len(radio.array), *tuning, squelch_db=options.squelch)
        window = max(round(2 * options.bandwidth * _WINDOW_SECONDS), _SHORTEST_WINDOW)
        finder = direction_finder(radio.array, radio.frequency + offset, window=window, **settings)
        self._feed(selector, finder)
        self.connect(self._antennas[0], self.page)
        self.msg_connect(self.page, "watch", selector, "command")
        return finder

    def _follow(
        self,
        results: Any,
        radio: Radio,
        options: argparse.Namespace,
        has_places: bool,
        log_path: Path,
    ) -> None:
        tracker = doa_tracker(sample_rate=radio.sample_rate if options.offset is None else None)
        self.msg_connect(results, "doa", tracker, "doa")
        self.msg_connect(tracker, "doa", self.page, "doa")
        if has_places:
            locator = doa_locator(options.forget_after)
            self.msg_connect(tracker, "doa", locator, "doa")
            self.msg_connect(locator, "fixes", self.page, "fixes")
        self.msg_connect(tracker, "doa", doa_log(log_path), "doa")
