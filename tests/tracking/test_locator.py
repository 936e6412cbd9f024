import numpy as np
import pytest
from gnuradio import denm
from gnuradio.denm.tracking.clocks import CommonClock
from hypothesis import given, settings
from hypothesis import strategies as st

from hunts import Hunt, bearing_to, masts, miss, place_at, result_of, road

HOME = (52.0, 5.0)
STREETS = road(0, 1500, 1500 + 2000j, 3000 + 2000j, 3000 + 4000j, 2000 + 4000j)
ABOUT = (500 + 1200j, 2600 + 600j, 400 + 3500j, 4200 + 3000j)
TOWN = Hunt(STREETS, ABOUT[:1], reflected=0.3, drift_deg=2)
SHORT = Hunt(STREETS[::5], ABOUT[:1])
TRIANGLE = masts(8000, -4000 + 7000j, -4000 - 7000j)
SHIPS = (3000 + 1500j, 5000 - 2500j, -2500 + 500j)


def multiples(fixes, places):
    """Return how far each place lies from its nearest fix, in ellipses."""
    return [min(miss(fix, place) for fix in fixes)[1] for place in places]


def by_hand(points, std, errors, origin=HOME):
    locator = denm.Locator()
    for index, (point, error) in enumerate(zip(points, errors)):
        station = place_at(origin, point)
        locator.add(*station, bearing_to(station, origin) + error, std, 300.0 * index)
    return locator


@pytest.mark.parametrize("origin", [HOME, (-33.9, 151.2), (69.6, 179.99), (89.99, 0), (0, 0)])
@pytest.mark.parametrize("size", [500, 200e3])
def test_exact_bearings_give_the_place_anywhere_on_earth(origin, size):
    (fix,) = by_hand(size * np.array([1, 0.8j, -0.6 - 0.6j]), 0.1, [0, 0, 0], origin).fixes()
    assert miss(fix, origin)[0] < size / 2000


def test_the_ellipse_lies_along_the_bearings():
    (fix,) = by_hand(3000 * np.exp(1j * np.radians([50, 60, 70])), 1, [0, 0, 0]).fixes()
    assert fix.orientation_deg == pytest.approx(60, abs=2)
    assert fix.semi_major_m > 4 * fix.semi_minor_m


@pytest.mark.parametrize("std", [5, 20])
def test_three_bearings_are_held_as_often_as_promised_and_no_more_widely(std):
    rng, points = np.random.default_rng(0), [400, 300j, -350 - 100j]
    found = [by_hand(points, std, rng.normal(0, std, 3)).fixes() for _ in range(60)]
    distances, scaled = np.transpose([miss(fixes[0], HOME) for fixes in found if fixes])
    assert np.sum(scaled < 1) >= 54 and np.median(scaled) > 0.3
    assert np.median(distances) < 1.3 * 350 * np.radians(std)


@pytest.mark.parametrize(
    ("hunt", "metres"),
    [
        (TOWN, 50),
        (TOWN.but(noise_deg=0.3, stated_deg=0.3, drift_deg=4), 120),
        (TOWN.but(reflected=0, drift_deg=0, bias_deg=5), 50),
        (Hunt(STREETS, ABOUT, reflected=0.15), 40),
        (Hunt(STREETS, ABOUT[:3], turn_s=1, reflected=0.15), 40),
        (Hunt(TRIANGLE, SHIPS, turn_s=10, reflected=0.1), 130),
        (Hunt(masts(-4000j, 4000j), SHIPS[:2], turn_s=10), 130),
    ],
    ids=["town", "drift", "askew", "four", "quick turns", "three masts", "two masts"],
)
def test_each_transmitter_gets_one_fix_that_holds_it(hunt, metres):
    runs = [hunt.locator(seed).fixes() for seed in range(6)]
    assert sum(len(fixes) == len(hunt.places) for fixes in runs) >= 5
    scores = np.array([min(miss(fix, at) for fix in fixes) for fixes in runs for at in hunt.places])
    assert np.median(scores[:, 0]) < metres and np.mean(scores[:, 1] < 1) > 0.8
    assert not any(fix.ambiguous for fixes in runs for fix in fixes)


