"""A station block in a flowgraph, with all that it sends."""

import contextlib
import itertools

import pytest
from gnuradio import denm
from gnuradio.denm.blocks.support.messages import to_message
from gnuradio.denm.model.result import Result, Source

from flowgraphs import Graph, post, wait_until
from receivers import NOON, longitude_at, rmc

SOURCE = Source(30.0, 0.0, 70.0, 10.0, 1.0, 1.0, 1.0, False)  # found with a heading of 100


class Bench:
    def __init__(self, source, **settings):
        self.block, self.graph = denm.station(source, **settings), Graph()
        self.graph.sender(self.block, "doa")
        self.send_position = self.graph.sender(self.block, "position")
        self.results, self.positions, self._statuses = (
            self.graph.messages(self.block, port) for port in ("doa", "position", "status")
        )

    def statuses(self):
        return [text for _, text in self._statuses()]

    def ask(self, time):
        count = len(self.results())
        post(self.block, "doa", to_message(Result((SOURCE,), "ok", 433e6, 100, 0, time)))
        return wait_until(lambda: self.results()[count:])[0]

    def feed(self, write, first):
        """Send fixes until two have been heard, and return the second of the first."""
        seconds = itertools.count(first)

        def heard():
            write(rmc(next(seconds)).encode())
            times = [round(p["time"] - NOON) for p in self.positions() if p["latitude_deg"]]
            return [t for t in times if t >= first and t + 1 in times]

        return wait_until(heard)[0]

    def check(self, second):
        result = self.ask(NOON + second + 0.5)
        assert result["longitude_deg"] == pytest.approx(longitude_at(second + 0.5), abs=1e-8)
        assert (result["position_status"], result["sources"][0]["bearing_deg"]) == ("ok", 60)


@contextlib.contextmanager
def running(source, **settings):
    bench = Bench(source, **settings)
    with bench.graph.running():
        yield bench
