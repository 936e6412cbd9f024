import contextlib
import shutil
import subprocess

import numpy as np
import pytest
from gnuradio import denm
from gnuradio.denm.formats.response_list import read_stands
from gnuradio.denm.formats.response_nec import read_nec
from gnuradio.denm.formats.response_table import read_table
from hypothesis import given
from hypothesis import strategies as st

from real_arrays import RealArray, azimuth_errors, misses, towards
from signals import FREQUENCY, RING5, steering

# Both channels are alike but for the second's factor: 2j, then -1, then -0.5j.
FACTORS, DIRECTIONS = [2j, -1, -0.5j], towards([0, 90, 180], [0, 30, 60])
TABLES = {
    "parts": "azimuth,elevation,re0,im0,re1,im1\n0,0,1,0,0,2\n90,30,1,0,-1,0\n180,60,1,0,0,-.5",
    "spreadsheet": (
        "Chamber run 7;;;;;\nEl (°);Az (°);Ch1 Mag;Ch1 Phase (°);Ch2 Mag;Ch2 Phase (°)\n"
        "0;0;1;0;2,0;90\n;;;;;\n30;90;1;0;1;180\n60;180;1;0;0,5;-90\n"
    ),
    "decibels": (
        "phi\ttheta\tgain0_dB\tgain1_dB\tphase0_rad\tphase1_rad\n0\t90\t0\t6.0206\t0\t1.570796\n"
        "90\t60\t0\t0\t0\t3.141593\n0\t-30\t0\t-6.0206\t0\t-1.570796"
    ),
    "complex": "# az el ch0 ch1\n0 0 (1+0j) (0+2j)\n90 30 (1+0j) (-1+0j)\n180 60 (1+0j) -0.5i",
    "numpy": (
        " (0.0e+00+0.0e+00j) (0.0e+00+0.0e+00j) (1+0j) (0+2j)\n"
        " (9.0e+01+0.0e+00j) (3.0e+01+0.0e+00j) (1+0j) (-1+0j)\n"
        " (1.8e+02+0.0e+00j) (6.0e+01+0.0e+00j) (1+0j) (0-5e-01j)"
    ),
    "bare": "0,0,1+0j,2j\n90,30,1,-1\n180,60,1,-0.5j\n270,0,,",
    "bearings": "bearing,el,ch0,ch1,note\n0,0,1,2j,\n270,30,1,-1,gate open\n180,60,1,-0.5j",
    "long": (
        "freq (MHz),az,el,channel,real,imag\n299.792458,0,0,0,1,0\n299.792458,0,0,1,0,2\n"
        "299.792458,90,30,1,-1,0\n299.792458,90,30,0,1,0\n299.792458,180,60,0,1,0\n"
        "299.792458,180,60,1,0,-0.5"
    ),
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("kind", TABLES)
def test_tables_as_people_save_them(tmp_path, kind, encoding):
    (tmp_path / "table.csv").write_text(TABLES[kind], encoding)
    (seen,) = read_table(tmp_path / "table.csv", 2, FREQUENCY).values()
    assert np.allclose(seen.directions, DIRECTIONS)
    assert np.allclose(seen.vectors[:, 1] / seen.vectors[:, 0], FACTORS, atol=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,0,1,0,1,0\n90,0,1,0,1,0", "add a header"),
        ("az,mag0,phase0,mag1,phase1\n90,1,0,1,3.1", "phase0 may be in radians"),
        ("az,ch0,ch1\n0,1,1\n3.1,1,1", "az may be in radians"),
        ("az,gain0,phase0,gain1,phase1\n90,1,0,1,90", "gain0 may be in decibels"),
        ("az,ch0,ch2\n90,1,1", "2 channels, but the table has 0, 2"),
        ("az,re0,im0,re1\n90,1,1,1", "no complex value can be made of re1"),
        ("az,re0,im0,re1,im1\n90,1,1,1,1\n9O,1,1,1,1", "line 3: az must be a number, not '9O'"),
        ("az,el,ch0,ch1\n90,120,1,1", "line 2: el must be from -90 to 90"),
        ("az,ch0,ch1\n90,1,1,5", "line 2 has 4 columns"),
        ("freq,az,ch0,ch1\n433.92,90,1,1", "name its unit"),
        ("freq,az,ch0,ch1\n433.92M,90,1,1", "the nearest is 433.92 MHz"),
        ("az,ch,re,im\n90,0,1,1\n90,1,1,1\n90,1,1,1", "line 4 repeats"),
        ("", "no rows"),
    ],
)
def test_an_ambiguous_or_broken_table_is_refused_by_name(tmp_path, text, cause):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(ValueError, match=rf"table\.csv: .*{cause}"):
        read_table(tmp_path / "table.csv", 2, FREQUENCY)


def test_a_table_of_two_frequencies_makes_one_response(tmp_path):
    real, lines = RealArray(), ["frequency_hz,azimuth_deg,ch0,ch1,ch2,ch3,ch4"]
    for frequency in (295e6, 305e6):
        lines += [
            ",".join(map(str, (frequency, azimuth, *real.vectors(azimuth, 0, frequency))))
            for azimuth in range(0, 360, 15)
        ]
    (tmp_path / "table.csv").write_text("\n".join(lines))
    response = denm.Response.from_csv(RING5, tmp_path / "table.csv")
    assert response.frequencies == (295e6, 305e6)
    assert misses(response, real, np.arange(360)).max() < 0.01


