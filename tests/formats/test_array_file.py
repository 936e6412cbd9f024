import contextlib
import warnings
from random import Random

import numpy as np
import pytest
from gnuradio import denm
from hypothesis import given
from hypothesis import strategies as st

TRIANGLE = denm.Array([[0, 0, 0], [0.25, -1.5, 0], [1, 0.5, 0.125]])
PLAIN = "x,y,z\n0,0,0\n0.25,-1.5,0\n1,0.5,0.125\n"


@pytest.mark.parametrize(
    ("spec", "array"),
    [
        ("uca:12:0.33", denm.Array.uca(12, 0.33)),
        ("ura:2x4:0.036", denm.Array.ura(2, 4, 0.036)),
        ("ULA:4:0.16", denm.Array.ula(4, 0.16)),
        ("kraken:0.2", denm.Array.uca(5, 0.2, clockwise=True)),
        ("kraken:24cm", denm.Array.uca(5, 0.24, clockwise=True)),
        (" Kraken: 0,24 m", denm.Array.uca(5, 0.24, clockwise=True)),
        ("ura:2\u00d74:36 mm", denm.Array.ura(2, 4, 0.036)),
        ("ula:4:6in", denm.Array.ula(4, 0.1524)),
    ],
)
def test_descriptions(spec, array):
    assert denm.load_array(spec) == array


