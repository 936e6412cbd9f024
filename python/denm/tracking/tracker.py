"""Gives each emitter a number that it keeps."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..model import checks
from ..model.result import Result, Source, TrackedSource
from .track import Emission, Track

_MOST_TRACKS, _MOST_STATIONS = 256, 64
_VAGUEST_DEG = 30.0  # on the sky: such a direction would fit every track
_CHANNEL_HZ = 5e3  # the width taken for a result that states none
# Logs of likelihood ratios.
_LEAST_EVIDENCE, _CONFIRMING, _CLEAR_LEAD = 1.0, 6.0, 2.0
# A newcomer gets only what no confirmed track on its channel explains, so none is doubled.
_ODDS = {
    ("confirmed", "stays"): 10,
    ("new", "stays"): 3,
    ("confirmed", "hops"): 2,
    ("new", "hops"): 0,
}
_LEAST_SIGHTINGS, _MOST_CONFUSIONS = 3, 4
_LONGEST_CROSSING = 3.0  # seconds
_MOST_DISORDER = 5.0  # seconds: a longer step back is a clock that was set, or a replay
# Without a time or a sample rate, these stand in, and tracks are held longer to be safe.
_SECONDS_A_WINDOW, _SCANNER_RATE, _UNTIMED_HOLDS = 0.1, 2.4e6, 10


class Tracker:
    """Numbers the sources of successive results, from 1. A number is never given out twice.

    Parameters
    ----------
    hold_seconds : float
        How long a silent emitter keeps its number.
    sample_rate : float, optional
        Times the results that have no `time`, by their `sample_offset`.
    """

    def __init__(self, hold_seconds: float = 30.0, *, sample_rate: float | None = None) -> None:
        self._hold = checks.number("hold_seconds", hold_seconds, 0.01, 86400)
        self._rate = None if sample_rate is None else checks.positive("sample_rate", sample_rate)
        self._views: dict[str | None, _View] = {}
        self._numbers = itertools.count(1)

    def update(self, result: Result) -> Result:
        """Return the result with a `track_id` on each source, which is None until confirmed."""
        if not isinstance(result, Result):
            raise ValueError(f"result must be a denm.Result, not a {type(result).__name__}")
        view = self._views.pop(result.station, None) or _View(self._numbers)
        self._views[result.station] = view
        if len(self._views) > _MOST_STATIONS:
            del self._views[next(iter(self._views))]
        time, is_guessed = view.time_of(result, self._rate)
        if not result.sources:
            return result
        view.forget_before(time - self._hold * (_UNTIMED_HOLDS if is_guessed else 1))
        count, start = result.sample_count, result.sample_offset
        samples = None if count is None else (start, start + count)
        emission = Emission(time, result.frequency_hz, result.bandwidth_hz or _CHANNEL_HZ, samples)
        usable = {i: s for i, s in enumerate(view.steadied(result, time)) if _has_direction(s)}
        numbers = dict(zip(usable, view.follow(list(usable.values()), emission)))
        sources = (TrackedSource.of(s, numbers.get(i)) for i, s in enumerate(result.sources))
        return result._replace(sources=tuple(sources))


def _has_direction(source: Source) -> bool:
    return (
        all(abs(value) < 1e6 for value in source)
        and source.azimuth_std_deg * math.cos(math.radians(source.elevation_deg)) < _VAGUEST_DEG
    )


class _View:
    """The tracks as one station sees them, on a clock that only moves on."""

    def __init__(self, numbers: Iterator[int]) -> None:
        self._numbers = numbers
        self._tracks: list[Track] = []
        self._now, self._shift, self._timed_by = 0.0, 0.0, ""
        self._heading: float | None = None
        self._unsteady_since: float | None = None

    def time_of(self, result: Result, rate: float | None) -> tuple[float, bool]:
        """Return the result's time, and whether the length of a second is only a guess."""
        length = result.sample_count or result.snapshots or 0
        if result.time is not None and abs(result.time) < 1e15:
            timed_by, time = "clock", result.time
        elif rate or result.sample_count is not None:
            timed_by, time = (
                "samples",
                (result.sample_offset + length / 2) / (rate or _SCANNER_RATE),
            )
        else:
            timed_by, time = "count", self._now - self._shift + _SECONDS_A_WINDOW
        if timed_by != self._timed_by or time + self._shift < self._now - _MOST_DISORDER:
            self._timed_by, self._shift = timed_by, self._now + _SECONDS_A_WINDOW - time
            for track in self._tracks:
                track.forget_samples()
        self._now = max(self._now, time + self._shift)
        return time + self._shift, timed_by != "clock" and not rate

    def forget_before(self, time: float) -> None:
        self._tracks = [track for track in self._tracks if track.seen >= time]
        if len(self._tracks) > _MOST_TRACKS:
            self._tracks.sort(key=lambda track: (track.number is None, -track.seen))
            # Leave room for newcomers to be confirmed in.
            del self._tracks[_MOST_TRACKS * 3 // 4 :]

    def steadied(self, result: Result, time: float) -> tuple[Source, ...]:
        """Return the sources. While a station has lost its heading, the last one stands in."""
        first = result.sources[0]
        heading = first.bearing_deg + first.azimuth_deg
        if not math.isfinite(heading):
            return result.sources
        if result.heading_deg is None and result.position_status not in (None, "ok"):
            self._heading = held = heading if self._heading is None else self._heading
            if self._unsteady_since is None:
                self._unsteady_since = time
            return tuple(s._replace(bearing_deg=held - s.azimuth_deg) for s in result.sources)
        if self._unsteady_since is not None and self._heading is not None:
            for track in self._tracks:
                if track.seen >= self._unsteady_since:
                    track.turn(heading - self._heading)
        self._heading, self._unsteady_since = heading, None
        return result.sources

    def follow(self, sources: list[Source], emission: Emission) -> list[int | None]:
        """Share the sources out among the tracks, and return the number of each."""
        tracks, evidence, scores = self._candidates(sources, emission)
        pairs = zip(*linear_sum_assignment(scores, maximize=True)) if tracks else ()
        owners = {i: j for j, i in pairs if scores[j][i] > 0}
        idle = [j for j in range(len(tracks)) if j not in owners.values()]
        heard = []
        for i, source in enumerate(sources):
            if (j := owners.get(i)) is None:
                self._tracks.append(track := Track(source, emission))
            else:
                track, least = tracks[j], evidence[j][i] - _CLEAR_LEAD
                rivals = [tracks[k] for k in idle if tracks[k].number and evidence[k][i] > least]
                self._take(track, source, emission, [r for r in rivals if r in self._tracks])
                if track.number is None:
                    self._weigh(track, evidence[j][i], emission)
            heard.append(track)
        for track, other in itertools.permutations(heard, 2):
            if other.number and other.number not in track.companions:
                track.companions.append(other.number)
        return [None if track.is_in_doubt else track.number for track in heard]

    def _take(self, track: Track, source: Source, emission: Emission, rivals: list[Track]) -> None:
        """Give a track a source, which its `rivals` got none of and explain nearly as well."""
        rivals = [rival for rival in rivals if emission.time - rival.seen < _LONGEST_CROSSING]
        # Where two cross, a source may be either or a blend of both. Each then holds its course.
        if not any(map(track.is_crossing, rivals)):
            track.steer(source, emission.time)
            for rival in rivals:
                self._merge_if_doubled(track, rival, emission)
        track.hear(emission)

    def _merge_if_doubled(self, track: Track, rival: Track, emission: Emission) -> None:
        """Outliers can start a second track on one emitter. The older number then stays."""
        if not (track.number and rival.number) or track.has_overlapped(rival):
            return
        if track.is_on(emission) == rival.is_on(emission):
            rival.confusions += 1
        if rival.confusions >= _MOST_CONFUSIONS:
            track.number, track.confusions = min(track.number, rival.number), 0
            self._tracks.remove(rival)

    def _candidates(
        self, sources: list[Source], emission: Emission
    ) -> tuple[list[Track], list[list[float]], np.ndarray]:
        """Return the tracks that may own a source, and their evidence and score for each."""
        tracks, evidence, scores, time = [], [], [], emission.time
        for track in self._tracks:
            is_hop = not track.is_on(emission)
            if is_hop and not track.could_hop_to(emission):
                continue
            row = [
                track.evidence(source, time)
                if not is_hop or track.is_close_enough_to_hop(source, time)
                else 0.0
                for source in sources
            ]
            if any(value > _LEAST_EVIDENCE for value in row):
                odds = _ODDS["confirmed" if track.number else "new", "hops" if is_hop else "stays"]
                recency = 1 / (1 + abs(time - track.seen))  # who spoke last likely speaks on
                tracks.append(track)
                evidence.append(row)
                scores.append(
                    [(value + odds + recency) * (value > _LEAST_EVIDENCE) for value in row]
                )
        return tracks, evidence, np.array(scores)

    def _weigh(self, track: Track, evidence: float, emission: Emission) -> None:
        """Confirm a track once luck cannot explain it: the more strays, the more luck can."""
        strays = sum(other.number is None and other.is_on(emission) for other in self._tracks)
        track.support = max(track.support + evidence - 1.5 * math.log(strays or 1), 0.0)
        is_proven = track.sightings >= _LEAST_SIGHTINGS and track.support >= _CONFIRMING
        if is_proven and not track.is_in_doubt:
            track.number = next(self._numbers)
