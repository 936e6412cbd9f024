"""A stream's time is either UTC, or the seconds since its radio was switched on."""

EARLIEST_DATE = 315_964_800.0  # GPS began in 1980, and no radio stays on for ten years
_LATEST_DATE = 1e10  # the year 2286


def is_date(time: float | None) -> bool:
    return time is not None and EARLIEST_DATE <= time < _LATEST_DATE
