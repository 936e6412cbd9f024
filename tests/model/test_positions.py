import pytest
from gnuradio.denm.model.positions import Position, PositionTrack
from gnuradio.denm.model.result import Result, Source, TrackedSource
from hypothesis import given
from hypothesis import strategies as st

SOURCE = Source(30.0, 0.0, 70.0, 10.0, 1.0, 1.0, 1.0, False)  # found with a heading of 100


def result_at(time, source=SOURCE):
    return Result((source,), "ok", 433e6, 100, 0, time)


def test_a_result_is_stamped_through_north_and_across_the_date_line():
    track = PositionTrack([Position(11, 50.4, -179.9, 30), Position(10, 50.0, 179.9, 350)])
    result = track.stamp(result_at(10.75, TrackedSource.of(SOURCE, 7)), "car")
    assert (result.latitude_deg, result.longitude_deg) == pytest.approx((50.3, -179.95))
    assert (result.heading_deg, result.sources[0].bearing_deg) == pytest.approx((20, 350))
    assert (result.station, result.position_status, result.sources[0].track_id) == ("car", "ok", 7)


@pytest.mark.parametrize(
    ("time", "status"),
    [(0, "no position yet"), (20, "stale"), (35, "no GPS fix"), (None, "no time")],
)
def test_an_unknown_place_is_said_and_not_invented(time, status):
    track = PositionTrack([Position(10, 50, 8, 0), Position(30, status="no GPS fix")])
    result = track.stamp(result_at(time))
    assert status in result.position_status
    assert (result.latitude_deg, result.heading_deg, result.sources) == (None, None, (SOURCE,))


@pytest.mark.parametrize("time", [None, -5, 1e9])
def test_a_fixed_place_lasts_and_keeps_the_finders_heading(time):
    result = PositionTrack([Position(0, 50, 8, fixed=True)]).stamp(result_at(time))
    assert (result.latitude_deg, result.heading_deg, result.position_status) == (50, 100, "ok")


def test_a_full_track_follows_a_clock_that_was_set_back():
    track = PositionTrack([Position(time, 50, 8, 0) for time in (100, 101, 102, 1, 2)], most=3)
    assert [position.time for position in track] == [1, 2, 102]


@given(st.dictionaries(st.sampled_from(Position._fields), st.none() | st.floats() | st.text()))
def test_any_dict_is_refused_or_gives_a_position_that_owns_up(fields):
    try:
        position = Position.from_dict(fields)
    except ValueError:
        return
    assert Position.from_dict(position._asdict()) == position
    if position.status == "ok":
        assert abs(position.latitude_deg) <= 90
        assert 0 <= position.heading_deg < 360
