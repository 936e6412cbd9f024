"""denm learn"""

import argparse
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from ..formats.array_file import load_array
from ..formats.files import check_folder_of
from ..formats.response_file import Response
from ..formats.response_nec import is_nec_output, read_nec
from ..formats.response_table import read_table
from ..model import checks
from ..model.array import Array
from ..model.response_fit import fit
from ..model.response_review import FOLDS, Review, cautions, held_out
from . import inputs, typed
from .learn_sightings import Survey, survey
from .learn_windows import NO_CALIBRATION
from .progress import progress_bar
from .scene_flags import places

_LEAST_DISTANCE_M = 100.0  # nearer, a GPS error of 5 m is worth more than 3 degrees
_MOST_NAMED = 8
# The flags that mean something only beside another.
_NEEDS = {"nmea": "transmitter", "feeds": "table"}


def _angles(text: str) -> list[float]:
    """Take 0,30,60, or 0:30:330 for the same steps up to and including the last."""
    if text.count(":") != 2:
        return [typed.degrees(part) for part in text.replace(",", " ").split()] or [
            typed.degrees("")
        ]
    first, step, last = map(typed.degrees, text.split(":"))
    if not (step and 0 < (last - first) / step < 10_000):
        raise argparse.ArgumentTypeError(f"must be FIRST:STEP:LAST such as 0:30:330, not {text!r}")
    return (first + step * np.arange(int((last - first) / step + 1.000001))).tolist()


def _place(text: str) -> tuple[float, float]:
    first, *others = places(text)
    if others:
        raise argparse.ArgumentTypeError(f"must be one place, not {text!r}")
    return first


def _segments(text: str) -> list[int]:
    return [typed.count(part) for part in text.replace(",", " ").split()]


def configure(parser: argparse.ArgumentParser) -> None:
    inputs.add_recording_arguments(parser, files="*")
    add = parser.add_argument
    add(
        "--out",
        metavar="FILE.npz",
        type=Path,
        required=True,
        help="the response; what it holds for other frequencies is kept",
    )
    add("--plot", metavar="FILE.png", type=Path, help="draw the held-out error against angle")
    add(
        "--calibration",
        metavar=f"FILE|{NO_CALIBRATION}",
        help="of the radio while it recorded (default: each recording's own)",
    )
    add("--offset", metavar="HZ", type=typed.hertz, help="select the channel so far off centre")
    add("--bandwidth", metavar="HZ", type=typed.hertz, help="of that channel (default 12.5k)")
    group = parser.add_argument_group("where the transmitter was (give one)")
    add = group.add_mutually_exclusive_group(required=True).add_argument
    add("--directions", metavar="LIST.csv", type=Path, help="file, azimuth_deg and elevation_deg")
    add("--azimuths", metavar="LIST", type=_angles, help="one for each FILE: 0,45,90 or 0:30:330")
    add(
        "--turn",
        choices=("clockwise", "counter-clockwise"),
        help="the array turned evenly through the recording, as seen from above",
    )
    add("--transmitter", metavar="LAT,LON", type=_place, help="its place, for a recorded drive")
    add("--table", metavar="FILE", type=Path, help="no recording, but a CSV or nec2c's output")
    add = parser.add_argument_group("details of those").add_argument
    add("--elevation", metavar="DEG", type=typed.degrees, default=0.0, help="default 0")
    add("--turns", metavar="N", type=float, default=1.0, help="in the recording (default 1)")
    add("--first-azimuth", metavar="DEG", type=typed.degrees, default=0.0, help="of the turn")
    add("--nmea", metavar="LOG", type=Path, help="a GPS log, if the drive holds no places")
    add(
        "--least-distance",
        metavar="METRES",
        type=typed.metres,
        default=_LEAST_DISTANCE_M,
        help=f"from the transmitter on a drive (default {_LEAST_DISTANCE_M:g})",
    )
    add("--feeds", metavar="LIST", type=_segments, help="nec2c's segment for each channel")


