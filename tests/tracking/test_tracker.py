"""Scenes of noisy sightings. Each emitter has a name, and must end with one number of its own."""

import csv
import math
from collections import defaultdict

import numpy as np
import pytest
from gnuradio import denm
from hypothesis import given
from hypothesis import strategies as st

from flowgraphs import Graph, wait_until
from programs import python_running

RATE, CENTRE = 1e6, 433.92e6


class Scene:
    def __init__(self, seed, **options):
        self.rng, self.tracker = np.random.default_rng(seed), denm.Tracker(**options)
        self.given = defaultdict(list)

    def see(self, time, emitters, error=0.5, stated=None, heading=0.0, **fields):
        """`emitters` has a bearing, or a bearing and an elevation, for each name."""
        names, sources, stated = list(self.rng.permutation(list(emitters))), [], stated or error
        for name in names:
            bearing, elevation, *_ = *np.atleast_1d(emitters[name]), 10.0
            stretch = 1 / max(math.cos(math.radians(elevation)), 0.02)
            bearing += error * stretch * self.rng.normal()
            elevation = min(elevation + 2 * error * self.rng.normal(), 90)
            azimuth = (heading + fields.get("unknown_turn", 0) - bearing) % 360
            errors = (min(stated * stretch, 90), 2 * stated)
            angles = (azimuth, elevation, (heading - azimuth) % 360)
            sources.append(denm.Source(*angles, 10.0, *errors, 0.99, False))
        fields.pop("unknown_turn", None)
        result = denm.Result(tuple(sources), "ok", CENTRE, 100, 0, time)._replace(**fields)
        tracked = self.tracker.update(result)
        assert tracked == result
        for name, source in zip(names, tracked.sources):
            self.given[name].append(source.track_id)

    def scan(self, emissions, is_timed=True):
        """Each is (name, bearing, offset in Hz, start, length). They arrive as they end."""
        for name, bearing, offset, start, length in sorted(
            emissions, key=lambda e: e[3] + e[4] + self.rng.uniform(0, 0.02)
        ):
            self.see(
                1.7e9 + start + length / 2 if is_timed else None,
                {name: bearing},
                frequency_hz=CENTRE + offset + self.rng.normal(0, 500),
                bandwidth_hz=12e3 * self.rng.uniform(0.8, 1.2),
                sample_offset=round(start * RATE),
                sample_count=round(length * RATE),
            )

    def check(self, *names, share=0.9):
        numbers = [set(self.given[name]) - {None} for name in names or self.given]
        assert all(len(own) == 1 for own in numbers), numbers
        assert len(set.union(*numbers)) == len(numbers), numbers
        for name in names or self.given:
            assert self.given[name].count(None) <= 2 + (1 - share) * len(self.given[name])


@pytest.fixture(params=range(3))
def scene(request):
    return Scene(request.param)


def lasting(name, bearing, offset, start, end):
    return [(name, bearing, offset, time, 0.25) for time in np.arange(start, end, 0.25)]


def hopper(scene, name, bearing, dwell, period, count, rate=0.0):
    channels = 25e3 * scene.rng.integers(-16, 16, count)
    return [
        (name, bearing + rate * period * k, c, period * k, dwell) for k, c in enumerate(channels)
    ]


@pytest.mark.parametrize("is_timed", [True, False])
def test_numbers_last_through_fades_and_a_crossing_at_north(scene, is_timed):
    for step, turn in enumerate(np.linspace(-50, 50, 200)):
        emitters = {"a": turn, "b": -turn} if abs(turn) > 3 else {"blend": 0}
        emitters = {n: b for n, b in emitters.items() if not (n == "a" and 70 < step < 90)}
        scene.see(step / 10 if is_timed else None, emitters)
    scene.check("a", "b")


def test_turning_the_car_moves_nothing(scene):
    for step in range(100):
        scene.see(step / 2, {"a": 40, "b": 70}, heading=30.0 * step)
    scene.check(share=1)


