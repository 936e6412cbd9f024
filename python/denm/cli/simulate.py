"""denm simulate"""

import argparse
import contextlib
import datetime
import shutil
import time
from fractions import Fraction
from pathlib import Path
from typing import Any

from ..formats.array_file import SPEC_HELP, load_array
from ..formats.files import check_folder_of
from ..formats.nmea import checked_date, sentences
from ..formats.response_file import as_response
from ..formats.sigmf_names import sibling
from ..formats.sigmf_writer import SigmfWriter, file_names
from ..model import checks
from ..model.scene import (
    PAPER_ARRAY,
    PAPER_DIRECTIONS,
    PAPER_FREQUENCY,
    Emitter,
    channel_errors,
    checked_emitters,
)
from ..model.simulated import drive
from ..model.simulated.antennas import Site
from ..model.simulated.simulation import Simulation
from ..streams.clock import Mark
from . import scene_flags, typed
from .progress import progress_bar

_SAMPLES, _SAMPLE_RATE = 65536, 1e6
_DRIVE_SECONDS = 20.0  # far enough for a fix on each of the ready-made transmitters


def _date(text: str) -> float:
    try:
        moment = datetime.datetime.fromisoformat(text.replace("Z", "+00:00"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be like 2025-06-21T12:00, not {text!r}") from None
    return moment.replace(tzinfo=moment.tzinfo or datetime.timezone.utc).timestamp()


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", type=Path, help="becomes FILE.sigmf-meta and FILE.sigmf-data")
    add("--array", metavar="SPEC", help=f"{SPEC_HELP} (default: the paper's ring of 12)")
    add("--frequency", metavar="HZ", type=typed.hertz, help="default 915M")
    add(
        "--source",
        metavar="AZ,EL,SNR",
        type=scene_flags.source,
        action="append",
        help="once for each source, in degrees and dB; append ,tone_hz=HZ for a tone, "
        ",echo_of=INDEX,phase_deg=DEG for an echo, ,offset_hz=HZ,bandwidth_hz=HZ for a narrow "
        "signal, or ,on_s=S,period_s=S for a keyed one (default: the paper's three at 5 dB)",
    )
    length = parser.add_mutually_exclusive_group().add_argument
    length("--samples", metavar="N", type=typed.count, help=f"default {_SAMPLES}")
    length("--duration", metavar="S", type=typed.seconds, help="instead of --samples")
    add("--sample-rate", metavar="HZ", type=typed.hertz, help="default 1M")
    add("--gain-errors", metavar="DB", type=typed.decibels, nargs="+", help="one for each channel")
    add("--phase-errors", metavar="DEG", type=typed.degrees, nargs="+", help="one for each channel")
    add("--response", metavar="FILE", type=Path, help="antennas that deliver this, not ideal ones")
    add("--start-time", metavar="DATE", type=_date, help="UTC (default: 1970, or now on a drive)")
    add("--seed", type=typed.count, default=0)
    add("--overwrite", action="store_true", help="replace an existing recording")
    add = parser.add_argument_group(
        "a drive",
        f"Any of these makes one, and writes FILE.nmea too. The defaults are then {drive.ARRAY}, "
        f"{drive.FREQUENCY / 1e6:g} MHz, {drive.SAMPLE_RATE / 1e3:g} kS/s, {_DRIVE_SECONDS:g} s.",
    ).add_argument
    add("--drive", action="store_true", help="a ready-made loop past four transmitters")
    add("--route", metavar="LAT,LON", type=scene_flags.places, nargs="+", help="places in order")
    add(
        "--transmitter",
        metavar="LAT,LON,SNR",
        type=scene_flags.transmitter,
        action="append",
        help="once for each, with its SNR at 1 km; append ,height_m=M and as for --source",
    )
    add("--speed", metavar="M_PER_S", type=typed.metres, help=f"default {drive.SPEED:g}")
    scene_flags.add_flaw_arguments(parser)


def _first(*choices: Any) -> Any:
    return next(choice for choice in choices if choice is not None)


def _truth(truth: Emitter | drive.Transmitter, length: int) -> dict[str, Any]:
    annotation = {"core:sample_start": 0, "core:sample_count": length, "core:label": "truth"}
    stated = {key: value for key, value in truth._asdict().items() if value is not None}
    if isinstance(truth, drive.Transmitter):
        return annotation | {"denm:transmitter": stated}
    # SigMF's azimuth runs clockwise, and ours counter-clockwise.
    bearing = {"azimuth": -truth.azimuth_deg % 360, "elevation": truth.elevation_deg}
    return annotation | {"spatial:signal_bearing": bearing, "denm:source": stated}


def _simulation(options: argparse.Namespace) -> tuple[Simulation, drive.Drive | None]:
    response, trip = as_response(options.response), None
    is_drive = options.drive or options.route or options.transmitter or options.speed is not None
    usual = (PAPER_ARRAY, PAPER_FREQUENCY, _SAMPLE_RATE)
    array, frequency, rate = (
        (drive.ARRAY, drive.FREQUENCY, drive.SAMPLE_RATE) if is_drive else usual
    )
    if response is not None:
        array, frequency = response.array, response.frequencies[len(response.frequencies) // 2]
    array, frequency = (
        load_array(_first(options.array, array)),
        _first(options.frequency, frequency),
    )
    if not is_drive:
        emitters = checked_emitters(options.source or [(*angles, 5) for angles in PAPER_DIRECTIONS])
    elif options.source:
        raise ValueError("a drive takes --transmitter, which has a place, and not --source")
    else:
        route = options.route and [place for places in options.route for place in places]
        trip = drive.Drive(
            frequency, options.transmitter, route, _first(options.speed, drive.SPEED)
        )
        emitters = trip.emitters
    rate, flaws = _first(options.sample_rate, rate), scene_flags.flaws_from(options)
    site = Site.checked(array, rate, flaws, response, trip.motion if trip else None)
    gains = channel_errors(len(array), options.gain_errors, options.phase_errors)
    return Simulation(site, frequency, emitters, gains, options.seed), trip


def _length(options: argparse.Namespace, site: Site) -> int:
    seconds = _first(
        options.duration, _DRIVE_SECONDS if site.motion else _SAMPLES / site.sample_rate
    )
    lasting = round(checks.positive("duration", seconds) * site.sample_rate, 0)
    length = checks.whole("samples", _first(options.samples, lasting), 1, 2**40)
    check_folder_of(options.file)
    size, free = 8 * length * len(site.array), shutil.disk_usage(options.file.parent).free
    if size > free:
        raise ValueError(f"the recording needs {size / 1e9:.3g} GB, and {free / 1e9:.3g} are free")
    return length


def run(options: argparse.Namespace) -> None:
    simulation, trip = _simulation(options)
    site, length = simulation.site, _length(options, simulation.site)
    start, log_path = 0.0, sibling(options.file, ".nmea")
    if trip or options.start_time is not None:
        start = checked_date("the start time", _first(options.start_time, round(time.time())))
    if trip and log_path.exists() and not options.overwrite:
        raise FileExistsError(f"{log_path} exists; choose another name, or ask to overwrite it")
    truths: Any = trip.transmitters if trip else simulation.antennas.emitters
    kind = "places" if trip else "directions"
    writer = SigmfWriter(
        options.file,
        site.array,
        Mark(0, Fraction(repr(start)), site.sample_rate, simulation.antennas.frequency),
        overwrite=options.overwrite,
        description=f"Simulated. The annotations hold the true {kind}.",
        annotations=[_truth(truth, length) for truth in truths],
    )
    with contextlib.ExitStack() as stack:
        stack.callback(writer.close)
        bar = stack.enter_context(progress_bar(length))
        log = trip and stack.enter_context(log_path.open("w", newline=""))
        while writer.length < length:
            samples, _ = simulation.read(length - writer.length)
            if trip and log:
                for position in trip.fixes(start, simulation.position / site.sample_rate):
                    writer.add_position(position)
                    log.write(sentences(position))
            writer.write(list(samples))
            bar.update(samples.shape[1])
    print(f"Wrote {file_names(options.file)[0]}: {length} samples of {len(site.array)} channels")
    if trip:
        print(f"Wrote {log_path}. The transmitters are at:")
        for each in trip.transmitters:
            centre = "" if each.frequency_hz is None else f"  {each.frequency_hz / 1e6:.4f} MHz"
            print(f"  {each.latitude_deg:.6f}, {each.longitude_deg:.6f}{centre}")