@pytest.mark.parametrize("spec", ["uca:12", "ura:4:0.1", "kraken:wide", "ring:5:1", ""])
def test_a_bad_description_lists_the_good_ones(spec):
    with pytest.raises(ValueError, match="uca:12:"):
        denm.load_array(spec)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        PLAIN.replace(",", ";").replace(".", ",").encode(),
        ("sep=,\nMät på taket,,\n\n" + PLAIN + ",,\n").encode("cp1252"),
        PLAIN.removeprefix("x,y,z\n").replace("-", "\u2212").encode(),
        b"# x y z\n0 0 0\n2.5e-01  -1.5 0\n1 .5 0.125",
        b'Antenna,Z (mm),"X (cm)",y_m\nA,0,0,0\nB,0,25,-1.5\nC,125,100,"0,5"\n',
        b",x,y,z\n0,0,0,0\n1,0.25,-1.5,0\n2,1,0.5,0.125\n",
    ],
)
def test_spreadsheets_give_the_same_array(tmp_path, content):
    (tmp_path / "a.csv").write_bytes(content)
    assert denm.load_array(tmp_path / "a.csv") == TRIANGLE


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "found 0 columns"),
        ("x,y\n0,0\n1,oops\n", "line 3: y must be a plain number, not 'oops'"),
        ("x,y\n0,0\n0,5,1,5\n", "line 3 has 4 columns"),
        ("x,y\n#DIV/0!,0\n1,1\n2,2\n", "line 2: x must be a plain number, not '#DIV/0!'"),
        ("x,y,z\n0,0,0\n1,1\n", "line 3: z"),
        ("1,0.5,0\n2,0,0.5\n3,1,1\n", "may be x or a numbering"),
        ("x (wavelengths),y\n0,0\n1,1\n", "unit of x"),
        ("lat,lon\n52.1,4.3\n52.2,4.3\n", "name the columns"),
        ("0,0.5,0\n2,0,0.5\n1,1,1\n", "may be x or a numbering"),
        ("x (cm),y\n0,0\n25,10\n", "y may be in metres or, like others, in cm"),
        ("x,y\n0,0\n25 cm,10\n", "y may be in metres"),
        ('x_mm,y_mm\n0,0\n"1,200",5\n', "may mean 1200 or 1.200"),
        ("x_mm;y_mm\n0;0\n1.200;5\n", "may mean 1200 or 1.200"),
        ("x_mm,y_mm\n0,0\n3 cm,5\n", "x is given in cm and in mm"),
        ("In wavelengths\nx,y\n0,0\n1,5\n", "not 'wavelengths'"),
        ("x,y,unit\n0,0,rod\n1,5,rod\n", "not 'rod'"),
        ("x,y,elevation (deg)\n0,0,0\n1,5,3\n", "unit of z"),
        ("Either mm or cm\nx,y\n0,0\n1,5\n", "cm and mm"),
        ("x,x (mm),y\n0,0,0\n1,5,0\n", "may be in metres"),
        ("x_m,x_mm,y_m\n0,0,0\n1,5,0\n", "both give x"),
        ("channel,x,y\n0,0,0\n1,1,0\n1,0,1\n", "same number twice"),
        ("channel,x,y\n2,0,0\n,1,0\n1,0,1\n", "must number every row"),
        ("slot,x,y\n0,0,0\n2,1,0\n1,0,1\n", "name the right column channel"),
        ("id,x,y\n1,1,0\n2,0,3\nYhteensa,1,3\n", "may be a total"),
        ("x,y\n" + "0,0\n" * 300_000, "limit of 1 MiB"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_read_safely_is_named(tmp_path, content, cause):
    (tmp_path / "a.csv").write_text(content)
    with pytest.raises(ValueError, match=cause):
        denm.load_array(tmp_path / "a.csv")


def loaded(folder, text):
    (folder / "a.csv").write_text(text, encoding="utf-8")
    return denm.load_array(folder / "a.csv").positions


FLAT = [[0, 0, 0], [0.254, -1.27, 0], [1.2192, 0.508, 0]]
M, MM = "0,0\n0.254,-1.27\n1.2192,0.508\n", "0,0\n254,-1270\n1219.2,508\n"
INCHES = "0,0\n10,-50\n48,20\n"


def named(*names, rows=M, order=(0, 1, 2)):
    return "".join(f"{names[m]},{rows.split()[m]}\n" for m in order)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "channel,x,y\n" + named(0, 1, 2, order=(0, 2, 1)),
        "Antenna #,x,y\n" + named(1, 2, 3, order=(2, 0, 1)),
        "#,x,y\n" + named(1, 2, 3, order=(2, 0, 1)),
        "Name,x,y\n" + named("Ant #1", "Ant #2", "Ant #3", order=(1, 0, 2)),
        "Name,x,y\n" + named("#1", "#2", "#3", order=(1, 0, 2)),
        "Antenna,RX,x,y\n" + named("3,0", "1,1", "2,2", order=(1, 2, 0)),
        "x,y,Antenna #\n0.254,-1.27,Ant #2\n0,0,Ant #1\n1.2192,0.508,Ant #3\n",
        named("north", "east", "west"),
        named('"north,\nby the mast"', "east", "west"),
        named("ch0", "ch1", "ch2", order=(2, 1, 0)),
        named("Ant #1", "Ant #2", "Ant #3").replace(",", " "),
        named(0, 1, 2, order=(0, 2, 1)).replace("\n", ",0\n"),
        "X position (m),Y position (m)\n" + M,
        "x_pos,y_pos\n" + M,
        "posX,posY\n" + M,
        "x in mm,y in mm\n" + MM,
        "X-coordinate [mm],Y-coordinate [mm]\n" + MM,
        "x (inches),y (inches)\n" + INCHES,
        "x_in,y_in\n" + INCHES,
        "x in in,y in in\n" + INCHES,
        "x,y\nmm,mm\n" + MM,
        "name,x,y\n,(mm),(mm)\n" + named(*"ABC", rows=MM),
        "mm,mm\n" + MM,
        "Antenna positions in mm\nx,y\n" + MM,
        "Roof array (inches) as measured in May\n" + INCHES,
        "# x, y and z of each\n" + M,
        "# x and y of each\n# name x y\n" + named(*"ABC").replace(",", " "),
        "# units: mm\n" + MM,
        "Units,mm\nx,y\n" + MM,
        "x,y\n" + MM + "All lengths in millimetres\n",
        "Kraken on a 24 cm mast, in the garden\nx,y\n" + M,
        "x,y,unit\n" + MM.replace("\n", ",mm\n"),
        "x,y,unit\n0,0,m\n10,-50,in\n1219.2,508,mm\n",
        MM.replace("\n", ",mm\n"),
        'x,y\n0,0\n25.4 cm,-1270mm\n4 ft,20"\n',
        "x (mm) y (mm)\n" + MM.replace(",", " "),
        'x_mm,y_mm\n0,0\n254,"-1,270"\n"1,219.2",508\n',
        "x_mm;y_mm\n0;0\n254;-1.270\n1.219,2;508\n",
        "x,0,0.254,1.2192\ny,0,-1.27,0.508\n",
        "x,y # metres\n0,0 # the mast\n#9,9\n0.254,-1.27\n1.2192,0.508 #3\n",
        "| x | y |\n|---|---|\n| 0 | 0 |\n| 0.254 | -1.27 |\n| 1.2192 | 0.508 |\n",
    ],
)
def test_tables_as_people_make_them(tmp_path, text):
    assert loaded(tmp_path, text) == pytest.approx(np.array(FLAT), abs=1e-12)