@pytest.mark.parametrize(
    ("hunt", "words"),
    [
        (TOWN.but(route=np.random.default_rng(0).normal(0, 4, (600, 2)) @ [1, 1j]), "one place"),
        (TOWN.but(route=road(0, 5000), transmitters=(7000,)), "do not cross"),
        (TOWN.but(reflected=1), "no place"),
    ],
    ids=["standing still", "driving at it", "only reflections"],
)
def test_without_a_range_it_says_so_and_gives_no_point(hunt, words):
    for seed in range(4):
        locator = hunt.locator(seed)
        assert locator.fixes() == [] and words in locator.lines()[0].status


def test_one_bearing_is_a_line():
    locator = denm.Locator()
    assert locator.fixes() == locator.lines() == []
    locator.add(52, 5, -10, 2, station="hill")
    (line,) = locator.lines()
    assert line[:4] == pytest.approx((52, 5, 350, 2)) and (line.station, line.time) == (
        "hill",
        None,
    )
    assert "one place" in line.status


def test_two_masts_cannot_pair_two_transmitters_that_never_pause():
    locator = denm.Locator()
    for point in (3000 + 1500j, 6000 - 2500j):
        for row in Hunt(masts(-4000j, 4000j, seconds=200), (point,)).bearings():
            locator.add(*row)
    assert [fix.ambiguous for fix in locator.fixes()] == [True, True]


def test_a_stated_error_that_does_not_show_as_noise_is_not_averaged_away():
    steady = Hunt(masts(-4000, 4000j), (0,), noise_deg=0.1, stated_deg=2)
    assert steady.locator().fixes()[0].semi_minor_m > 2 * 4000 * np.radians(2)
    assert steady.but(noise_deg=2).locator().fixes()[0].semi_major_m < 1.5 * 4000 * np.radians(2)


def test_the_bias_widens_the_ellipse_of_two_masts():
    (fix,) = Hunt(masts(-4000, 4000j), (0,)).locator(bias_deg=2).fixes()
    assert fix.semi_minor_m == pytest.approx(2.45 * 4000 * np.radians(2), rel=0.3)


def test_frequencies_stay_apart_while_their_centres_jitter():
    rng, locator = np.random.default_rng(0), denm.Locator()
    hunts = [SHORT.but(transmitters=(point,)) for point in (ABOUT[0], ABOUT[0] + 40, ABOUT[1])]
    bands = [(446.00625e6, 9e3), (446.01875e6, 9e3), (447e6, 200e3)]
    for hunt, (centre, width) in zip(hunts, bands):
        for row in hunt.bearings():
            frequency = centre + width * rng.uniform(-0.2, 0.2)
            locator.add_result(result_of(row, frequency, bandwidth_hz=width))
    fixes = sorted(locator.fixes(), key=lambda fix: fix.frequency_hz)
    assert [fix.frequency_hz for fix in fixes] == pytest.approx([f for f, _ in bands], abs=5e3)
    assert all(fix.bearing_count > 110 for fix in fixes)


def test_a_hopper_is_one_fix_and_a_reused_track_number_is_no_hopper():
    rng, locator = np.random.default_rng(0), denm.Locator()
    other = SHORT.but(transmitters=ABOUT[1:2])
    for index, (hop, steady) in enumerate(zip(SHORT.bearings(), other.bearings())):
        frequency = 868e6 + 1e5 * rng.integers(20)
        locator.add_result(result_of(hop, frequency, track_id=1 if index > 1 else None))
        locator.add_result(result_of(steady, 433e6 + 1e6 * (index > 60), track_id=2))
    fixes = locator.fixes()
    assert [fix.hopping for fix in fixes] == [True, False, False]
    assert miss(fixes[0], SHORT.places[0])[1] < 1
    assert len(locator.lines()) == 3


def test_results_without_a_true_bearing_are_passed_over():
    locator, result = denm.Locator(), result_of(SHORT.bearings()[0])
    assert locator.add_result(result._replace(position_status="no heading")) == 0
    assert locator.add_result(result._replace(latitude_deg=None, position_status=None)) == 0
    assert locator.add_result(result._replace(status="dead channel 2")) == 1


def test_a_moved_transmitter_is_followed_once_old_bearings_are_forgotten():
    later, locator = SHORT.but(transmitters=ABOUT[1:2]), SHORT.locator(forget_after=200)
    for *row, time in later.bearings():
        locator.add(*row, time + 1000)
    assert len(locator.fixes()) == 1 and multiples(locator.fixes(), later.places) < [1]
    locator.set_forget_after(None)
    assert len(locator.fixes()) == 2


