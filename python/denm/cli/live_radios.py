"""Where `denm live` gets its samples: a KrakenSDR, a recording or a simulated drive."""

import argparse
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..blocks.kraken_source import kraken_source
from ..blocks.sigmf_source import sigmf_source
from ..formats import heimdall
from ..formats.array_file import load_array
from ..formats.recording import Recording
from ..model.array import Array
from . import inputs

_KRAKEN_RATE = 2.4e6  # unless Heimdall is set to decimate
_FLAGS_OF = {
    "--kraken": ("gain", "data_port", "control_port"),
    "a recording": ("channels",),
}


class Radio(NamedTuple):
    block: Any
    array: Array
    frequency: float
    sample_rate: float
    page: Mapping[str, Any]
    """The page's settings for it."""
    recording: Recording | None = None
    paces_itself: bool = False
    has_positions: bool = False


def _kraken(options: argparse.Namespace) -> Radio:
    if options.array is None or options.frequency is None:
        raise ValueError("--kraken needs --array and --frequency, such as kraken:24cm and 433.92M")
    array = load_array(options.array)
    ports = {name: getattr(options, name) for name in ("data_port", "control_port")}
    block = kraken_source(
        options.kraken,
        channels=len(array),
        frequency=options.frequency,
        gain_db=options.gain,
        **{name: port for name, port in ports.items() if port is not None},
    )
    page = {
        "title": "KrakenSDR",
        "tuning_range": heimdall.TUNING_RANGE_HZ,
        "gains_db": heimdall.GAINS_DB,
    }
    rate = options.sample_rate or _KRAKEN_RATE
    return Radio(block, array, options.frequency, rate, page, paces_itself=True)


def _recorded(options: argparse.Namespace) -> Radio:
    recording = inputs.recording_from(options)
    array, rate = inputs.array_for(options, recording), inputs.sample_rate_for(options, recording)
    frequency, page = inputs.frequency_for(options, recording), {"title": options.files[0].name}
    block, has_positions = sigmf_source(recording), bool(recording.track)
    return Radio(block, array, frequency, rate, page, recording, has_positions=has_positions)


def _simulated(options: argparse.Namespace) -> Radio:
    from ..blocks.drive_source import drive_source

    given = {name: getattr(options, name) for name in ("array", "frequency", "sample_rate")}
    block = drive_source(**{name: value for name, value in given.items() if value is not None})
    page = {"title": "A simulated drive", "tuning_range": heimdall.TUNING_RANGE_HZ}
    return Radio(block, block.array, block.frequency, block.sample_rate, page, has_positions=True)


def open_radio(options: argparse.Namespace) -> Radio:
    given = {"--kraken": options.kraken, "a recording": options.files, "--demo": options.demo}
    if sum(map(bool, given.values())) != 1:
        raise ValueError("give one of a recording, --kraken and --demo")
    for owner, names in _FLAGS_OF.items():
        for name in names:
            if getattr(options, name) is not None and not given[owner]:
                raise ValueError(f"--{name.replace('_', '-')} is only for {owner}")
    return (_kraken if options.kraken else _recorded if options.files else _simulated)(options)
