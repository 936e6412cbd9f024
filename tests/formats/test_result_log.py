import csv
import io

import pytest
from gnuradio import denm
from gnuradio.denm.cli import table
from gnuradio.denm.formats.result_log import LogFile, header, lines
from gnuradio.denm.formats.result_reader import is_result_log, read_results
from gnuradio.denm.model.result import TrackedSource
from hypothesis import given
from hypothesis import strategies as st

SOURCE = denm.Source(300.0, 10.125, 150.0, 20.0, 0.5, 2.0, 0.99, False)
PLAIN = denm.Result((SOURCE,), "ok", 433.92e6, 8192, 0, 1_700_000_000.5)
EMPTY = PLAIN._replace(sources=(), status="dead channels 1, 2", time=None)
PLACED = PLAIN._replace(
    sources=(TrackedSource.of(SOURCE, 7), SOURCE._replace(bearing_deg=20.0, ambiguous=True)),
    status="dead channel 2",
    bandwidth_hz=12500.0,
    sample_count=48000,
    station="=Car; 1",
    latitude_deg=52.125,
    longitude_deg=-1.25,
    heading_deg=90.0,
    position_status="ok",
)
VERSION_1 = (
    "sample_offset,snapshots,time,frequency_hz,status,source,azimuth_deg,elevation_deg,"
    "bearing_deg,snr_db,azimuth_std_deg,elevation_std_deg,fit,ambiguous,version\n"
    "0,8192,1700000000.5,433920000.0,ok,0,300.0,10.125,150.0,20.0,0.5,2.0,0.99,False,1\n"
    '0,8192,,433920000.0,"dead channels 1, 2",,,,,,,,,,1\n'
)


def text_of(results, form):
    return header(form) + "".join(lines(result, form) for result in results)


def read(path):
    complaints = []
    return [described(result) for result in read_results(path, complaints.append)], complaints


def described(result):
    """Tuples compare equal whatever their track numbers."""
    return result, [source.track_id for source in result.sources]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("logs") / "log"


numbers = st.floats(-1e12, 1e12)
words = st.from_regex(r'[=@a-zé,;"{][a-z ,;"]{0,8}[a-z]', fullmatch=True)
sources = st.builds(
    TrackedSource.of,
    st.builds(denm.Source, *[numbers] * 7, st.booleans()),
    st.none() | st.integers(1, 10**6),
)
results = st.builds(
    lambda **fields: denm.Result(**fields),
    sources=st.lists(sources, max_size=3).map(tuple),
    status=words,
    frequency_hz=numbers,
    snapshots=st.none() | st.integers(1, 2**40),
    sample_offset=st.integers(0, 2**62),
    time=st.none() | numbers,
    station=st.none() | words,
    latitude_deg=st.none() | st.floats(-90, 90),
)


@given(st.lists(results, min_size=1, max_size=3), st.sampled_from(["csv", "jsonl"]))
def test_what_is_written_is_read(path, written, form):
    path.write_text(text_of(written * 2, form), encoding="utf-8")
    assert is_result_log(path) and read(path) == (list(map(described, written * 2)), [])


@given(st.binary(max_size=200) | st.text(',;"{}[]:1.e-\n').map(str.encode), st.integers(0, 900))
def test_damage_gives_results_or_a_cause(path, damage, place):
    for form in ("csv", "jsonl"):
        data = text_of([PLACED, EMPTY], form).encode()
        path.write_bytes(data[:place] + damage + data[place:])
        try:
            assert all(isinstance(result, denm.Result) for result, _ in read(path)[0])
        except ValueError as error:
            assert str(path) in str(error)


@pytest.mark.parametrize("form", ["csv", "jsonl"])
def test_half_a_last_line_is_never_misread_and_spoils_nothing(path, form):
    last = lines(PLACED._replace(sources=PLACED.sources[:1]), form)
    for length in range(1, len(last) - 1):
        path.write_text(text_of([PLAIN], form) + last[:length])
        LogFile(path, form).write([EMPTY])
        found, complaints = read(path)
        assert found == [described(PLAIN), described(EMPTY)]
        assert len(complaints) == 1 and "left out 1 line" in complaints[0]


@pytest.mark.parametrize(
    ("delimiter", "decimal", "truths", "encoding"),
    [
        (",", ".", ("TRUE", "FALSE"), "utf-8-sig"),
        (";", ",", ("WAHR", "FALSCH"), "cp1252"),
        ("\t", ".", ("TRUE", "FALSE"), "utf-16"),
    ],
)
def test_a_spreadsheets_copy_reads_the_same(path, delimiter, decimal, truths, encoding):
    text = text_of([PLACED, EMPTY], "csv").replace("True", truths[0]).replace("False", truths[1])
    rows = [[c.replace(".", decimal) for c in row[::-1]] for row in csv.reader(text.splitlines())]
    csv.writer(saved := io.StringIO(), delimiter=delimiter).writerows(
        [["Drive"], [], *rows, [""] * 9]
    )
    path.write_bytes(saved.getvalue().encode(encoding))
    assert read(path) == ([described(PLACED), described(EMPTY)], [])


def test_a_spreadsheets_rounding_is_named(path):
    path.write_text(VERSION_1.replace("433920000.0", "4.34E+08"))
    assert read(path)[1] == [f"{path}, line 2: a spreadsheet may have rounded 4.34E+08"]


def test_version_1_is_read_and_grows_in_one_layout(path):
    path.write_text(VERSION_1)
    log = LogFile(path, "csv")
    log.write([PLAIN])
    assert path.read_text() == VERSION_1 + VERSION_1.splitlines(True)[1]
    assert read(path) == (list(map(described, [PLAIN, EMPTY, PLAIN])), [])
    log.write([PLACED])
    log.write([PLAIN])
    assert path.read_text() == text_of([PLAIN, EMPTY, PLAIN, PLACED, PLAIN], "csv")


def test_the_released_columns_keep_their_names_and_values():
    old = csv.DictReader(VERSION_1.splitlines())
    new = csv.DictReader(text_of([PLAIN, EMPTY], "csv").splitlines())
    for before, now in zip(old, new, strict=True):
        assert (before | {"version": "2"}).items() <= now.items()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("latitude,longitude,bearing\n1,2,3\n", "not a log of results"),
        (VERSION_1.replace(",1\n", ",3\n"), "line 2: it has version 3"),
        (VERSION_1.replace("433920000.0", "#VALUE!"), "frequency_hz must be a number"),
        ("x" * 2**21, "characters long"),
    ],
    ids=["another table", "newer", "no good line", "endless line"],
)
def test_what_cannot_be_read_is_named(path, text, cause):
    path.write_text(text)
    with pytest.raises(ValueError, match=cause):
        read(path)


def test_the_table_shows_the_status_and_what_was_added():
    first, second = table.rows(PLACED).splitlines()
    assert first.split("0.99  ")[1].split("  ") == [
        *("track 7", "12.5 kHz wide", "48000 samples long", "from =Car; 1"),
        *("at 52.12500, -1.25000", "heading 90.0", "dead channel 2"),
    ]
    assert second.endswith("0.99  ambiguous")
    assert table.rows(PLAIN).endswith(" 150.00    20.0  0.99\n")
