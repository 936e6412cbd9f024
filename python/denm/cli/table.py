"""Results as a table for people."""

from ..model.result import Result

HEADER = (
    f"{'sample':>10} {'MHz':>10} {'#':>2} {'azimuth':>8} {'+/-':>5} {'elevation':>9} {'+/-':>5} "
    f"{'bearing':>8} {'SNR dB':>7} {'fit':>5}\n"
)


def rows(result: Result) -> str:
    window = f"{result.sample_offset:>10} {result.frequency_hz / 1e6:>10.4f}"
    if not result.sources:
        return f"{window}    {'no source' if result.status == 'ok' else result.status}\n"
    return "".join(
        f"{window if index == 0 else '':21} {index:>2} {s.azimuth_deg:8.2f} "
        f"{s.azimuth_std_deg:5.2f} {s.elevation_deg:9.2f} {s.elevation_std_deg:5.2f} "
        f"{s.bearing_deg:8.2f} {s.snr_db:7.1f} {s.fit:5.2f}{'  ambiguous' * s.ambiguous}\n"
        for index, s in enumerate(result.sources)
    )
