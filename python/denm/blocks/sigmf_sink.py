"""Records M streams as one SigMF recording."""

import contextlib
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..formats.array_file import load_array
from ..formats.calibration_file import Calibration, as_calibration
from ..formats.files import FilePath, as_path
from ..formats.response_file import Response, as_response
from ..formats.sigmf_writer import SigmfWriter, check_writable
from ..model import checks
from ..model.array import Array
from ..model.positions import Position
from ..streams.clock import Clock, Mark
from .support.fast_sink import FastSink
from .support.guards import Complaints, ends_on_error, log, outlive_senders
from .support.position_messages import to_position
from .support.senders import Inbox
from .support.tags import UntaggedRetunes, read_marks

_MOST_EARLY = 256  # positions that are kept until the first sample comes


class sigmf_sink(FastSink):
    """Writes NAME.sigmf-data and NAME.sigmf-meta, with the geometry, times, retunes and gaps.

    Port ``position`` takes the output of `station`, and records the place and the heading.
    If the disk fills, the recording ends at a whole sample and the flowgraph runs on.

    Parameters
    ----------
    path : path
    array : Array
    frequency : float, optional
        Hertz, unless the stream has ``rx_freq`` tags.
    sample_rate : float, optional
        Overrides the ``rx_rate`` tag.
    heading_deg : float, optional
    calibration : Calibration or path, optional
    response : Response or path, optional
        Stored beside the samples, which stay raw.
    overwrite : bool
        Without it, an existing recording raises FileExistsError.
    """

    def __init__(
        self,
        path: FilePath,
        array: Array | str,
        frequency: float | None = None,
        sample_rate: float | None = None,
        *,
        heading_deg: float | None = None,
        calibration: Calibration | FilePath | None = None,
        response: Response | FilePath | None = None,
        overwrite: bool = False,
    ) -> None:
        self._path, self._array, self._overwrite = (
            as_path("path", path),
            load_array(array),
            overwrite,
        )
        check_writable(self._path, overwrite)
        self._clock = Clock(
            None if sample_rate is None else checks.positive("sample_rate", sample_rate),
            None if frequency is None else checks.positive("frequency", frequency),
        )
        self._heading_deg = (
            None if heading_deg is None else checks.number("heading_deg", heading_deg)
        )
        self._calibration, self._response = as_calibration(calibration), as_response(response)
        if self._response and len(self._response.array) != len(self._array):
            raise ValueError(
                f"response must have the array's {len(self._array)} channels, "
                f"not {len(self._response.array)}"
            )
        FastSink.__init__(self, len(self._array))
        self._complain = Complaints("sigmf_sink")
        self._writer: SigmfWriter | None = None
        self._retunes = UntaggedRetunes()
        self._position, self._has_failed = 0, False
        self._early: deque[Position] = deque(maxlen=_MOST_EARLY)
        self._inbox = Inbox(self, "position", self._take_position)
        outlive_senders(self)

    def set_frequency(self, frequency: float) -> None:
        """Say that the tuner has moved, where the radio sends no tag."""
        self._retunes.add(frequency)

    @contextlib.contextmanager
    def _ending_on_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._has_failed = True
            log.error("sigmf_sink: the recording %s ends here: %s", self._path, error)

    def _take_position(self, message: Any) -> None:
        if self._writer is None:
            self._early.append(to_position(message))
        elif not self._has_failed:
            with self._ending_on_failure():
                self._writer.add_position(to_position(message))

    def _write(self, inputs: Sequence[np.ndarray], begin: int, end: int) -> None:
        if begin == end:
            return
        if self._writer is None:  # not before now, when the first tags are known
            self._writer = SigmfWriter(
                self._path,
                self._array,
                self._clock.state(self._position + begin),
                overwrite=self._overwrite,
                heading_deg=self._heading_deg,
                calibration=self._calibration,
                response=self._response,
            )
            while self._early:
                self._writer.add_position(self._early.popleft())
        self._writer.write([stream[begin:end] for stream in inputs])

    def _record(self, inputs: Sequence[np.ndarray]) -> None:
        start, length, done = self.nitems_read(0), len(inputs[0]), 0
        marks = self._retunes.take(start) + read_marks(self, start, start + length, self._complain)
        if start != self._position:  # the flowgraph was started afresh
            marks.insert(0, Mark(start, gap=True))
        self._position = start
        for mark in marks:
            self._write(inputs, done, mark.offset - start)
            done, is_break = mark.offset - start, self._clock.apply(mark)
            if self._writer and mark.ends_burst:
                self._writer.end_burst()
            if self._writer and is_break:
                self._writer.start_capture(self._clock.state(mark.offset))
            if self._writer:
                self._writer.set_clipped(self._clock.clipped)
        self._write(inputs, done, length)
        self._position += length

    @ends_on_error
    def work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        if not self._has_failed:
            with self._ending_on_failure():
                self._record(inputs)
        return len(inputs[0])

    def stop(self) -> bool:
        self._inbox.empty()
        if self._writer and not self._has_failed:
            with self._ending_on_failure():
                self._writer.flush()
        return FastSink.stop(self)