def test_fixes_keep_their_numbers():
    hunt, locator, numbers = Hunt(STREETS, ABOUT[:3]), denm.Locator(), set()
    for second, row in enumerate(hunt.bearings()):
        locator.add(*row)
        if second >= 300 and second % 60 == 0:
            nearest = [min(locator.fixes(), key=lambda fix: miss(fix, at)) for at in hunt.places]
            numbers.add(tuple(fix.fix_id for fix in nearest))
    assert len(numbers) == 1 and len(set(*numbers)) == 3


def test_hours_of_parking_do_not_push_out_the_drive():
    rng, locator = np.random.default_rng(0), TOWN.locator()
    parked, bearing = TOWN.stations[-1].tolist(), TOWN.true_bearings[-1, 0]
    for step in range(6000):
        locator.add(*parked, bearing + rng.normal(0, 3), 3.0, 600 + 15.0 * step)
    (fix,) = locator.fixes()
    assert miss(fix, TOWN.places[0])[0] < 80 and fix.bearing_count < 2600


def test_many_laps_make_no_false_precision():
    laps = Hunt(3000 * np.exp(1j * np.arange(3000) / 15), (1200j,), reflected=0.2, drift_deg=2)
    assert multiples(laps.locator().fixes(), laps.places) < [1]


def test_a_place_on_the_far_side_of_the_world_is_left_out():
    locator = SHORT.locator()
    locator.add(-50, -170, 10, 3, 121)
    assert multiples(locator.fixes(), SHORT.places) < [1]


@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(
            st.floats(-90, 90) | st.floats(52, 52.01),
            st.floats(-180, 180) | st.floats(5, 5.01),
            st.floats(-720, 720),
            st.floats(1e-9, 1e3),
            st.none() | st.floats(0, 100) | st.floats(-1e12, 1e12),
        ),
        max_size=12,
    ),
    st.integers(1, 4),
)
@pytest.mark.filterwarnings("error")
def test_any_bearings_give_finite_answers(rows, repeats):
    locator = denm.Locator()
    for row in rows * repeats:
        locator.add(*row)
    assert np.isfinite([line[:4] for line in locator.lines()]).all()
    assert all(0 < fix.semi_minor_m <= fix.semi_major_m < np.inf for fix in locator.fixes())


@pytest.mark.parametrize(
    "bad", [{"latitude_deg": 91}, {"bearing_deg": np.nan}, {"std_deg": 0}, {"station": 3}]
)
def test_a_bad_bearing_is_named(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} must be"):
        denm.Locator().add(**{"latitude_deg": 1, "longitude_deg": 2, "bearing_deg": 3} | bad)


def test_stations_that_count_from_their_start_share_one_clock():
    clock, noon = CommonClock(), 1.7e9
    assert clock.time_of("a", 500, noon) == 500
    assert clock.time_of("b", 3, noon + 1) == 501
    assert clock.time_of("a", 502, noon + 2.2) == 502
    assert clock.time_of("a", 0, noon + 10.2) == pytest.approx(510)  # restarted
    assert clock.time_of("a", 501, noon + 511) == pytest.approx(1011)
    assert clock.time_of("gps", noon + 512, noon + 512.3) == noon + 512
    assert clock.time_of("b", 515, noon + 513.3) == pytest.approx(noon + 513, abs=1e-3)


def test_the_measured_collars(measured):
    rows, scores = np.genfromtxt(measured("collars") / "trials.csv", delimiter=",", names=True), []
    for trial in np.unique(rows["trial"]):
        locator = denm.Locator()
        for index, row in enumerate(rows[rows["trial"] == trial]):
            north = row["northing_m"] - row["true_northing_m"]
            station = place_at(HOME, north + 1j * (row["easting_m"] - row["true_easting_m"]))
            locator.add(*station, row["bearing_deg"], 25, 300 * index)
        scores.append(min((miss(fix, HOME) for fix in locator.fixes()), default=(np.inf, np.inf)))
    distances, scaled = np.transpose(scores)
    print(f"median {np.median(distances):.0f} m, held {np.mean(scaled < 1):.0%}")
    assert np.median(distances) < 120 and np.mean(scaled < 1) > 0.8
