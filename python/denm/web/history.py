"""What the page has been told so far, within fixed limits."""

import itertools
from collections import deque
from typing import Any


class History:
    """The latest items of a sequence. Each reader keeps its own count of those it has seen."""

    def __init__(self, most: int) -> None:
        self.most, self.count = most, 0
        self._items: deque[Any] = deque(maxlen=most)

    def add(self, item: Any) -> None:
        self._items.append(item)
        self.count += 1

    def clear(self) -> None:
        self._items.clear()

    def after(self, seen: int) -> list[Any]:
        return list(itertools.islice(reversed(self._items), self.count - seen))[::-1]


class Allowance:
    """Grants so many turns a second, and saves up for two seconds, since radios send in frames."""

    def __init__(self, per_second: float) -> None:
        self._rate, self._left, self._time = per_second, 0.0, -float("inf")

    def take(self, now: float) -> bool:
        self._left = min(self._left + (now - self._time) * self._rate, 2 * self._rate)
        self._time, is_granted = now, self._left >= 1
        self._left -= is_granted
        return is_granted