def test_numbers_last_while_the_heading_comes_and_goes(scene):
    for step in range(120):
        if step // 30 % 2:
            known = {"heading": 100.0, "heading_deg": 100.0, "position_status": "ok"}
        else:
            known = {"unknown_turn": 100.0, "position_status": "standing still"}
        scene.see(step / 10, {"a": 40, "b": 140}, **known)
    scene.check(share=1)


@pytest.mark.parametrize("interval", [0.002, 0.1, 0.44])
def test_a_transmitter_that_the_car_passes_close_by(scene, interval):
    for time in np.arange(-6, 6, interval) * (1 if interval < 0.1 else 3):
        scene.see(time, {"a": math.degrees(math.atan2(60, -15 * time))}, error=1)
    scene.check()


def test_a_drone_that_passes_overhead(scene):
    aside = scene.rng.uniform(0, 10)
    for time in np.arange(-20, 20, 0.1):
        north = 10 * time
        angles = np.degrees([math.atan2(aside, north), math.atan2(100, math.hypot(aside, north))])
        scene.see(time, {"a": angles})
    scene.check()


def test_a_source_that_starts_and_stops_abruptly(scene):
    for time in np.arange(0, 15, 0.1):
        scene.see(time, {"a": 20 * np.clip(time - 5, 0, 4)}, error=0.05)
    scene.check()


def test_scatter_far_beyond_the_stated_error(scene):
    for step in range(400):
        scene.see(step / 10, {"a": 100}, error=3, stated=0.1)
    most = max(map(scene.given["a"].count, set(scene.given["a"]) - {None}))
    assert most > 360


