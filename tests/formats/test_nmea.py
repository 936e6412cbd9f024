import datetime
import json

import pytest
from gnuradio.denm.formats.gpsd import GpsdReader
from gnuradio.denm.formats.nmea import NmeaLog, NmeaReader, read_track, sentences
from gnuradio.denm.model.directions import wrapped_deg
from gnuradio.denm.model.navigation import Mounting, Navigator
from gnuradio.denm.model.positions import Position
from hypothesis import given
from hypothesis import strategies as st

from receivers import NOON, longitude_at, rmc, sentence

WITH_FIXES = ["bundg_zeus_9", "garmin48", "haicom-305N", "hemi", "mtk-3301", "rst39", "saab-r4"]
WITH_FIXES += ["skytraq-PX1172RH_DS"]


def reports_of(path, kind):
    lines = path.with_suffix(".log.chk").read_text().splitlines()
    return [json.loads(line) for line in lines if line.startswith(f'{{"class":"{kind}"')]


def seconds(report):
    return datetime.datetime.fromisoformat(report["time"].replace("Z", "+00:00")).timestamp()


def positions_of(text, **mounting):
    reader, navigator = NmeaReader(NOON), Navigator(Mounting(**mounting))
    readings = filter(None, map(reader.read, text.splitlines()))
    return [p for reading in readings for p in navigator.take(reading)] + navigator.flush()


@pytest.mark.parametrize("name", WITH_FIXES)
def test_a_real_receivers_places_are_those_that_gpsd_read(measured, name):
    path = measured("nmea") / f"{name}.log"
    fixes = [r for r in reports_of(path, "TPV") if r["mode"] > 1 and "time" in r and "lat" in r]
    track = read_track(path, near=seconds(fixes[0]))
    ours = [track.at(seconds(fix)) for fix in fixes]
    for fix, position in zip(fixes, ours):
        # The boat's plotter gives places up to 4 m apart for one second.
        near = 6e-5 if name == "bundg_zeus_9" else 1e-8
        assert position[1:3] == pytest.approx((fix["lat"], fix["lon"]), abs=near)
    for position in track:
        if position.latitude_deg is not None:
            assert position[1:3] == pytest.approx((fixes[0]["lat"], fixes[0]["lon"]), abs=0.02)


@pytest.mark.parametrize("name", ["hemi", "pypilot", "rst39", "saab-r4", "skytraq-PX1172RH_DS"])
def test_a_real_compasss_headings_are_among_those_that_gpsd_read(measured, name):
    path = measured("nmea") / f"{name}.log"
    readings = filter(None, map(NmeaReader(NOON).read, path.read_text().splitlines()))
    ours = {(r.heading_deg, r.is_magnetic) for r in readings if r.heading_deg is not None}
    reports = reports_of(path, "ATT")
    keys = ("heading", "mheading")
    assert ours and ours <= {(r.get(key), key == "mheading") for r in reports for key in keys}


def test_a_boats_magnetic_compass_agrees_with_its_own_true_heading(measured):
    path = measured("nmea") / "bundg_zeus_9.log"
    reader, navigator, errors = NmeaReader(NOON), Navigator(Mounting()), []
    for line in path.read_text().splitlines():
        if (reading := reader.read(line)) and reading.is_magnetic:
            compass = reading
        if line.startswith("$SDVHW") and (true := line.split(",")[1]):
            navigator.take(compass)
            position = navigator.take(reader.read(rmc(len(errors))))[-1]
            errors.append(wrapped_deg(position.heading_deg - float(true)))
    assert len(errors) > 100 and abs(sum(errors) / len(errors)) < 0.2


def test_a_log_of_a_compass_alone_is_refused(measured):
    with pytest.raises(ValueError, match="no NMEA sentence with a fix"):
        NmeaLog(measured("nmea") / "pypilot.log")


@pytest.mark.parametrize(
    "line",
    [
        rmc(1, status="V"),
        sentence("GPGGA,120001,,,,,1,04,,,,,,,"),
        sentence("GPGGA,120001,0000.000,N,00000.000,E,1,04,,,,,,,"),
        sentence("GPGGA,120001,8960.000,N,00000.000,E,1,04,,,,,,,"),
        sentence("GPRMC,120001,A,5200.000,N,00500.000,E,0,0,210625,,,N"),
        sentence("GPRMC,120001,A,5200.000,,00500.000,E,0,0,210625,,"),
        rmc(1).replace("5200", "5300"),
        rmc(1)[:41],
    ],
)
def test_what_is_no_fix_gives_no_place(line):
    assert [p.time for p in positions_of(rmc(0) + line) if p.latitude_deg is not None] == [NOON]


@pytest.mark.parametrize(
    ("compass", "mounting", "heading"),
    [
        ("HEHDT,350.0,T", {"mounting_deg": 15}, 5),
        ("GNTHS,10.0,V", {}, 90),
        ("HCHDG,100.0,2.0,W,5.0,E", {}, 103),
        ("HCHDG,100.0,,,5.0,E", {"declination_deg": -10}, 90),
        ("HEHDT,350.0,T", {"heading_from": "course"}, 90),
        ("HEHDT,,T", {"heading_from": "compass"}, None),
    ],
)
def test_the_heading_is_made_true_and_turned_as_mounted(compass, mounting, heading):
    assert positions_of(sentence(compass) + rmc(0), **mounting)[0].heading_deg == heading


