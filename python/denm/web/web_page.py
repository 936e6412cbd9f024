"""The live page as a block."""

import functools
import socket
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..blocks.support import guards
from ..blocks.support.fast_sink import FastSink
from ..blocks.support.fix_messages import to_situation
from ..blocks.support.guards import Complaints, ends_on_error, listen, output_port
from ..blocks.support.internals import to_pmt
from ..blocks.support.messages import has_sources, to_result
from ..blocks.support.position_messages import to_position
from ..blocks.support.tags import UntaggedRetunes, read_marks
from ..formats.files import FilePath, as_path
from ..model import checks
from .access import Access
from .addresses import links, listening_socket
from .controls import TUNE, WATCH, Command, Controls
from .health import TOPICS
from .history import Allowance
from .spectra import Spectra
from .tiles import open_tiles
from .view import View
from .waterfall import ROWS_A_SECOND, Power

Handler = Callable[[Any], None]

# No eye follows more than these in a second, and each costs the flowgraph time.
_EMISSIONS, _WINDOWS, _EMPTY_RESULTS, _POSITIONS = 200, 40, 10, 50
_SAMPLE_COUNT = pmt.intern("sample_count")
_LONGEST_TITLE = 200  # characters


def _at_most(per_second: float, handler: Handler) -> Handler:
    allowance = Allowance(per_second)
    return lambda message: handler(message) if allowance.take(time.monotonic()) else None


def _thinned(handler: Handler) -> Handler:
    """Ration each kind of result apart, so that a stream of empty ones cannot hide a burst."""
    emission, window, empty = (_at_most(n, handler) for n in (_EMISSIONS, _WINDOWS, _EMPTY_RESULTS))

    def take(message: Any) -> None:
        if not has_sources(message):
            empty(message)
        else:
            (emission if pmt.dict_has_key(message, _SAMPLE_COUNT) else window)(message)

    return take


def _handlers(view: View) -> dict[str, Handler]:
    def add_power(message: Any) -> None:
        view.add_power(Power.from_dict(pmt.to_python(message)))

    return {
        "power": _at_most(3 * ROWS_A_SECOND, add_power),
        "position": _at_most(_POSITIONS, lambda m: view.add_position(to_position(m))),
        "doa": _thinned(lambda m: view.add_result(to_result(m))),
        "fixes": lambda m: view.set_situation(to_situation(m)),
        "receiver": lambda m: view.add_receiver(pmt.to_python(m)),
        "calibration": lambda m: view.add_calibration(pmt.to_python(m)),
        "status": lambda m: view.add_status(pmt.to_python(m)),
    }


def _server_class() -> Any:
    try:
        from .server import PageServer
    except ImportError as error:
        raise ImportError(f"{error}: the page needs pip's aiohttp and XStatic-Leaflet") from None
    return PageServer