def test_talkers_take_turns_on_one_channel(scene):
    for step in range(600):
        name = "abc"[step // 40 % 3]
        scene.see(step / 10, {name: {"a": 100, "b": 115, "c": 250}[name]})
    scene.check()


def test_strays_get_no_number(scene):
    for step in range(600):
        stray = {"stray": (scene.rng.uniform(30, 330), scene.rng.uniform(0, 60))}
        scene.see(step / 10, {"a": 0} | (stray if step % 10 == 0 else {}))
    scene.check("a")
    assert scene.given["stray"].count(None) >= 54


@pytest.mark.parametrize("is_timed", [True, False])
@pytest.mark.parametrize(("dwell", "period"), [(0.002, 0.01), (0.02, 0.02), (0.2, 0.2), (0.01, 2)])
def test_a_hopper_is_one_emitter(scene, dwell, period, is_timed):
    hops = hopper(scene, "a", 200, dwell, period, 80, rate=0.5)
    scene.scan(hops + hopper(scene, "b", 185, dwell, period, 80), is_timed)
    scene.check()


@pytest.mark.parametrize("is_timed", [True, False])
@pytest.mark.parametrize("delay", [0, 0.1, 3])
def test_lasting_signals_at_one_bearing_are_several(scene, delay, is_timed):
    emissions = lasting("a", 80, 0, 0, 10) + lasting("b", 80, 25e3, delay, 10)
    scene.scan(emissions + lasting("c", 80, -200e3, delay, 10), is_timed)
    scene.check()


def test_a_hopper_and_a_tag_beside_a_lasting_signal(scene):
    pulses = [("tag", 80, 600e3, time, 0.02) for time in np.arange(2.1, 10)]
    scene.scan(lasting("a", 80, 500e3, 0, 10) + pulses + hopper(scene, "b", 120, 0.01, 0.1, 100))
    scene.check()


def test_two_tags_at_one_bearing_are_no_hopper(scene):
    tags = (("a", 0, 1.0), ("b", 50e3, 1.3))
    scene.scan(
        [(n, 80, f, t, 0.02) for n, f, period in tags for t in np.arange(period, 40, period)]
    )
    scene.check(share=0.8)


def test_a_hopper_with_few_channels_often_repeats_one(scene):
    scene.scan([("a", 100, 25e3 * scene.rng.integers(4), k / 10, 0.02) for k in range(300)])
    scene.check()


def test_a_crowded_band(scene):
    bearings, starts = scene.rng.uniform(0, (360, 1), (60, 2)).T
    scene.scan([e for i in range(60) for e in lasting(str(i), bearings[i], 25e3 * i, starts[i], 4)])
    scene.check(share=0.7)


def test_a_radio_that_steps_between_two_transmitters_on_one_mast(scene):
    visits = [lasting("ab"[k % 2], 80, 2e6 * (k % 2), k, k + 1) for k in range(10)]
    scene.scan([emission for visit in visits for emission in visit])
    scene.check()


def test_finders_and_stations_that_share_a_tracker_are_kept_apart(scene):
    for step in range(30):
        scene.see(step / 10, {"a": 10})
        scene.see(step / 10 + 0.03, {"b": 10}, frequency_hz=CENTRE + 12.5e3)
        scene.see(1e9 + step / 10, {"c": 10}, station="hill")
    scene.check(share=1)


def test_a_number_outlasts_a_clock_that_is_set_back_but_not_the_hold():
    scene = Scene(0, hold_seconds=5)
    for time in (100, 101, 102, 106, 0, 1, 7, 8, 9):
        scene.see(time, {"a": 10})
    assert scene.given["a"] == [None, None, 1, 1, 1, 1, None, None, 2]


def test_an_unknown_direction_gets_no_number(scene):
    for step in range(20):
        scene.see(step / 10, {"a": 10}, stated=90)
    assert set(scene.given["a"]) == {None}


def test_a_flood_of_strays_is_bounded_and_displaces_nobody():
    scene = Scene(0)
    for step in range(1500):
        scene.see(step / 100, {"a": 10})
        scene.see(step / 100, {"stray": 10}, frequency_hz=1e9 + 1e5 * step)
    scene.check("a", share=1)
    assert len(scene.tracker._views[None]._tracks) <= 257


anything = st.floats() | st.floats(0, 90)
some_result = st.builds(
    lambda sources, time, frequency, count: denm.Result(
        tuple(sources), "ok", frequency, None, 0, time, count and 1e4, count
    ),
    st.lists(st.builds(denm.Source, *[anything] * 7, st.booleans()), max_size=3),
    st.none() | anything,
    st.sampled_from([1e8, 2e8, math.nan]),
    st.none() | st.integers(0, 100),
)


@given(st.lists(some_result, max_size=5))
def test_no_data_raises_and_no_result_has_a_number_twice(results):
    tracker = denm.Tracker()
    for result in results * 4:
        numbers = [s.track_id for s in tracker.update(result).sources if s.track_id]
        assert len(set(numbers)) == len(numbers)


def test_the_block_passes_every_result_on():
    block, graph = denm.doa_tracker(), Graph()
    send, results = graph.sender(block, "doa"), graph.messages(block)
    source = denm.Source(300.0, 10.0, 60.0, 20.0, 0.5, 2.0, 0.99, False)
    result = denm.Result((source,), "dead channel 2", CENTRE, 100, station="car")
    with graph.running():
        for message in ("junk", *[result.to_dict()] * 3, result._replace(sources=()).to_dict()):
            send(message)
        wait_until(lambda: len(results()) == 4)
    assert [[s["track_id"] for s in r["sources"]] for r in results()] == [[None], [None], [1], []]
    assert results()[2] == result.to_dict() | {"sources": [source._asdict() | {"track_id": 1}]}


def test_the_example_logs_a_number_for_each_source(programs, place):
    log = place["cwd"] / "tracks.csv"
    with python_running(programs / "simulated_tracks.py", **place):
        wait_until(lambda: log.exists() and log.read_text().count("\n") > 40, 400)
    rows = list(csv.DictReader(log.read_text().splitlines()))[20:40]
    found = {(round(float(row["bearing_deg"]), -1), row["track_id"]) for row in rows}
    assert found in ({(30, "1"), (200, "2")}, {(30, "2"), (200, "1")})
