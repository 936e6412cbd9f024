import pytest
from gnuradio import denm

TRIANGLE = denm.Array([[0, 0, 0], [0.25, -1.5, 0], [1, 0.5, 0.125]])
PLAIN = "x,y,z\n0,0,0\n0.25,-1.5,0\n1,0.5,0.125\n"


@pytest.mark.parametrize(
    ("spec", "array"),
    [
        ("uca:12:0.33", denm.Array.uca(12, 0.33)),
        ("ura:2x4:0.036", denm.Array.ura(2, 4, 0.036)),
        ("ULA:4:0.16", denm.Array.ula(4, 0.16)),
        ("kraken:0.2", denm.Array.uca(5, 0.2, clockwise=True)),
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
        ("x,y\n" + "0,0\n" * 300_000, "limit of 1 MiB"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_read_safely_is_named(tmp_path, content, cause):
    (tmp_path / "a.csv").write_text(content)
    with pytest.raises(ValueError, match=cause):
        denm.load_array(tmp_path / "a.csv")