def _table(options: argparse.Namespace) -> Survey:
    for flag in ("files", "calibration", "channels", "offset", "bandwidth"):
        if getattr(options, flag):
            given = "a recording" if flag == "files" else f"--{flag}"
            raise ValueError(f"--table takes the file as it stands, so leave out {given}")
    if options.array is None:
        raise ValueError("--table needs --array")
    array, frequency = load_array(options.array), options.frequency
    frequency = None if frequency is None else checks.positive("--frequency", frequency)
    if is_nec_output(options.table) or options.feeds:
        sightings = read_nec(options.table, array, frequency, options.feeds)
    else:
        sightings = read_table(options.table, len(array), frequency)
    return Survey(array, sightings, {}, Counter(), False)


def _to_extend(path: Path) -> list[Response]:
    """Return what the file already holds, refusing anything that saving would destroy."""
    check_folder_of(path)
    try:
        return [Response.load(path)] if path.exists() else []
    except ValueError as error:
        raise ValueError(f"{error}. It is left as it is; choose another name") from None


def _check_same_array(kept: Response, array: Array, path: Path) -> None:
    try:
        kept.check(array, kept.frequencies[-1])
    except ValueError as error:
        raise ValueError(f"{path}: {error}; choose another name") from None


def _report(response: Response, count: int, review: Review, names: list[str]) -> list[str]:
    lowest, highest = response.elevation_range
    seen = f"elevations {lowest:g} to {highest:g}"
    if lowest == highest:
        seen = f"elevation {lowest:g} only, so it gives azimuth alone"
    lines = [f"{response.frequencies[0] / 1e6:g} MHz: {count} sightings at {seen}"]
    if not len(review.tested):
        return [*lines, "They are too few to hold any out."]
    lines.append(f"held-out error, deg  {'median':>8} {'90%':>8}")
    for name, errors in (("gains alone", review.before_deg), ("response", review.after_deg)):
        lines.append(f"  {name:18} {np.median(errors):8.2f} {np.quantile(errors, 0.9):8.2f}")
    if wrong := sorted(review.tested[review.is_wrong].tolist()):
        lines.append(f"{len(wrong)} of the {len(review.tested)} held out disagree with the others")
        lines += [f"  {names[index]}" for index in wrong[:_MOST_NAMED] if names]
    return lines


def _advice(options: argparse.Namespace, found: Survey) -> str:
    if options.table:
        return "Use it with a calibration that takes out the radio and the cables."
    if found.is_calibrated:
        return "Use it with a calibration of the day, made in the same way as this one."
    return (
        "It includes the radio's phases as they were, so use it without a calibration. If they "
        "change when the radio restarts, learn with --calibration."
    )


def run(options: argparse.Namespace) -> None:
    for flag, needed in _NEEDS.items():
        if getattr(options, flag) and not getattr(options, needed):
            raise ValueError(f"--{flag} needs --{needed}")
    out = options.out.expanduser()
    parts, picture = _to_extend(out), None
    if options.plot:
        from ..gui.response_picture import ResponsePicture  # matplotlib is optional

        picture = ResponsePicture(options.plot)
    found = _table(options) if options.table else survey(options)
    for kept in parts:
        _check_same_array(kept, found.array, out)
    lines, remarks = [], []
    if found.left_out:
        reasons = (f"{count} {reason}" for reason, count in found.left_out.most_common())
        lines.append(f"Windows left out: {', '.join(reasons)}")
    for frequency, seen in found.sightings.items():
        with progress_bar(1 + FOLDS, "fit") as bar:
            response = Response(found.array, [fit(found.array.positions, frequency, seen)])
            bar.update()
            review = held_out(response, frequency, seen, bar.update)
        at = f"at {frequency / 1e6:g} MHz, " * (len(found.sightings) > 1)
        if review.is_hopeless:
            raise ValueError(
                f"{at}the sightings do not predict each other (held-out median "
                f"{np.median(review.after_deg):.0f} degrees), so nothing is written: check the "
                "directions, and that the radio kept its phases or each has its own calibration"
            )
        parts.append(response)
        lines += _report(response, len(seen.vectors), review, found.names.get(frequency, []))
        remarks += [at + caution for caution in cautions(response, frequency, seen, review)]
        if picture:
            picture.add(response, seen.directions, review)
    Response.join(parts).save(out)
    print(*lines, f"Wrote {out}. {_advice(options, found)}", sep="\n", flush=True)
    for remark in remarks:
        warnings.warn(remark, stacklevel=1)
    if picture:
        picture.save()
