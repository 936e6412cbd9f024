"""What is known of a stream's time, rate and frequency, and where it is broken."""

from fractions import Fraction
from typing import NamedTuple


class Mark(NamedTuple):
    """News about a stream, which holds from sample `offset` on. None is no news."""

    offset: int
    time: Fraction | None = None
    """Exact, because a float cannot count samples since 1970."""
    rate: float | None = None
    frequency: float | None = None
    gap: bool = False
    """Samples are missing before this one, whatever the time says."""
    ends_burst: bool = False
    """The sample before this one was the last of a burst."""
    clipped: int | None = None
    """Bit m is set while channel m clips."""


class Clock:
    """Follows a stream's marks. A `rate` that is given here overrides theirs."""

    def __init__(self, rate: float | None = None, frequency: float | None = None) -> None:
        self.rate, self.frequency = rate, frequency
        self.clipped = 0
        self._is_rate_fixed = rate is not None
        self._anchor: tuple[int, Fraction, float] | None = None

    def exact_time(self, offset: int) -> Fraction | None:
        if self._anchor is None:
            return None
        start, time, _ = self._anchor
        if offset == start:
            return time
        return None if self.rate is None else time + (offset - start) / Fraction(self.rate)

    def time(self, offset: float) -> float | None:
        if self._anchor is None or self.rate is None:
            return None
        return self._anchor[2] + (offset - self._anchor[0]) / self.rate

    def apply(self, mark: Mark) -> bool:
        """Take in a mark. Return whether the stream is broken there: a gap or a retune."""
        self.clipped = self.clipped if mark.clipped is None else mark.clipped
        expected, rate = self.exact_time(mark.offset), self.rate
        is_retune = mark.frequency not in (None, self.frequency)
        is_resampled = not self._is_rate_fixed and mark.rate not in (None, rate)
        if mark.time is not None:
            is_gap = expected is None or rate is None or abs(mark.time - expected) * rate > 0.5
        else:
            # A radio without a clock repeats its rate after an overflow.
            is_gap = mark.rate is not None and not (is_retune or is_resampled)
        is_gap = is_gap or mark.gap
        if is_gap or is_retune or is_resampled:
            time = mark.time if mark.time is not None or is_gap else expected
            self._anchor = None if time is None else (mark.offset, time, float(time))
            self.rate = mark.rate if is_resampled else rate
            self.frequency = mark.frequency if is_retune else self.frequency
            return True
        return False

    def state(self, offset: int) -> Mark:
        """Return a mark that says everything known at this sample."""
        return Mark(
            offset, self.exact_time(offset), self.rate, self.frequency, clipped=self.clipped or None
        )
