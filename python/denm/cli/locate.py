"""denm locate"""

import argparse
import csv
import heapq
import json
import math
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

from ..formats import maps, typed_places
from ..formats.bearing_files import read_bearings
from ..formats.files import STANDARD_OUTPUT, check_folder_of, naming, write_atomically
from ..model import checks
from ..model.bearing import DEFAULT_STD_DEG, Bearing
from ..model.fix import Fix, Situation
from ..tracking.locator import DEFAULT_BIAS_DEG, DEFAULT_TOLERANCE_HZ, Locator
from ..tracking.survey import Survey
from . import typed
from .progress import progress_bar

_VERSION = 1
_HEADER = (
    f"{'fix':>4} {'MHz':>10} {'latitude':>10} {'longitude':>11} {'95% within (m)':>17} "
    f"{'along':>5} {'bearings':>8}\n"
)


def _place(text: str) -> tuple[float, float]:
    try:
        return typed_places.place(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "logs",
        metavar="LOG",
        nargs="+",
        type=Path,
        help="our CSV or JSON Lines, krakensdr_doa's CSV, or a table of latitude,longitude,bearing",
    )
    add("--format", choices=("table", "jsonl", "csv", "geojson", "kml"), default="table")
    add("--plot", metavar="FILE.png", type=Path, help="draw the route, bearings and fixes")
    add("--geojson", metavar="FILE", type=Path, help="write the same for a web map or QGIS")
    add("--kml", metavar="FILE", type=Path, help="write the same for Google Earth")
    add("--frequency", metavar="HZ", type=typed.hertz, help="use only the bearings on this")
    add("--forget-after", metavar="TIME", type=typed.seconds, help="use only the last, say, 10min")
    for flag, default, kind, meaning in (
        ("--std", DEFAULT_STD_DEG, typed.degrees, "RMS error of a bearing that states none"),
        (
            "--bias",
            DEFAULT_BIAS_DEG,
            typed.degrees,
            "RMS error of a station's alignment with north",
        ),
        ("--tolerance", DEFAULT_TOLERANCE_HZ, typed.hertz, "frequencies this close are the same"),
    ):
        unit = "HZ" if kind is typed.hertz else "DEG"
        add(flag, metavar=unit, type=kind, default=default, help=f"{meaning} (default {default:g})")
    add(
        "--declination",
        metavar="DEG",
        type=typed.degrees,
        help="a table's bearings are magnetic: add this, east positive",
    )
    add(
        "--place",
        metavar="LAT,LON",
        type=_place,
        action="append",
        help="where a log without places was made; once for each LOG, in order",
    )


def _check(options: argparse.Namespace) -> None:
    checks.number("--std", options.std, 0.01, 90)
    checks.number("--declination", options.declination or 0, -180, 180)
    if options.place and len(options.place) != len(options.logs):
        raise ValueError(f"give --place once for each of the {len(options.logs)} logs")
    seen = set()
    for path in filter(None, (*options.logs, options.plot, options.geojson, options.kml)):
        check_folder_of(path)
        if path.resolve() in seen:
            raise ValueError(f"{path} is given twice")
        seen.add(path.resolve())


def _bearings(options: argparse.Namespace) -> Iterator[Bearing]:
    """Yield those of all logs in order of time, as a live locator would have had them."""
    each = [
        read_bearings(path, warnings.warn, options.std, options.declination, place)
        for path, place in zip(options.logs, options.place or [None] * len(options.logs))
    ]
    for bearing in heapq.merge(*each, key=lambda one: math.inf if one.time is None else one.time):
        if options.forget_after and bearing.time is None:
            raise ValueError("--forget-after needs a time with every bearing")
        reach = max(options.tolerance, (bearing.bandwidth_hz or 0) / 2)
        if not options.frequency or abs((bearing.frequency_hz or 0) - options.frequency) <= reach:
            yield bearing


def _megahertz(frequency: float | None) -> str:
    return f"{frequency / 1e6:10.4f}" if frequency else f"{'-':>10}"


def _fix_row(fix: Fix) -> str:
    notes = "  hopping" * fix.hopping + "  ambiguous" * fix.ambiguous
    sizes = f"{fix.semi_major_m:.0f} x {fix.semi_minor_m:.0f}"
    return (
        f"{fix.fix_id:4} {_megahertz(fix.frequency_hz)} {fix.latitude_deg:10.6f} "
        f"{fix.longitude_deg:11.6f} {sizes:>17} {fix.orientation_deg:5.0f} "
        f"{fix.bearing_count:8}{notes}\n"
    )


def _rangeless_rows(situation: Situation) -> list[str]:
    latest = {line.fix_id: line for line in situation.lines[::-1] if line.status != "ok"}
    return [
        f"{number:4} {_megahertz(line.frequency_hz)}  {line.status} "
        f"(last {line.bearing_deg:.1f} deg at {line.latitude_deg:.5f}, {line.longitude_deg:.5f})\n"
        for number, line in sorted(latest.items())
    ]


def _as_map(form: str, situation: Situation, survey: Survey) -> str:
    if form == "kml":
        return maps.kml(situation, survey.routes())
    return json.dumps(maps.geojson(situation, survey.routes()), allow_nan=False) + "\n"


def _print(form: str, situation: Situation, survey: Survey) -> None:
    rows = [fix._asdict() | {"version": _VERSION} for fix in situation.fixes]
    if form == "table":
        sys.stdout.writelines(
            [_HEADER, *map(_fix_row, situation.fixes), *_rangeless_rows(situation)]
        )
    elif form in ("geojson", "kml"):
        sys.stdout.write(_as_map(form, situation, survey))
    else:
        for row in _rangeless_rows(situation):
            warnings.warn(f"#{row.lstrip()}", stacklevel=1)
        if form == "jsonl":
            sys.stdout.writelines(json.dumps(row) + "\n" for row in rows)
        else:
            writer = csv.DictWriter(sys.stdout, [*Fix._fields, "version"], lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)


def run(options: argparse.Namespace) -> None:
    _check(options)
    if options.plot:
        from ..gui import fix_picture, picture  # need matplotlib

        picture.check_picture_path(options.plot)
    settings = {"bias_deg": options.bias, "frequency_tolerance_hz": options.tolerance}
    locator, survey = Locator(options.forget_after, **settings), Survey()
    with progress_bar(0, " bearings") as bar:
        for bearing in _bearings(options):
            locator.add(**bearing._asdict())
            survey.add(bearing)
            bar.update()
        if not survey.count:
            which = f" on {options.frequency / 1e6:g} MHz" if options.frequency else ""
            raise ValueError(f"there are no bearings{which} from a known place")
        situation = locator.situation()
    for form in ("geojson", "kml"):
        if path := getattr(options, form):
            write_atomically(path, _as_map(form, situation, survey))
    if options.plot:
        title = options.logs[0].name + f" and {len(options.logs) - 1} more" * (
            len(options.logs) > 1
        )
        fix_picture.save(options.plot, title, situation, survey)
    with naming(STANDARD_OUTPUT):
        _print(options.format, situation, survey)