def test_a_height_is_z(tmp_path):
    assert (
        loaded(tmp_path, PLAIN.replace("z", "Height (m)")).tolist() == TRIANGLE.positions.tolist()
    )


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        ("name,x,y\n" + named(*"ABC") + "Total,1.4732,-0.762\n", "line 5 is left out"),
        ("x,y,z\n" + M, "taken as flat"),
        ("x,y\n" + M + "Measured by tape\n", "line 5 is left out"),
        ("x,y,cable\n" + M.replace("\n", ",2.5\n"), "'cable' is not used"),
        ("id,x,y\n" + named(710, 305, 422), "taken as they stand"),
    ],
)
def test_nothing_is_dropped_in_silence(tmp_path, text, remark):
    with pytest.warns(UserWarning, match=remark):
        assert loaded(tmp_path, text) == pytest.approx(np.array(FLAT))


@given(
    st.lists(st.tuples(*[st.integers(-999, 999)] * 3), min_size=2, max_size=9, unique=True),
    st.sampled_from([("m", 1.0), ("cm", 0.01), ("mm", 0.001), ("in", 0.0254)]),
    st.sampled_from(["{axis} ({unit})", "{axis}_{unit}", "{axis} position in {unit}"]),
    st.sampled_from([",.", ";,", "\t.", "\t,"]),
    st.integers(0, 99),
)
def test_any_order_of_rows_and_columns(tmp_path_factory, points, unit, style, marks, seed):
    random = Random(seed)
    (name, size), (delimiter, decimal) = unit, marks
    header = ["channel", *(style.format(axis=axis, unit=name) for axis in "xyz")]
    rows = [[str(m), *(f"{v / 10}".replace(".", decimal) for v in p)] for m, p in enumerate(points)]
    columns = random.sample(range(4), 4)
    lines = [[row[c] for c in columns] for row in (header, *random.sample(rows, len(rows)))]
    found = loaded(tmp_path_factory.getbasetemp(), "\n".join(map(delimiter.join, lines)))
    assert found == pytest.approx(np.array(points) / 10 * size)


CELLS = [
    "x",
    "y",
    "z (mm)",
    "unit",
    "mm",
    "channel",
    "Total",
    "#",
    "Ant #1",
    "",
    '"',
    "1,200",
    "1e999",
]


@given(
    st.lists(st.lists(st.sampled_from([*CELLS, *"0123", "0.5"]), max_size=5), max_size=6),
    st.sampled_from(",; "),
)
def test_any_table_gives_an_array_or_a_message(tmp_path_factory, rows, delimiter):
    with contextlib.suppress(ValueError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = loaded(tmp_path_factory.getbasetemp(), "\n".join(map(delimiter.join, rows)))
        assert np.isfinite(found).all() and len(found) >= 2
