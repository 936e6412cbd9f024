"""The results that are still current: one for a channel, or one for each emission of a scan."""

from typing import Generic, TypeVar

from ..model.result import Result

_MOST_EMISSIONS = 128
Note = TypeVar("Note")


def covers(result: Result, frequency: float, least_width: float = 0.0) -> bool:
    width = max(result.bandwidth_hz or 0.0, least_width)
    return 2 * abs(result.frequency_hz - frequency) <= width


def _numbers(result: Result) -> set[int]:
    return {source.track_id for source in result.sources if source.track_id}


def _replaces(new: Result, old: Result) -> bool:
    if new.bandwidth_hz is None or old.bandwidth_hz is None:
        return True
    if (numbers := _numbers(new)) and numbers == _numbers(old):  # it has hopped
        return True
    return covers(new, old.frequency_hz) and covers(old, new.frequency_hz)


class Latest(Generic[Note]):
    """Holds each result with sources until its time is up, or its channel has other news.

    An empty result is no such news, so that a short burst stays to be seen. A fault is.
    One thread may add while others read.
    """

    def __init__(self) -> None:
        self._held: list[tuple[Result, Note, float]] = []

    def add(self, result: Result, note: Note, now: float, hold: float) -> None:
        if result.sources or result.status != "ok":
            kept = [held for held in self._held if held[2] > now and not _replaces(result, held[0])]
            if len(kept) >= _MOST_EMISSIONS:
                kept.remove(min(kept, key=lambda held: held[0].sources[0].snr_db))
            self._held = kept + [(result, note, now + hold)] * bool(result.sources)

    def at(self, now: float) -> list[tuple[Result, Note]]:
        """Return the current results, each with its note, the strongest first."""
        current = [(result, note) for result, note, until in self._held if until > now]
        return sorted(current, key=lambda held: -held[0].sources[0].snr_db)
