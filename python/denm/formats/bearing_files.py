"""The bearings in any file that holds some."""

from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from ..model.bearing import Bearing, bearings_of, why_unplaced
from .bearing_table import read_table
from .kraken_log import is_kraken_log, read_kraken_log
from .result_reader import is_result_log, read_results


def _from_our_log(
    path: Path, place: tuple[float, float] | None, complain: Callable[[str], None]
) -> Iterator[Bearing]:
    causes, is_empty = Counter[str](), True
    for result in read_results(path, complain):
        if place and result.latitude_deg is None and result.position_status is None:
            result = result._replace(latitude_deg=place[0], longitude_deg=place[1])
        if result.sources and (cause := why_unplaced(result)):
            causes[cause] += 1
        for bearing in bearings_of(result):
            is_empty = False
            yield bearing
    if causes:
        cause = causes.most_common(1)[0][0]
        if is_empty and cause == "no place":
            raise ValueError(f"{path} does not say where it was logged; give --place LAT,LON")
        complain(f"{path}: left out {causes.total()} results, mostly for this: {cause}")


def read_bearings(
    path: Path,
    complain: Callable[[str], None],
    std_deg: float,
    declination_deg: float | None = None,
    place: tuple[float, float] | None = None,
) -> Iterator[Bearing]:
    """Read a log of ours, krakensdr_doa's, or a table, in order of time where it has any."""
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise ValueError(f"{path} must be a file, since it is read twice; save the pipe's text")
    if is_result_log(path):
        return _from_our_log(path, place, complain)
    if is_kraken_log(path):
        return read_kraken_log(path, std_deg, complain)
    rows = read_table(path, std_deg, declination_deg, complain)
    is_timed = all(row.time is not None for row in rows)
    return iter(sorted(rows, key=lambda row: row.time or 0) if is_timed else rows)
