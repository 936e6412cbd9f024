"""What was written for a release, or by it, keeps working. `pin.py` made the release's folder."""

import csv
import json
import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import denm
from gnuradio.denm.formats.result_reader import read_results

RELEASE = Path(__file__).with_name("1.0.0")
OFFERED = json.loads((RELEASE / "offered.json").read_text())
pin = SimpleNamespace(**runpy.run_path(str(RELEASE.with_name("pin.py"))))


def assert_holds(now, then, where=""):
    """Dicts and lists may have gained entries, and what was needed may be optional."""
    if isinstance(then, dict):
        for name, value in then.items():
            assert name in now, f"{where} has lost {name}"
            if name != "needed" or not value:
                assert_holds(now[name], value, f"{where}/{name}")
    elif isinstance(then, list):
        assert set(then) <= set(now), where
    else:
        assert now == then, where


def assert_additions_are_optional(now, then):
    assert [name for name in now if name not in then and now[name]["needed"]] == []


def assert_takes_the_same_calls(now, then):
    for place, parameter in enumerate(then):
        kind, text = parameter.split(" ", 1)
        is_positional = kind == "POSITIONAL_OR_KEYWORD"
        fitting = [f"{each} {text}" for each in (kind, "POSITIONAL_OR_KEYWORD")]
        candidates = now[place : place + 1] if is_positional else now
        assert any(form in fitting for each in candidates for form in (each, each.split("=")[0]))
    assert all(each in then or "=" in each or "*" in each for each in now)


@pytest.mark.parametrize("name", OFFERED["names"])
def test_a_public_name_only_gains_optional_parameters(name):
    assert name in denm.__all__
    now = pin.names([name])[name]
    for member, parameters in OFFERED["names"][name].items():
        assert member in now
        if parameters is not None:
            assert_takes_the_same_calls(now[member], parameters)


@pytest.mark.parametrize("name", OFFERED["flags"])
def test_a_command_keeps_its_flags(name):
    now, then = pin.flags([name])[name], OFFERED["flags"][name]
    assert_holds(now, then)
    assert_additions_are_optional(now, then)


@pytest.mark.parametrize("key", OFFERED["blocks"])
def test_a_block_keeps_its_parameters_and_ports(key):
    now, then = pin.descriptions()[key], OFFERED["blocks"][key]
    assert_holds(now, then)
    for side in ("inputs", "outputs"):
        assert_additions_are_optional(now[side], then[side])


def test_messages_and_tags_keep_their_fields():
    assert_holds(pin.messages(), OFFERED["messages"])


@pytest.fixture
def stored(tmp_path, monkeypatch):
    shutil.copytree(RELEASE, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def assert_finds_the_source(results):
    assert results
    for result in results:
        (source,) = result["sources"]
        assert (source["azimuth_deg"], source["elevation_deg"]) == pytest.approx(pin.TRUTH, abs=1.5)
        assert source["bearing_deg"] == pytest.approx(100 - pin.TRUTH[0], abs=1.5)
        assert result["frequency_hz"] == pin.FREQUENCY


def test_its_calibration_opens_and_is_saved_whole(stored):
    calibration = denm.Calibration.load("calibration.json")
    phases = np.angle(calibration.corrections(pin.FREQUENCY), deg=True)
    assert phases == pytest.approx([0, -40, 75, -130, -10], abs=0.3)
    calibration.save("again.json")
    again, first = (json.loads(Path(f"{n}.json").read_text()) for n in ("again", "calibration"))
    assert again["corrections"] == first["corrections"]


EVERY_FLAG = f"""--array {pin.ARRAY} --frequency 915e6 --sources 1 --window 1024 --overlap 512
    --averaging 0.5 --azimuth-range -10 180 --elevation-range 0 90 --false-alarm 1e-3 --method fast
    --seed 1 --population 64 --generations 10 --mutation 0.5 --crossover 0.9 --neighbours 8
    --eps 0.5 --min-samples 2"""


@pytest.mark.parametrize(
    "arguments",
    [
        "calibrated.sigmf-meta",
        "recording.sigmf-meta --calibration calibration.json --heading 100",
        f"recording.sigmf-meta --calibration calibration.json --heading 100 {EVERY_FLAG}",
    ],
    ids=["with what it stores", "simulated", "every flag"],
)
def test_its_recordings_give_their_bearing(stored, command, arguments):
    status, output, errors = command("estimate", *arguments.split(), "--format", "jsonl")
    assert status == 0, errors
    assert_finds_the_source([json.loads(line) for line in output.splitlines()])


def logged(path):
    return [result.to_dict() for result in read_results(path, pytest.fail)]


def test_its_logs_are_read_whole():
    lines = (RELEASE / "log.jsonl").read_text().splitlines()
    assert logged(RELEASE / "log.jsonl") == [json.loads(line) for line in lines]
    rows = csv.DictReader((RELEASE / "log.csv").read_text().splitlines())
    for result, row in zip(logged(RELEASE / "log.csv"), rows, strict=True):
        fields = result | result["sources"][0] | {"source": 0, "version": 1}
        assert {name: "" if fields[name] is None else str(fields[name]) for name in row} == row


def test_its_flowgraph_runs_and_adds_to_its_logs(stored):
    pin.run_flowgraph(stored)
    for name in ("log.csv", "log.jsonl"):
        before, after = logged(RELEASE / name), logged(stored / name)
        assert after[: len(before)] == before
        assert_finds_the_source(after[len(before) :])
    copy, original = (stored / f"{name}.sigmf-data" for name in ("copy", "recording"))
    assert copy.read_bytes() == original.read_bytes()