class web_page(FastSink):
    """Serves a page with a waterfall, the emitters, the sky and a map, and prints its address.

    Every port is optional. The inputs are ``doa``, a scanner's ``power``, a locator's ``fixes``,
    a station's ``position``, a radio's ``receiver``, a calibrator's report on ``calibration``,
    and any block's ``status``. Output ``tune`` is for the radio's ``command``, and ``watch`` for
    the scanner's or the channel selector's.

    Parameters
    ----------
    host : str
        The address to listen on. Any but loopback needs the token.
    port : int
        0 takes a free one.
    sample_rate, frequency : float, optional
        With a rate, the block has one stream input, whose spectrum makes the waterfall.
        `frequency` is the tuner's, unless the stream has ``rx_freq`` tags.
    title : str
    token : str, optional
        By default a new one, where one is needed. One of your own lets a bookmark last.
    tiles : path or str, optional
        An MBTiles file, or an address such as ``https://example.org/{z}/{x}/{y}.png``.
    log : path, optional
        The file of a `doa_log`, to offer for download.
    bandwidth_hz : float
        Of a watched channel.
    offset_hz : float, optional
        Where a `channel_selector` starts. None is for a scanner.
    tuning_range : (float, float)
    gains_db : sequence of float, optional
        The radio's steps. The page takes the one nearest to what is typed.
    """

    def __init__(
        self,
        host: str = "127.0.0.1",
        port: int = 8080,
        *,
        sample_rate: float | None = None,
        frequency: float | None = None,
        title: str = "",
        token: str | None = None,
        tiles: FilePath | None = None,
        log: FilePath | None = None,
        bandwidth_hz: float = 12_500.0,
        offset_hz: float | None = None,
        tuning_range: Sequence[float] = (1e3, 1e11),
        gains_db: Sequence[float] | None = None,
    ) -> None:
        if not (isinstance(host, str) and host.strip()):
            raise ValueError(f"host must be an address, such as 127.0.0.1, not {host!r}")
        if not (isinstance(title, str) and len(title) <= _LONGEST_TITLE):
            raise ValueError(f"title must be text of up to {_LONGEST_TITLE} characters")
        self._controls = Controls(tuning_range, gains_db, bandwidth_hz, offset_hz)
        self._view, self._spectra, self._retunes = View(self._controls), None, UntaggedRetunes()
        if sample_rate is not None:
            rate = checks.number("sample_rate", sample_rate, 1, 1e12)
            tuned = checks.number("frequency", frequency, 1, 1e12)
            self._spectra = Spectra(rate, tuned, self._view.add_power)
        host, log_path = host.strip(), as_path("log", log) if log else None
        access = Access(host, token)
        self._server = _server_class()(
            self._view, self._send, access, open_tiles(tiles), title, log_path
        )
        listener = listening_socket(host, checks.whole("port", port, 0, 65535))
        self._listener: socket.socket | None = listener
        self._address = (host, listener.getsockname()[1])
        self._links = links(*self._address, access.token)

        if self._spectra:
            FastSink.__init__(self, 1)
        else:
            gr.sync_block.__init__(self, "web_page", None, None)
        self._complain, self._handlers = Complaints("web_page"), _handlers(self._view)
        self._publish = {name: output_port(self, name) for name in (TUNE, WATCH)}
        for name in self._handlers:
            listen(self, name, functools.partial(self._receive, name))

    @property
    def port(self) -> int:
        return self._address[1]

    @property
    def url(self) -> str:
        """The link to the page, with its token if it has one."""
        return self._links[0]

    def set_frequency(self, frequency: float) -> None:
        """Say that the tuner has moved, where the radio sends no tag."""
        if self._spectra:
            self._retunes.add(frequency)

    def set_note(self, topic: str, text: str) -> None:
        """Word the state of "Radio", "Calibration", "Clipping" or "GPS" while none is reported."""
        self._view.set_note(checks.one_of("topic", topic, TOPICS), str(text))

    def _receive(self, name: str, *first: Any) -> None:
        """Take all that waits on a port. One message a call would fall behind a busy sender."""
        port = pmt.intern(name)
        for message in (*first, *(self.delete_head_nowait(port) for _ in range(self.nmsgs(port)))):
            try:
                self._handlers[name](message)
            except Exception as error:  # it can be any PMT at all
                self._complain(f"ignored a message on {name}: {error}")

    def _send(self, command: Command) -> None:
        self._publish[command.port](to_pmt(command.content))

    def _leads_somewhere(self, name: str) -> bool:
        return not pmt.is_null(self.message_subscribers(pmt.intern(name)))

    def start(self) -> bool:
        """Also serves the last state of a flowgraph that has ended, until `stop` is called."""
        self._controls.ports = set(filter(self._leads_somewhere, self._publish))
        for name in self._handlers:
            self._receive(name)
        first_listener, self._listener = self._listener, None
        try:
            self._server.start(first_listener or listening_socket(*self._address))
        except OSError as error:
            guards.log.error("web_page: %s", error)
        if first_listener:
            print("The page is at", "\n            or ".join(self._links), flush=True)
        return self._spectra is None or FastSink.start(self)

    def stop(self) -> bool:
        self._server.stop()
        return self._spectra is None or FastSink.stop(self)

    @ends_on_error
    def work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        assert self._spectra
        offset = self.nitems_read(0)
        samples = inputs[0][: self._spectra.room(offset)]
        marks = read_marks(self, offset, offset + len(samples), self._complain)
        self._spectra.feed(offset, samples, self._retunes.take(offset) + marks)
        return len(samples)
