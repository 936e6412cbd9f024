"""From a block's inputs to windows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...streams.windows import Window, Windows
from .guards import Complaints
from .tags import read_marks


class Intake:
    """Feeds a block's samples and tags to `Windows`."""

    def __init__(self, block: Any, windows: Windows) -> None:
        self._block, self.windows = block, windows
        self._complain = Complaints(type(block).__name__)
        self._tags_read, self._must_restart = 0, False

    def restart_window(self) -> None:
        """Safe from any thread."""
        self._must_restart = True

    def _read_tags(self, length: int) -> None:
        start = self._block.nitems_read(0)
        if start != self.windows.position:  # the flowgraph was started afresh
            self.windows.rewind(start)
            self._tags_read = start
        if self._must_restart:
            self._must_restart = False
            self.windows.restart()
        if start + length > self._tags_read:
            marks = read_marks(self._block, self._tags_read, start + length, self._complain)
            self.windows.expect(marks)
            self._tags_read = start + length

    def take(self, inputs: Sequence[np.ndarray], most: int) -> tuple[list[Window], int]:
        """Return at most so many finished windows, and the samples to consume."""
        length = min(map(len, inputs))
        self._read_tags(length)
        return self.windows.feed([inputs[0][:length], *inputs[1:]], most)

    def skip(self, length: int) -> None:
        self._read_tags(length)
        self.windows.skip(length)
