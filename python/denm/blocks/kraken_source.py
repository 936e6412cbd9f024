"""KrakenSDR, through its Heimdall server."""

import queue
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..formats import heimdall
from ..model import checks
from ..network.heimdall_client import ControlClient, DataClient, Frame
from ..network.heimdall_status import ReceiverStatus
from .support.guards import Complaints, ends_on_error, listen, outlive_senders, output_port
from .support.internals import to_pmt
from .support.messages import to_settings
from .support.tags import CLIPPED, add_tag, write_mark

_WAIT = 0.05  # seconds in one call, so that stop() gets its turn


class kraken_source(gr.sync_block):
    """Gives the calibrated samples of a Heimdall whose ``out_data_iface_type`` is ``eth``.

    Each gap is tagged with time, rate and frequency. Port ``status`` says why samples stop,
    which channels clip, and where the tuning is not what was asked for. Port ``receiver`` gives
    the same as a dict, with the settings. Port ``command`` takes ``frequency`` and ``gain_db``.

    Parameters
    ----------
    host, data_port, control_port
        Where Heimdall listens. The control port is used only to set a frequency or a gain.
    channels : int
        5, or 4 for KerberosSDR.
    frequency : float, optional
        Hertz. None leaves the receiver as it is.
    gain_db : float or one for each channel, optional
        One of the tuner's 29 steps from 0 to 49.6.
    timeout : float
        Seconds of silence after which the connection is made anew.
    """

    def __init__(
        self,
        host: str = "127.0.0.1",
        data_port: int = 5000,
        control_port: int = 5001,
        *,
        channels: int = 5,
        frequency: float | None = None,
        gain_db: float | Sequence[float] | None = None,
        timeout: float = 30.0,
    ) -> None:
        if not (isinstance(host, str) and host.strip()):
            raise ValueError(f"host must be a name or an address, not {host!r}")
        self._host, self._timeout = host.strip(), checks.number("timeout", timeout, 0.1, 3600)
        self._data_port = checks.whole("data_port", data_port, 1, 65535)
        self._control_port = checks.whole("control_port", control_port, 1, 65535)
        self._channels = checks.whole("channels", channels, 1, heimdall.MOST_CHANNELS)
        gr.sync_block.__init__(self, "kraken_source", None, [np.complex64] * self._channels)
        self._complain = Complaints("kraken_source", again_after=30)
        self._publish_status = output_port(self, "status")
        self._publish_receiver = output_port(self, "receiver")
        listen(self, "command", self._obey)
        outlive_senders(self)
        self._status, self._clipped = "", 0
        self._wanted: dict[bytes, bytes] = {}
        self._new_clients()
        self._ask(frequency, gain_db)

    def _new_clients(self) -> None:
        host, timeout = self._host, self._timeout
        self._state = state = ReceiverStatus(self._report)
        self._data = DataClient(
            host, self._data_port, timeout, state.add_data_trouble, self._channels
        )
        self._control = ControlClient(host, self._control_port, timeout, state.add_control_trouble)
        self._frame: Frame | None = None
        self._sent, self._has_streamed = 0, False

    def set_frequency(self, frequency: float | None) -> None:
        """Retune. Samples pause for some seconds while Heimdall calibrates."""
        self._ask(frequency=frequency)

    def set_gain_db(self, gain_db: float | Sequence[float] | None) -> None:
        self._ask(gain_db=gain_db)

    def _obey(self, message: Any) -> None:
        self._ask(**to_settings(message, ("frequency", "gain_db")))

    def _ask(self, frequency: Any = None, gain_db: Any = None) -> None:
        requests = [] if frequency is None else [heimdall.frequency_request(frequency)]
        requests += [] if gain_db is None else [heimdall.gain_request(gain_db, self._channels)]
        for request in requests:
            self._wanted[request[:4]] = request
            self._control.request(request)

    def _report(self, state: dict[str, Any]) -> None:
        self._publish_receiver(to_pmt(state))
        if (status := state["status"]) != "ok":
            self._complain(status)
        if status != self._status:
            self._status = status
            self._publish_status(pmt.cons(pmt.intern("status"), pmt.intern(status)))

    def start(self) -> bool:
        self._data.start()
        self._control.start()
        return True

    def stop(self) -> bool:
        self._data.stop()
        self._control.stop()
        unsent = self._control.unanswered()
        self._new_clients()
        for request in unsent:
            self._control.request(request)
        return True

    def _begin(self, frame: Frame) -> None:
        header, offset = frame.header, self.nitems_written(0)
        if frame.is_first and self._has_streamed:  # a restarted Heimdall has forgotten
            for request in list(self._wanted.values()):
                if not header.confirms(request):
                    self._control.request(request)
        if frame.after_gap:
            write_mark(self, self._channels, header.mark(offset))
        if header.clipped or self._clipped:  # a 0 says that it has ended
            add_tag(self, self._channels, offset, CLIPPED, pmt.from_long(header.clipped))
        self._clipped = header.clipped
        self._state.add_frame(header, list(self._wanted.values()))
        self._frame, self._sent, self._has_streamed = frame, 0, True

    @ends_on_error
    def work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        if (frame := self._frame) is None:
            try:
                self._begin(frame := self._data.frames.get(timeout=_WAIT))
            except queue.Empty:
                self._state.repeat()
                return 0
        samples = frame.samples[:, self._sent : self._sent + len(outputs[0])]
        for output, row in zip(outputs, samples):
            output[: len(row)] = row
        self._sent += samples.shape[1]
        if self._sent == frame.header.samples:
            self._frame = None
        return samples.shape[1]