def test_a_bare_magnetic_compass_is_corrected_by_the_world_magnetic_model():
    """NOAA's test value for WMM2025 at 80 S, 120 W at the start of 2025 is 68.78 degrees."""
    fix = sentence("GPRMC,120000,A,8000.000,S,12000.000,W,0,,010125,,")
    (position,) = positions_of(sentence("HCHDM,10.0,M") + fix)
    assert position.heading_deg == pytest.approx(78.78, abs=0.02)


def test_the_course_outlasts_a_stop_but_not_a_crawl():
    knots = [0, 20, 3, 0, 0.3, 0, 3, 3, 3, 20]
    text = "".join(rmc(s, 90 if k > 10 else 37 * s, k) for s, k in enumerate(knots))
    assert [p.heading_deg for p in positions_of(text)] == [None, *[90] * 6, None, None, 90]


def test_a_place_waits_for_the_course_of_its_own_second():
    text = "".join(sentences(Position(NOON + s, 52, 5, 10 * s, 10)) for s in range(4))
    assert [(p.time - NOON, p.heading_deg) for p in positions_of(text)] == [
        (s, 10 * s) for s in range(4)
    ]


def test_places_alone_give_a_course_and_pass_midnight(tmp_path):
    clocks = ["235957", "235958", "235959", "000000", "000001"]
    lines = [f"GPGGA,{c},5200.{s}1,N,00500.000,E,1,04,,,,,,," for s, c in enumerate(clocks)]
    (tmp_path / "log").write_text("".join(map(sentence, lines)))
    position = read_track(tmp_path / "log", near=NOON + 43100).at(NOON + 43200.5)
    assert position[1:4] == pytest.approx((52 + 0.36 / 60, 5, 0))


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "").encode(),
        lambda text: text.replace("$", "NMEA,$").replace("\r", ",1750507200").encode(),
        lambda text: text.encode().replace(b"$", b"\xb5b\x01\x00\x00\xff$"),
        lambda text: "\n".join(line[:-3] for line in text.split()).encode(),
        lambda text: "".join(rmc(s, date="051105") for s in range(3)).encode(),  # rolled over
    ],
)
def test_a_log_reads_the_same_however_it_was_saved(tmp_path, saved):
    (tmp_path / "log").write_bytes(saved("".join(map(rmc, range(3)))))
    position = read_track(tmp_path / "log", near=NOON).at(NOON + 1.5)
    assert position[1:4] == pytest.approx((52, longitude_at(1.5), 90), abs=1e-9)


@given(st.floats(-89, 89), st.floats(1, 180), st.floats(0, 360), st.sampled_from([1, -1]))
def test_written_sentences_read_back(latitude, longitude, heading, side):
    (read,) = positions_of(sentences(Position(NOON + 0.2, latitude, side * longitude, heading, 9)))
    assert read[:3] == pytest.approx((NOON + 0.2, latitude, side * longitude), abs=1e-6)
    assert abs(wrapped_deg(read.heading_deg - heading)) < 0.006


FIELDS = ["", "A", "N", "E", "W", "1", "-1", "nan", "inf", "1e999", "120000", "5200.5", "210625"]
KINDS = ["RMC", "GGA", "GNS", "GLL", "VTG", "ZDA", "HDT", "THS", "HDG", "HDM"]


@given(st.lists(st.tuples(st.sampled_from(KINDS), st.lists(st.sampled_from(FIELDS), max_size=14))))
def test_any_sentences_give_only_possible_positions(lines):
    text = rmc(0) + "".join(sentence(",".join([f"GP{kind}", *fields])) for kind, fields in lines)
    for position in positions_of(text):
        assert Position.from_dict(position._asdict()) == position


VALUES = st.none() | st.floats() | st.integers() | st.text(max_size=3) | st.just([])
KEYS = st.sampled_from(["time", "lat", "lon", "speed", "track", "device", "heading", "mheading"])


@given(st.sampled_from(["TPV", "ATT"]), st.dictionaries(KEYS, VALUES))
def test_any_report_of_gpsd_gives_only_possible_positions(kind, changes):
    report = {"class": kind, "mode": 3, "time": "2025-06-21T12:00:00.000Z", "lat": 52, "lon": 5}
    reading, navigator = GpsdReader(NOON).read(json.dumps(report | changes)), Navigator(Mounting())
    for position in navigator.take(reading, 0.0) + navigator.flush() if reading else []:
        assert Position.from_dict(position._asdict()) == position


def test_a_compass_on_the_same_gpsd_does_not_take_the_fix_away():
    reader = GpsdReader(NOON)
    fix = {"class": "TPV", "mode": 3, "time": "2025-06-21T12:00:00Z", "lat": 52, "lon": 5}
    assert reader.read(json.dumps(fix | {"device": "gps"}))[:2] == (NOON, (52, 5))
    assert reader.read('{"class":"TPV","device":"compass","mode":1}') is None
    assert reader.read('{"class":"TPV","device":"gps","mode":1}').is_lost
