"""denm simulate"""

import argparse
import shutil
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ..formats.array_file import SPEC_HELP, load_array
from ..formats.sigmf_writer import SigmfWriter, file_names
from ..model import checks
from ..model.scene import (
    PAPER_ARRAY,
    PAPER_DIRECTIONS,
    PAPER_FREQUENCY,
    Emitter,
    Scene,
    channel_errors,
    checked_emitters,
)
from ..streams.clock import Mark
from .inputs import progress_bar


def _source(text: str) -> dict[str, float]:
    fields = [field.partition("=") for field in text.split(",")]
    try:
        plain = [float(name) for name, is_named, _ in fields if not is_named]
        named = {name.strip(): float(value) for name, is_named, value in fields if is_named}
        return dict(zip(Emitter._fields[: min(len(plain), 3)], plain, strict=True)) | named
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be like 30,45,10, not {text!r}") from None


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", type=Path, help="becomes FILE.sigmf-meta and FILE.sigmf-data")
    add("--array", metavar="SPEC", help=f"{SPEC_HELP} (default: the paper's ring of 12)")
    add("--frequency", metavar="HZ", type=float, default=PAPER_FREQUENCY, help="default 915e6")
    add(
        "--source",
        metavar="AZ,EL,SNR",
        type=_source,
        action="append",
        help="once for each source, in degrees and dB; append ,tone_hz=HZ for a tone, or "
        ",echo_of=INDEX,phase_deg=DEG for an echo (default: the paper's three at 5 dB)",
    )
    add("--samples", metavar="N", type=float, default=65536, help="default 65536")
    add("--sample-rate", metavar="HZ", type=float, default=1e6, help="default 1e6")
    add("--gain-errors", metavar="DB", type=float, nargs="+", help="one for each channel")
    add("--phase-errors", metavar="DEG", type=float, nargs="+", help="one for each channel")
    add("--seed", type=int, default=0)
    add("--overwrite", action="store_true", help="replace an existing recording")


def _truth(emitter: Emitter, length: int) -> dict[str, Any]:
    return {
        "core:sample_start": 0,
        "core:sample_count": length,
        "core:label": "truth",
        # SigMF's azimuth runs clockwise, and ours counter-clockwise.
        "spatial:signal_bearing": {
            "azimuth": -emitter.azimuth_deg % 360,
            "elevation": emitter.elevation_deg,
        },
        "denm:source": {
            key: value for key, value in emitter._asdict().items() if value is not None
        },
    }


def run(options: argparse.Namespace) -> None:
    array = PAPER_ARRAY if options.array is None else load_array(options.array)
    frequency = checks.positive("frequency", options.frequency)
    rate = checks.positive("sample rate", options.sample_rate)
    length = checks.whole("samples", options.samples, 1, 2**40)
    emitters = checked_emitters(options.source or [(*angles, 5) for angles in PAPER_DIRECTIONS])
    gains = channel_errors(len(array), options.gain_errors, options.phase_errors)
    scene = Scene(array, frequency, emitters, rate, gains)
    rng = np.random.default_rng(checks.whole("seed", options.seed, 0, 2**62))
    if (size := 8 * length * len(array)) > (free := shutil.disk_usage(options.file.parent).free):
        raise ValueError(f"the recording needs {size / 1e9:.3g} GB, and {free / 1e9:.3g} are free")
    writer = SigmfWriter(
        options.file,
        array,
        Mark(0, Fraction(0), rate, frequency),
        overwrite=options.overwrite,
        description="Simulated. The annotations hold the true directions.",
        annotations=[_truth(emitter, length) for emitter in emitters],
    )
    with progress_bar(length) as bar:
        for start in range(0, length, 8192):
            writer.write(list(scene.samples(min(8192, length - start), rng, start)))
            bar.update(writer.length - start)
    writer.close()
    print(f"Wrote {file_names(options.file)[0]}: {length} samples of {len(array)} channels")
