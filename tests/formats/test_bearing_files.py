import contextlib

import pytest
from gnuradio.denm.formats import typed_places
from gnuradio.denm.formats.bearing_files import read_bearings
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

KRAKEN = (
    "1700000000250, 350.0, 4.21, -51.3, 433920000, UCA, 436, {name}, {place}, 30.5, 30.5, "
    "GPS, R, R, R, R" + ", 1.25" * 360 + " \n"
)


@pytest.fixture
def read(tmp_path):
    def call(text, encoding="utf-8", **options):
        (tmp_path / "log").write_bytes(text.encode(encoding))
        call.remarks = []
        return list(read_bearings(tmp_path / "log", call.remarks.append, 5.0, **options))

    return call


@pytest.mark.parametrize(
    "text",
    [
        "48.5,-11.25,45",
        "48.5 -11.25 045\n",
        "48,5;-11,25;45,0",
        "48.5, -11.25 45",
        "48.5, -11.25\t45°",
        "48.5 N 11.25 W 45",
        "Sunday's hunt\n\nLat.,Long.,Bearing (°),Notes\n48.5,\u221211.25,45,by the barn\n",
        "# lat lon bearing\n4.85e+01 -1.125e+01 4.5e+01",
        "heading\tbearing\tlongitude\tlatitude\n200\t45T\t11°15'W\t48°30\u203200\u2033N",
        "latitude (N),longitude (W),azimuth\n48 30.0,11:15:00,45",
        'position,LOB\n"48.5, -11.25",45',
        "lat | lon | bearing\n--- | --- | ---\nN48.5 | W 11 15 | 45 deg",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_reads_however_it_is_typed(read, text, encoding):
    assert [one[:4] for one in read(text, encoding)] == [(48.5, -11.25, 45, 5)]
    assert read.remarks == []


def test_the_other_columns(read):
    first, second = read(
        "Observer;Date;Time;Lat;Lon;Bearing;Error;Freq (MHz)\n"
        "Ann;13/03/2024;10:05;48°30';11;45;±2,5;149,023\n"
        "Bob;12/03/2024;9:00 PM;48;11;360;;433920 kHz\n"
        "Bob;12/03/2024;22:00;48;11;;;149,023\n",
        "cp1252",
    )
    assert first[:8] == (48, 11, 0, 5, 1710277200, 433.92e6, None, "Bob")
    assert second[:8] == (48.5, 11, 45, 2.5, 1710324300, 149.023e6, None, "Ann")
    assert "line 4 is left out" in read.remarks[0]


def test_the_declination_turns_all_but_true_bearings(read):
    rows = read("lat,lon,bearing\n1,2,358M\n1,2,10\n1,2,10T", declination_deg=3)
    assert [row.bearing_deg for row in rows] == [1, 13, 10]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lat,lon,bearing (magnetic)\n1,2,3", "line 2: the bearing is magnetic"),
        ("lat,lon,bearing (mils)\n1,2,3", "must be in degrees"),
        ("lat,lon,relative bearing\n1,2,3", "from north"),
        ("lat,lon,bearing\n48,5,11,25,45", "line 2 has 5 cells"),
        ("lat,lon,bearing\n151.2,-33.9,45", "line 2: '151.2' is no latitude"),
        ("lat,lon,bearing\n11.2E,48N,45", "is no latitude"),
        ("lat,lon,bearing\n48 61,11,45", "is no latitude"),
        ("lat,lon,bearing\n48,11,450", "is no bearing"),
        ("lat,lon,bearing,bearing\n48,11,45,50", "two columns"),
        ("lat,lon,bearing,time\n48,11,45,lunch", "'lunch' is no time"),
        ("easting,northing,bearing\n279214,5359444,306", "name the columns"),
        ("48,5 11,25 45", "is no bearing"),
        ("1,48,11,45", "name the columns"),
        ("", "holds no bearings"),
    ],
)
def test_what_is_unclear_is_refused_by_name(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def test_krakens_bearing_is_clockwise_from_the_heading(read):
    rows = [KRAKEN.format(name="van, roof", place=place) for place in ("0.0, 0.0", "52.1, -5.3")]
    (bearing,) = read("".join(rows) + rows[1][:40])
    assert bearing[:8] == (52.1, -5.3, 20.5, 5, 1700000000.25, 433.92e6, None, "van, roof")
    assert "left out 2 lines; line 1: the GPS had no fix" in read.remarks[0]
    saved = KRAKEN.format(name="van", place="52.1, -5.3").replace(", ", ";").replace(".", ",")
    assert read(saved) == [bearing._replace(station="van")]


@given(st.floats(-90, 90), st.sampled_from(["{d}°{m}'{s:.4f}\"{h}", "{h} {d} {m} {s:.4f}"]))
def test_sexagesimal_latitudes(value, form):
    minutes, seconds = divmod(round(abs(value) * 3600, 3), 60)
    text = form.format(d=int(minutes // 60), m=int(minutes % 60), s=seconds, h="NS"[value < 0])
    assert typed_places.coordinate(text, "latitude") == pytest.approx(value, abs=1e-6)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=200)
@given(
    st.sampled_from(["", "lat,lon,bearing,time,freq,std\n1,2,3,", "gps;lob\n", KRAKEN[:70]]),
    st.text("0123456789.,;:-+ \t\n\"'°NSEWeM#/") | st.text(),
    st.sampled_from(["", ", GPS, R"]),
)
def test_any_text_gives_bearings_or_a_cause(read, start, text, end):
    with contextlib.suppress(ValueError):
        for row in read(start + text + end):
            assert abs(row.latitude_deg) <= 90 and 0 <= row.bearing_deg <= 360
