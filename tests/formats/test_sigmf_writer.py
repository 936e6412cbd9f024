import json
from fractions import Fraction

import numpy as np
import pytest
from gnuradio.denm.formats.opening import open_recording
from gnuradio.denm.formats.sigmf_writer import SigmfWriter
from gnuradio.denm.model.positions import Position
from gnuradio.denm.streams.clock import Clock, Mark
from hypothesis import given
from hypothesis import strategies as st

from signals import RING5

START, RATE = 1_750_000_000, 100.0


def captures_of(path):
    return json.loads(path.with_suffix(".sigmf-meta").read_text())["captures"]


def test_a_radios_uptime_is_no_date(tmp_path):
    uptime = 12 + Fraction(0.123456789012345)
    writer = SigmfWriter(tmp_path / "r", RING5, Mark(0, uptime, RATE))
    writer.write(np.ones((5, 10)))
    writer.close()
    assert "core:datetime" not in captures_of(tmp_path / "r")[0]
    assert float(open_recording([tmp_path / "r"]).marks[0].time) == float(uptime)


@given(
    st.lists(
        st.tuples(st.integers(1, 300), st.sampled_from([0, 0, 1, 250]), st.booleans()),
        min_size=1,
        max_size=12,
    ),
    st.integers(-300, 300),
)
def test_positions_early_or_late_find_their_samples_and_break_nothing(
    tmp_path_factory, pieces, delay
):
    """Each piece is its samples, those lost after it, and whether it ends a burst."""
    path = tmp_path_factory.mktemp("drive") / "r"
    writer = SigmfWriter(path, RING5, Mark(0, Fraction(START), RATE, 1e8))
    ticks, tick, sent, breaks, burst_ends = [], 0, [], [0], []
    for count, lost, ends_burst in pieces:
        writer.write(np.ones((5, count)))
        ticks, tick = [*ticks, *range(tick, tick + count)], tick + count + lost
        if ends_burst:
            writer.end_burst()
            burst_ends.append(len(ticks))
        if lost:
            writer.start_capture(Mark(0, START + Fraction(tick, 100), RATE, 1e8))
            breaks.append(len(ticks))
        while (second := len(sent)) * 100 + delay <= tick:
            sent.append(Position(START + second, 52.0, second / 10, 3.0 * second, station="van"))
            writer.add_position(sent[-1])
        assert captures_of(path)  # whole at every moment
    writer.write(np.ones((5, 1)))
    writer.close()
    ticks.append(tick)

    recording, clock = open_recording([path]), Clock()
    assert list(recording.track) == sent
    assert [m.offset for m in recording.marks if clock.apply(m)] == [
        b for b in breaks if b < len(ticks)
    ]
    assert [mark.offset for mark in recording.marks if mark.ends_burst] == burst_ends
    captures = captures_of(path)
    by_tick = {ticks[c["core:sample_start"]]: c for c in captures if "core:geolocation" in c}
    for second in range(len(sent)):
        if 100 * second in ticks[:-1]:
            assert by_tick[100 * second]["core:geolocation"]["coordinates"] == [second / 10, 52]
            assert by_tick[100 * second]["spatial:aperture_azimuth"] == 3 * second


@pytest.mark.parametrize("is_squelched", [False, True])
def test_metadata_grows_no_faster_than_the_drive(tmp_path, is_squelched):
    sizes = []
    for seconds in (150, 1500):
        writer = SigmfWriter(tmp_path / f"r{seconds}", RING5, Mark(0, Fraction(START), 1.0, 1e8))
        for second in range(seconds):
            if not (is_squelched and second):
                writer.write(np.ones((5, 1)))
            writer.add_position(Position(START + second - 3, 52.0, 5.0, 90.0))
        writer.close()
        sizes.append((tmp_path / f"r{seconds}.sigmf-meta").stat().st_size)
    assert sizes[1] < (1.01 if is_squelched else 10.1) * sizes[0] and sizes[1] < 500 * 1500
