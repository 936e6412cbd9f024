"""Results as a table for people."""

from ..model.result import Result, Source
from ..model.troubles import troubles

HEADER = (
    f"{'sample':>10} {'MHz':>10} {'#':>2} {'azimuth':>8} {'+/-':>5} {'elevation':>9} {'+/-':>5} "
    f"{'bearing':>8} {'SNR dB':>7} {'fit':>5}\n"
)


def _window_notes(result: Result) -> list[str]:
    """Return what only some results have. Each note names itself, so the header never changes."""
    notes = []
    if result.bandwidth_hz is not None:
        notes.append(f"{result.bandwidth_hz / 1e3:.1f} kHz wide")
    if result.sample_count is not None:
        notes.append(f"{result.sample_count} samples long")
    if result.station is not None:
        notes.append(f"from {result.station}")
    if result.latitude_deg is not None and result.longitude_deg is not None:
        notes.append(f"at {result.latitude_deg:.5f}, {result.longitude_deg:.5f}")
    if result.heading_deg is not None:
        notes.append(f"heading {result.heading_deg:.1f}")
    return notes + troubles(result)


def _source_notes(source: Source) -> list[str]:
    return ["ambiguous"] * source.ambiguous + [f"track {source.track_id}"] * (
        source.track_id is not None
    )


def _line(start: str, notes: list[str]) -> str:
    text = "  ".join([start, *notes])
    return "".join(letter if letter.isprintable() else " " for letter in text) + "\n"


def rows(result: Result) -> str:
    window, notes = (
        f"{result.sample_offset:>10} {result.frequency_hz / 1e6:>10.4f}",
        _window_notes(result),
    )
    if not result.sources:
        words = "no source" if result.status == "ok" else result.status
        return _line(f"{window}    {words}", [note for note in notes if note != words])
    return "".join(
        _line(
            f"{window if index == 0 else '':21} {index:>2} {s.azimuth_deg:8.2f} "
            f"{s.azimuth_std_deg:5.2f} {s.elevation_deg:9.2f} {s.elevation_std_deg:5.2f} "
            f"{s.bearing_deg:8.2f} {s.snr_db:7.1f} {s.fit:5.2f}",
            _source_notes(s) + notes * (index == 0),
        )
        for index, s in enumerate(result.sources)
    )
