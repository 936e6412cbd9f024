"""Replays a recording."""

from collections import deque
from collections.abc import Sequence

import numpy as np
import pmt
from gnuradio import gr

from ..formats.files import FilePath, as_path
from ..formats.opening import open_recording
from ..formats.recording import Recording
from ..formats.response_file import Response
from ..model.array import Array
from ..model.calibration import Calibration
from ..model.positions import Position
from ..streams.clock import Clock, Mark
from .support.guards import WORK_DONE, ends_on_error, log, output_port
from .support.internals import FastCalls
from .support.position_messages import position_message
from .support.tags import write_mark

_NO_POSITIONS = Position(None, status="the recording has no positions")


class sigmf_source(FastCalls, gr.sync_block):
    """Gives each channel of a recording, with its times, retunes and gaps as tags.

    Port ``position`` gives the recorded place and heading, for a `station` whose source is
    ``"port"``. The block does not pace itself: for real time, put a Throttle on any one output.

    Parameters
    ----------
    path : path
        SigMF, or any other single file that `denm estimate` reads without flags.
    repeat : bool
    channels : int, optional
        Raise unless the recording has so many.
    """

    def __init__(
        self, path: FilePath | Recording, repeat: bool = False, *, channels: int | None = None
    ) -> None:
        recording = path if isinstance(path, Recording) else open_recording([as_path("path", path)])
        if recording.holds_covariances:
            raise ValueError(f"{recording.name} must hold samples, not covariances")
        if channels not in (None, found := recording.channels):
            raise ValueError(f"channels must be {found}, as in {recording.name}, not {channels!r}")
        gr.sync_block.__init__(self, "sigmf_source", None, [np.complex64] * found)
        self._recording, self._repeat = recording, repeat
        self._publish = output_port(self, "position")
        self._rewind()

    @property
    def array(self) -> Array | None:
        """The geometry that the recording holds, if any."""
        return self._recording.array

    @property
    def frequency(self) -> float | None:
        """The recording's first frequency, if it has one."""
        return self._recording.frequency

    @property
    def heading_deg(self) -> float:
        """The heading that it was recorded with, or 0. Those of a drive are on ``position``."""
        return self._recording.heading_deg or 0.0

    @property
    def calibration(self) -> Calibration | None:
        """For the direction finder: the samples come out raw."""
        return self._recording.calibration

    @property
    def response(self) -> Response | None:
        """For the direction finder, too."""
        return self._recording.response

    def _rewind(self, *marks: Mark) -> None:
        self._position, self._marks = 0, deque([*marks, *self._recording.marks])
        self._clock, self._unsent = Clock(), deque(self._recording.track or [_NO_POSITIONS])
        self._sent_until = -np.inf

    def start(self) -> bool:
        recording = self._recording
        is_heard = not pmt.is_null(self.message_subscribers(pmt.intern("position")))
        positions = [*recording.track, *(position for _, position in recording.steps)]
        if len({p.heading_deg for p in positions}) > 1 and not (is_heard and recording.track):
            log.warning(
                "sigmf_source: the heading changes in %s, so bearings are true only from a "
                "station block on port position, and only if the sample rate is known",
                recording.name,
            )
        if len(recording.apertures) > 1:
            log.warning(
                "sigmf_source: the geometry or the tilt changes in %s, which only "
                "`denm estimate` follows",
                recording.name,
            )
        return True

    def _send_positions(self, time: float | None) -> None:
        """Send those up to the first one after this time, which interpolation needs."""
        while self._unsent and self._sent_until <= (-np.inf if time is None else time):
            position = self._unsent.popleft()
            self._sent_until = position.time or 0.0
            self._publish(position_message(position))

    @ends_on_error
    def work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        recording, written = self._recording, self.nitems_written(0)
        if self._position == recording.length:
            if not self._repeat:
                return WORK_DONE
            self._rewind(Mark(0, gap=True))
        count = min(len(outputs[0]), recording.length - self._position)
        marks, end = self._marks, self._position + count
        while marks and marks[0].offset < end + marks[0].ends_burst:
            mark = marks.popleft()
            self._clock.apply(mark)
            offset = written + mark.offset - self._position
            write_mark(self, len(outputs), mark._replace(offset=offset))
        self._send_positions(self._clock.time(end))
        for output, row in zip(outputs, recording.read(self._position, count)):
            output[:count] = row
        self._position = end
        return count
