"""Replays a recording."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from gnuradio import gr

from ..formats.files import FilePath, as_path
from ..formats.sigmf_reader import open_sigmf
from ..model.array import Array
from ..streams.clock import Mark
from .support.guards import WORK_DONE, ends_on_error
from .support.tags import write_mark


class sigmf_source(gr.sync_block):
    """Gives each channel of a SigMF recording, with its times, retunes and gaps as tags.

    It does not pace itself: for real time, put a Throttle on any one output.

    Parameters
    ----------
    path : path
    repeat : bool
    channels : int, optional
        Raise unless the recording has so many.
    """

    def __init__(
        self, path: FilePath, repeat: bool = False, *, channels: int | None = None
    ) -> None:
        self._recording, self._repeat = open_sigmf([as_path("path", path)]), repeat
        found = self._recording.channels
        if channels not in (None, found):
            raise ValueError(f"channels must be {found}, as in {path}, not {channels!r}")
        gr.sync_block.__init__(self, "sigmf_source", None, [np.complex64] * found)
        self._position, self._marks = 0, deque(self._recording.marks)

    @property
    def array(self) -> Array | None:
        """The geometry that the recording holds, if any."""
        return self._recording.array

    @property
    def frequency(self) -> float | None:
        """The recording's first frequency, if it has one."""
        return self._recording.frequency

    @ends_on_error
    def work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        recording, written = self._recording, self.nitems_written(0)
        if self._position == recording.length:
            if not self._repeat:
                return WORK_DONE
            self._position, self._marks = 0, deque([Mark(0, gap=True), *recording.marks])
        count = min(len(outputs[0]), recording.length - self._position)
        marks, end = self._marks, self._position + count
        while marks and marks[0].offset < end + marks[0].ends_burst:
            mark = marks.popleft()
            offset = written + mark.offset - self._position
            write_mark(self, len(outputs), mark._replace(offset=offset))
        for output, row in zip(outputs, recording.read(self._position, count)):
            output[:count] = row
        self._position = end
        return count
