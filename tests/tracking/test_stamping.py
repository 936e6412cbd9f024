"""The clocks, on simulated time. The car turns 10 degrees a second, so an error of time shows."""

import math
import warnings

import pytest
from gnuradio.denm.formats.nmea import NmeaReader
from gnuradio.denm.model.navigation import Mounting
from gnuradio.denm.model.positions import Position
from gnuradio.denm.model.result import Result, Source
from gnuradio.denm.tracking.stamping import GpsStamper, Outlets, Stamper, Timing

from receivers import NOON, longitude_at, rmc, sentence
from signals import turn

GPS_DELAY, RESULT_DELAY = 0.1, 0.3
FIXES = [(second + GPS_DELAY, rmc(second, 10 * second % 360)) for second in range(30)]
SOURCE = Source(40, 0, 320, 20, 1, 2, 1, False)


def drive(clock_of, lines=FIXES, backlog=lambda second: 0, **timing):
    """Return each stamped result by its true second, then the positions and the statuses."""
    results, positions, statuses = [], [], []
    outlets = Outlets(results.append, positions.append, statuses.append, warnings.warn)
    stamper, reader = (
        GpsStamper(Mounting(), "car", Timing(**timing), outlets, 500),
        NmeaReader(NOON),
    )
    events = [(at, stamper.add_reading, [reader.read(line)]) for at, line in lines]
    events += [(tenth / 10, stamper.tick, []) for tenth in range(400)]
    for quarter in range(4, 112):
        second = quarter / 4
        result = Result((SOURCE,), "ok", 433e6, 100, quarter, clock_of(second))
        events.append((second + RESULT_DELAY + backlog(second), stamper.add_result, [result]))
    for at, method, news in sorted(events, key=lambda event: event[0]):
        method(*news, 500 + at)
    assert [result.sample_offset for result in results] == list(range(4, 112))
    return {result.sample_offset / 4: result for result in results}, positions, statuses


@pytest.mark.parametrize(
    ("clock_of", "timing", "late"),
    [
        (lambda second: NOON + second, {}, 0),
        (lambda second: NOON + second + 18, {"clock": "utc", "time_offset": -18}, 0),
        (lambda second: NOON + second - 3600, {}, RESULT_DELAY - GPS_DELAY),
        (lambda second: NOON + second - 9, {}, RESULT_DELAY - GPS_DELAY),
        (lambda second: 77 + second, {}, RESULT_DELAY - GPS_DELAY),
        (lambda second: 77 + second, {"time_offset": GPS_DELAY - RESULT_DELAY}, 0),
        (lambda second: second % 15, {}, RESULT_DELAY - GPS_DELAY),
        (lambda second: None, {}, RESULT_DELAY - GPS_DELAY),
    ],
)
def test_each_result_gets_the_position_of_its_own_moment(clock_of, timing, late, recwarn):
    results, _, statuses = drive(clock_of, **timing)
    is_warned = any("behind the GPS" in str(warning.message) for warning in recwarn)
    assert is_warned == bool(late and (clock_of(0) or 0) > 1e9)  # only of a wrong date
    for second, result in results.items():
        assert result.heading_deg == pytest.approx(10 * (second + late), abs=1e-3)
        assert result.longitude_deg == pytest.approx(longitude_at(second + late), abs=1e-7)
    assert statuses == ["ok", "the position is stale"]


@pytest.mark.parametrize(
    ("clock_of", "timing", "is_by_arrival"),
    [
        (lambda second: NOON + second, {}, False),
        (lambda second: NOON + second, {"clock": "utc"}, False),
        (lambda second: NOON + second, {"clock": "arrival"}, True),
        (lambda second: 77 + second, {}, True),
        (lambda second: None, {"clock": "utc"}, True),
    ],
)
def test_a_match_by_arrival_widens_the_bars_in_a_corner_only(clock_of, timing, is_by_arrival):
    def heading(second):
        return (315 + 30 * min(max(second - 10, 0), 3)) % 360

    corner = [(second + GPS_DELAY, rmc(second, heading(second))) for second in range(30)]
    results, *_ = drive(clock_of, corner, backlog=lambda second: 0.7, **timing)
    bars = {second: result.sources[0].azimuth_std_deg for second, result in results.items()}
    assert bars[5] == bars[20] == 1
    assert bars[11] == pytest.approx(math.hypot(1, 15 * is_by_arrival), abs=0.01)
    for second, result in results.items():  # by arrival, each is 0.9 s late: up to 27 degrees
        assert abs(turn(result.heading_deg - heading(second))) < 2 * bars[second]


def test_a_backlog_of_results_moves_none_of_them():
    results, *_ = drive(lambda second: 77 + second, backlog=lambda second: max(0, second - 5) / 3)
    assert results[27].heading_deg == pytest.approx(272, abs=1e-3)


def test_positions_are_published_on_the_streams_clock():
    _, positions, _ = drive(lambda second: 77 + second)
    assert positions[0].time is None  # no result has shown that clock yet
    assert positions[10].time == pytest.approx(77 + 10 + GPS_DELAY - RESULT_DELAY, abs=1e-5)


@pytest.mark.parametrize(("is_silent", "status"), [(True, "stale"), (False, "no fix")])
def test_a_tunnel_is_said_and_left_behind(is_silent, status):
    lost = [] if is_silent else [(s + GPS_DELAY, rmc(s, status="V")) for s in range(10, 20)]
    results, _, statuses = drive(lambda second: NOON + second, FIXES[:10] + lost + FIXES[20:])
    for second in (11, 15, 18.5):
        assert status in results[second].position_status
        assert results[second].latitude_deg is results[second].heading_deg is None
    assert results[8.5].position_status == results[20.5].position_status == "ok"
    assert statuses[0] == statuses[2] == "ok" and status in statuses[1]


def test_a_quick_compass_is_followed_between_the_fixes():
    def heading(second):
        return 100 + 40 * abs(second % 1 - 0.5)  # it is the same at every fix

    swings = [(n / 8 + GPS_DELAY, sentence(f"HEHDT,{heading(n / 8)},T")) for n in range(240)]
    eastward = [(second + GPS_DELAY, rmc(second, knots=22.25)) for second in range(30)]
    results, *_ = drive(lambda second: NOON + second, swings + eastward)
    for second, result in results.items():
        assert result.heading_deg == pytest.approx(heading(second), abs=0.01)
        assert result.longitude_deg == pytest.approx(longitude_at(second), abs=1e-6)


def test_positions_without_a_time_count_from_their_arrival():
    results = []
    stamper = Stamper(None, Timing(), Outlets(results.append, id, id, id), 500)
    stamper.add_position(Position(None, 52, 5, 350, station="phone"), 500)
    stamper.add_result(Result((), "ok", 433e6, 100, 0, 77.0), 500.75)
    stamper.add_position(Position(None, 52, 5, 30, station="phone"), 501)
    assert [(result.station, result.heading_deg) for result in results] == [("phone", 20)]