def test_a_list_of_stands(tmp_path):
    (tmp_path / "walk.csv").write_text("File;Bearing;Start;End\nday 1\\a.sigmf-meta;30;1,5;2min")
    (stand,) = read_stands(tmp_path / "walk.csv", 4.0)
    assert stand == (-30, 4, tmp_path / "day 1" / "a.sigmf-meta", None, (1.5, 120))
    (tmp_path / "walk.csv").write_text("0\n45\n90")
    assert [stand[:2] for stand in read_stands(tmp_path / "walk.csv", 0)] == [
        (0, 0),
        (45, 0),
        (90, 0),
    ]


def test_a_column_of_numbers_that_is_passed_over_is_warned_of(tmp_path):
    (tmp_path / "walk.csv").write_text("azimuth,tilt,note\n30,10,by the gate")
    with pytest.warns(UserWarning, match="'tilt' is not used") as caught:
        read_stands(tmp_path / "walk.csv", 0)
    assert len(caught) == 1


CELLS = ["az", "el", "theta", "ch", "re", "im", "re0", "im0", "ch0", "ch1", "db1", "deg1", "freq"]
CELLS += ["file", "start", "end", "0", "1", "45", "90", "-1,5", "1e99", "2j", "nan", "", '"', "#"]


@pytest.mark.filterwarnings("ignore:.*is not used")
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=6), st.sampled_from(",; "))
def test_any_table_is_read_or_refused(tmp_path_factory, rows, delimiter):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    for header in ([], [["az", "el", "ch0", "ch1"]]):
        path.write_text("\n".join(map(delimiter.join, header + rows)))
        with contextlib.suppress(ValueError):
            assert all(np.isfinite(s.vectors).all() for s in read_table(path, 2, 1e8).values())
        with contextlib.suppress(ValueError):
            assert all(abs(stand.elevation_deg) <= 90 for stand in read_stands(path, 0))


@pytest.fixture(scope="module")
def solve(tmp_path_factory):
    """Short dipoles barely couple, so they deliver the ideal array's vectors."""
    if not shutil.which("nec2c"):
        pytest.skip("nec2c is not installed")
    folder = tmp_path_factory.mktemp("nec")

    def run(cards="EX 1 2 12 0 90 0 0 -30 30 0"):
        wires = [
            f"GW {m + 1} 3 {x:.5f} {y:.5f} -0.03 {x:.5f} {y:.5f} 0.03 0.0005"
            for m, (x, y, _) in enumerate(RING5.positions)
        ]
        loads = [f"LD 4 {m + 1} 2 2 50 0" for m in range(5)]
        deck = ["CE", *wires, "GE 0", *loads, "FR 0 2 0 0 299.79 10", cards, "XQ", "EN"]
        (folder / "ring.nec").write_text("\n".join(deck) + "\n")
        subprocess.run(["nec2c", "-iring.nec", "-oring.out"], cwd=folder, check=True)
        return folder / "ring.out"

    return run


def test_nec_feeds_are_matched_to_the_antennas_by_place(solve):
    clockwise, azimuths = denm.Array.uca(5, 0.35, clockwise=True), np.arange(7, 360, 20)
    response = denm.Response.from_nec(clockwise, solve())
    assert response.frequencies == (299.79e6, 309.79e6)
    assert response.elevation_range == (0, 30)
    ideal = steering(clockwise, np.c_[azimuths, 0 * azimuths]).T
    assert azimuth_errors(response, ideal, azimuths).max() < 0.2
    (named,) = read_nec(solve(), clockwise, FREQUENCY, [2, 14, 11, 8, 5]).values()
    assert np.array_equal(named.vectors, read_nec(solve(), clockwise, None, None)[299.79e6].vectors)


@pytest.mark.parametrize(
    ("cards", "array", "cause"),
    [
        ("EX 0 1 2 0 1 0", RING5, "plane waves"),
        ("PT -1\nEX 1 1 4 0 90 0 0 0 90 0", RING5, "has no currents"),
        ("EX 1 1 4 0 90 0 0 0 90 0\nXQ\nEX 1 1 4 0 90 0 90 0 90 0", RING5, "polarisations"),
        ("EX 1 1 4 0 90 0 0 0 90 0", denm.Array.uca(5, 0.5), r"0\.15 m from"),
        ("EX 1 1 4 0 90 0 0 0 90 0", denm.Array.uca(4, 0.35), "name the feeds"),
    ],
)
def test_nec_output_that_is_no_response_is_refused(solve, cards, array, cause):
    with pytest.raises(ValueError, match=cause):
        read_nec(solve(cards), array, None, None)


@pytest.fixture(scope="module")
def solved_text(solve):
    return solve("EX 1 1 4 0 90 0 0 0 90 0").read_text()


@given(st.floats(0, 0.98), st.integers(0, 3000))
def test_damaged_nec_output_is_read_or_refused(solved_text, tmp_path_factory, where, lost):
    path, at = tmp_path_factory.getbasetemp() / "cut.out", int(where * len(solved_text))
    path.write_text(solved_text[:at])
    with pytest.raises(ValueError, match=r"cut\.out"):
        read_nec(path, RING5, None, None)
    path.write_text(solved_text[:at] + solved_text[at + lost :])
    with contextlib.suppress(ValueError):
        assert all(s.vectors.shape[1] == 5 for s in read_nec(path, RING5, None, None).values())
