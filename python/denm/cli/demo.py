"""denm demo"""

import argparse
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ..blocks.array_source import array_source
from ..blocks.direction_finder import direction_finder
from ..blocks.support.messages import to_result
from ..model.directions import unit_vectors
from ..model.result import Result
from ..model.scene import PAPER_ARRAY, PAPER_DIRECTIONS, PAPER_FREQUENCY

_SNR_DB, _WINDOW, _WINDOWS = 5.0, 100, 200


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--gui", action="store_true", help="show the sky plot, with sliders")


class Flowgraph(gr.top_block):
    """array_source to direction_finder, with `gate` (a Head or a Throttle) on one channel."""

    def __init__(self, gate: Any, snr_db: float) -> None:
        gr.top_block.__init__(self, "denm demo")
        sources = [(*angles, snr_db) for angles in PAPER_DIRECTIONS]
        self.source = array_source(PAPER_ARRAY, PAPER_FREQUENCY, sources)
        self.finder = direction_finder(PAPER_ARRAY, PAPER_FREQUENCY, window=_WINDOW)
        self.connect(self.source, gate, self.finder)
        for channel in range(1, len(PAPER_ARRAY)):
            self.connect((self.source, channel), (self.finder, channel))


def _compare(results: list[Result]) -> None:
    complete = [result for result in results if len(result.sources) == len(PAPER_DIRECTIONS)]
    print(f"{len(complete)} of {len(results)} windows found three sources, without being told.\n")
    print(f"{'':8}{'truth':^20}{'last window':^34}{'RMS error':>10}")
    print(
        f"{'source':8}{'azimuth':>8}{'elevation':>11}{'azimuth':>16}{'elevation':>17}{'(all)':>11}"
    )
    for index, truth in enumerate(PAPER_DIRECTIONS):
        errors = []
        for result in complete:
            angles = np.array([(s.azimuth_deg, s.elevation_deg) for s in result.sources])
            cosines = unit_vectors(*angles.T) @ unit_vectors(*truth)
            errors.append(np.degrees(np.arccos(min(cosines.max(), 1.0))))
            source = result.sources[cosines.argmax()]
        print(
            f"{index:<8}{truth[0]:8.2f}{truth[1]:11.2f}"
            f"{source.azimuth_deg:9.2f} +/- {source.azimuth_std_deg:.2f}"
            f"{source.elevation_deg:8.2f} +/- {source.elevation_std_deg:.2f}"
            f"{np.sqrt(np.mean(np.square(errors))):9.2f}"
        )
    print("\nAngles are in degrees. Add --gui to watch the sources on the sky.")


def run(options: argparse.Namespace) -> None:
    if options.gui:
        from ..gui.demo_window import show  # needs Qt

        return show(lambda rate, snr_db: Flowgraph(blocks.throttle(8, rate, True), snr_db))
    print(
        f"Flowgraph: array_source -> direction_finder. A ring of {len(PAPER_ARRAY)} antennas, "
        f"{_SNR_DB:g} dB SNR, {_WINDOW} samples a window."
    )
    graph, store = Flowgraph(blocks.head(8, _WINDOW * _WINDOWS), _SNR_DB), blocks.message_debug()
    graph.msg_connect(graph.finder, "doa", store, "store")
    graph.run()
    _compare([to_result(store.get_message(i)) for i in range(store.num_messages())])
