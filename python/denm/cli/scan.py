"""denm scan"""

import argparse
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..estimation.estimator import Estimator
from ..estimation.scanning import DEFAULT_MAX_RATE, Scanner
from ..formats import result_log
from ..formats.files import STANDARD_OUTPUT, naming
from ..formats.recording import Recording
from ..formats.sigmf_annotations import Annotations
from ..model.result import Result
from ..streams.band import DEFAULT_INTERVAL, Band
from . import inputs, table, typed
from .emitters import Emitters
from .progress import progress_bar

_MOST_TILES_A_ROW = 16  # a waterfall's row shows the highest of such means, so that bursts show


def configure(parser: argparse.ArgumentParser) -> None:
    inputs.add_recording_arguments(parser)
    add = parser.add_argument
    add(
        "--format",
        choices=("table", "summary", *result_log.FORMATS),
        default="table",
        help="table, the default, lists each emission and then the summary of emitters",
    )
    add("--plot", metavar="FILE.png", type=Path, help="draw the waterfall, coloured by bearing")
    add(
        "--annotate",
        metavar="FILE.sigmf-meta",
        type=Path,
        help="write the emissions into the recording's own metadata, or into a new file",
    )
    add("--nmea", metavar="LOG", type=Path, help="a GPS log of that time, for place and heading")
    add = parser.add_argument_group("the scan").add_argument
    listed: dict[str, Any] = {"nargs": 2, "type": typed.hertz, "action": "append", "default": []}
    add("--watch", metavar=("CENTRE", "WIDTH"), help="measure this channel regardless", **listed)
    add("--ignore", metavar=("LOW", "HIGH"), help="both of these may be repeated", **listed)
    add("--resolution", metavar="HZ", type=typed.hertz, help="a bin's width (default about 2.4k)")
    add(
        "--report-interval",
        metavar="TIME",
        type=typed.seconds,
        default=DEFAULT_INTERVAL,
        help=f"between a lasting signal's results (default {DEFAULT_INTERVAL} s)",
    )
    add(
        "--max-rate",
        metavar="N",
        type=typed.count,
        default=DEFAULT_MAX_RATE,
        help=f"emissions estimated in a second of the recording (default {DEFAULT_MAX_RATE:g})",
    )
    inputs.add_estimator_arguments(parser)


def _scanner(options: argparse.Namespace, recording: Recording) -> Scanner:
    if recording.holds_covariances:
        raise ValueError(f"{recording.name} holds covariances, and scanning needs samples")
    array, frequency = (
        inputs.array_for(options, recording),
        inputs.frequency_for(options, recording),
    )
    rate = inputs.sample_rate_for(options, recording)
    if others := {mark.rate for mark in recording.marks if mark.rate} - {rate}:
        raise ValueError(
            f"{recording.name} changes its sample rate, to {min(others):g} among others"
        )
    band = Band(
        len(array),
        frequency,
        rate,
        resolution_hz=options.resolution,
        report_interval=options.report_interval,
        false_alarm=options.false_alarm,
        follows_stream=options.frequency is None,
    )
    if (longest := recording.longest_stretch()) < band.fewest_samples:
        raise ValueError(
            f"{recording.name} has at most {longest} samples in a row, and scanning needs "
            f"{band.fewest_samples}; try a wider --resolution, or denm estimate"
        )
    band.expect(recording.marks)
    estimator = Estimator(array, frequency, **inputs.estimator_settings(options, recording))
    lists = {"watch": options.watch, "ignore": options.ignore}
    return Scanner(band, estimator, warnings.warn, **lists, max_rate=options.max_rate)


def _waterfall(options: argparse.Namespace, recording: Recording, band: Band) -> Any:
    from ..gui.waterfall import ROWS, Waterfall  # needs matplotlib

    tiles_a_row = recording.length // band.tile_samples // ROWS
    band.spectrum_tiles = min(max(tiles_a_row, 1), _MOST_TILES_A_ROW)
    marks = recording.marks if options.frequency is None else []
    tunings = {band.frequency, *(mark.frequency for mark in marks if mark.frequency)}
    return Waterfall(options.plot, options.files[0].name, recording.length, band.rate, tunings)


def _batches(scanner: Scanner, recording: Recording, bar: tqdm) -> Iterator[list[Result]]:
    for samples in inputs.pieces_of(recording, bar):
        yield scanner.feed(list(samples))
    yield scanner.flush()


def _write(text: str) -> None:
    with naming(STANDARD_OUTPUT):
        sys.stdout.write(text)


def _show(result: Result, form: str) -> None:
    if form != "summary":
        _write(table.rows(result) if form == "table" else result_log.lines(result, form))
    elif result.status != "ok":
        warnings.warn(result.status, stacklevel=1)


def run(options: argparse.Namespace) -> None:
    recording, form = inputs.recording_from(options), options.format
    if options.nmea:
        recording = inputs.with_gps_log(options, recording)
    scanner = _scanner(options, recording)
    band, is_log = scanner.band, form in result_log.FORMATS
    emitters, annotations = None if is_log else Emitters(band.rate), None
    waterfall = _waterfall(options, recording, band) if options.plot else None
    if options.annotate:
        described = options.files, recording, band.rate, band.frequency
        annotations = Annotations(options.annotate, *described)
    with progress_bar(recording.length) as bar:
        _write(result_log.header(form) if is_log else table.HEADER * (form == "table"))
        for results in _batches(scanner, recording, bar):
            if results and form != "summary" and sys.stdout.isatty():
                bar.clear()
            for found in results:
                _show(result := recording.stamp(found), form)
                if emitters:
                    emitters.add(result)
                if annotations:
                    annotations.add(result)
                if waterfall:  # its rows count only the samples that are scanned
                    waterfall.add(result._replace(sample_offset=found.sample_offset))
            while waterfall and band.spectra:
                waterfall.add_spectrum(band.spectra.pop())
    if not band.was_usable:
        raise ValueError(f"{recording.name} holds only silence or non-finite samples")
    if emitters:
        _write("\n" * (form == "table") + emitters.table())
    if scanner.skipped:
        counts = f"{scanner.skipped} of {scanner.found}"
        warnings.warn(f"--max-rate left out {counts} emissions, the weakest", stacklevel=1)
    for product in filter(None, (annotations, waterfall)):
        product.save()
