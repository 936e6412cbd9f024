import csv
import json

import pytest
from gnuradio.denm.formats import result_log
from gnuradio.denm.model.fix import Fix
from gnuradio.denm.model.result import Result

from hunts import Hunt, masts, miss, result_of, road

DRIVE = Hunt(road(0, 2000, 2000 + 2000j, seconds=120), (600 + 1500j,))
MASTS = Hunt(masts(3000, 3000j, -2000 - 2000j, seconds=120), (500,))


def write_log(path, results):
    form = path.suffix[1:]
    path.write_text(result_log.header(form) + "".join(result_log.lines(r, form) for r in results))
    return path


def fixes_in(text):
    return [Fix(*map(json.loads(line).get, Fix._fields)) for line in text.splitlines()]


def test_a_drive_gives_a_table_a_picture_and_maps(command, tmp_path):
    results = [result_of(row, station="$car^") for row in DRIVE.bearings()]
    log = write_log(tmp_path / "drive.csv", results)
    plot, geojson, kml = (tmp_path / f"out.{kind}" for kind in ("png", "geojson", "kml"))
    status, text, errors = command(
        "locate", log, "--plot", plot, "--geojson", geojson, "--kml", kml
    )
    assert (status, errors) == (0, "")
    number, megahertz, *place = map(float, text.splitlines()[1].split()[:4])
    assert (number, megahertz) == (1, 433.92) and place == pytest.approx(DRIVE.places[0], abs=1e-3)
    kinds = [one["properties"]["kind"] for one in json.loads(geojson.read_text())["features"]]
    assert kinds == ["fix", "ellipse", "bearing", "route"]
    assert kml.read_text().count("<Placemark>") == 4 and plot.read_bytes().startswith(b"\x89PNG")
    (row,) = csv.DictReader(command("locate", log, "--format", "csv")[1].splitlines())
    assert float(row["latitude_deg"]) == pytest.approx(place[0]) and row["version"] == "1"


def test_each_station_may_bring_another_kind_of_file(command, tmp_path):
    ours, kraken, typed = (MASTS.bearings()[k::3] for k in range(3))
    write_log(tmp_path / "a.jsonl", map(result_of, ours))
    row = "{:.0f}, {}, 4, -50, 433920000, UCA, 436, NOCALL, {}, {}, 90, 90, GPS, R, R, R, R, 0 \n"
    lines = [row.format(1000 * t, (b - 90) % 360, *at) for *at, b, _, t in kraken]
    (tmp_path / "b.csv").write_text("".join(lines))
    lines = [",".join(map(str, row)) + ",433.92 MHz" for row in typed]
    (tmp_path / "c.txt").write_text("\n".join(["lat,lon,bearing,std,time,frequency", *lines]))
    (fix,) = fixes_in(command("locate", *tmp_path.iterdir(), "--format", "jsonl")[1])
    assert miss(fix, MASTS.places[0])[1] < 1 and fix.bearing_count > 110


def test_logs_without_places_are_given_theirs(command, tmp_path):
    logs, flags = [], []
    for k in range(3):
        rows = MASTS.bearings()[k::3]
        results = [Result(*result_of(row)[:6]) for row in rows]
        logs.append(write_log(tmp_path / f"{k}.jsonl", results))
        flags += ["--place", "{},{}".format(*rows[0])]
    assert "give --place LAT,LON" in command("locate", *logs)[2]
    (fix,) = fixes_in(command("locate", *logs, *flags, "--format", "jsonl")[1])
    assert miss(fix, MASTS.places[0])[1] < 1


def test_no_range_is_said_in_every_format(command, tmp_path):
    (table := tmp_path / "still.csv").write_text("52,5,40\n52,5,42\n")
    status, text, _ = command("locate", table, "--plot", tmp_path / "still.svg")
    assert status == 0 and "no range: all bearings are from one place" in text
    status, text, errors = command("locate", table, "--format", "jsonl")
    assert (status, text) == (0, "") and "no range" in errors


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--kml", "table.csv"], "table.csv is given twice"),
        (["--plot", "a.doc"], ".png"),
        (["--frequency", "100M"], "no bearings on 100 MHz"),
        (["--forget-after", "10min"], "needs a time"),
        (["--std", "0"], "--std must be"),
        (["missing.csv"], "missing.csv: No such file"),
    ],
)
def test_trouble_is_one_line_and_spoils_nothing(command, tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "table.csv").write_text("52,5,40\n")
    status, text, errors = command("locate", "table.csv", *flags)
    assert (status, text, errors.count("\n")) == (1, "", 1) and cause in errors
    assert (tmp_path / "table.csv").read_text() == "52,5,40\n"
