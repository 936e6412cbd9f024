"""`denm live` and the page's example, as programs."""

import contextlib
import itertools
import json
import time

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic
from gnuradio import denm

from fake_heimdall import FakeHeimdall, frame
from flowgraphs import wait_until
from pages import Reader, fetch, serving_program
from programs import json_lines

LIVE = ("-m", "gnuradio.denm", "live", "--port", 0)
PATIENCE = 240  # seconds


@contextlib.contextmanager
def showing(*arguments, **place):
    with serving_program(*arguments, **place) as (_, url), Reader(url) as reader:
        yield reader


def shown_once(reader, condition):
    return wait_until(lambda: condition(shown := reader.ask()) and shown, PATIENCE)


def frequencies(shown):
    return sorted(round(one["frequency_hz"], -4) for one in shown["emitters"] if not one["stale"])


def assert_fixes_are_true(reader, least):
    def good_fixes():
        features = json.loads(fetch(reader.port, "/fixes.geojson").body)["features"]
        found = [one["properties"] for one in features if one["properties"]["kind"] == "fix"]
        reader.ask()
        return len(found := [fix for fix in found if fix["semi_major_m"] < 200]) >= least and found

    for fix in wait_until(good_fixes, PATIENCE):
        truth = min(
            denm.drive_source().transmitters,
            key=lambda one: abs(one.frequency_hz - fix["frequency_hz"]),
        )
        miss = Geodesic.WGS84.Inverse(fix["latitude_deg"], fix["longitude_deg"], *truth[:2])["s12"]
        assert miss < 2 * fix["semi_major_m"]


def test_the_demo_gives_true_fixes_and_a_log_and_obeys_the_page(tmp_path):
    with showing(*LIVE, "--demo", cwd=tmp_path) as reader:
        assert_fixes_are_true(reader, 2)
        shown = shown_once(reader, lambda shown: any("Fix" in e["fix"] for e in shown["emitters"]))
        assert len(shown["emitters"]) == 4
        assert json.loads(fetch(reader.port, "/log").body.splitlines()[0])["latitude_deg"]
        reader.ask(frequency="433.95", gain="6")
        shown_once(reader, lambda now: now["band"]["centre_hz"] == 433.95e6 and now["gain_db"] == 6)
    assert list(tmp_path.iterdir()) == []


def test_one_channel_has_a_waterfall_and_moves_at_a_click(tmp_path):
    log = tmp_path / "log.jsonl"
    with showing(*LIVE, "--demo", "--offset", "30k", "--log", log) as reader:
        shown = shown_once(reader, lambda shown: shown["patches"] and shown["emitters"])
        assert frequencies(shown) == [433.95e6]
        assert shown["patches"][0][2:4] == pytest.approx([0.595, 0.645])
        assert reader.ask(watch=433.85e6)["channel"]["frequency"] == "433.850"
        shown_once(reader, lambda shown: 433.85e6 in frequencies(shown))
    assert {line["frequency_hz"] for line in json_lines(log)} == {433.95e6, 433.85e6}


def test_a_recording_is_replayed_and_its_page_stays(tmp_path, command):
    flags = ("--drive", "--duration", 3, "--sample-rate", "250k", "--speed", 100)
    assert command("simulate", tmp_path / "drive", *flags)[0] == 0
    with serving_program(*LIVE, tmp_path / "drive", "--name", "car") as (program, url):
        assert "has ended" in program.stdout.readline()
        with Reader(url) as reader:
            shown = shown_once(reader, lambda now: now["health"][0][2] == "The recording has ended")
    assert shown["stations"][0]["name"] == "car" and shown["band"]["end"] > 20 and shown["fixes"]


def test_a_kraken_is_tuned_from_the_page_and_logged(tmp_path):
    rng, numbers = np.random.default_rng(0), itertools.count()

    def next_frame(link):
        time.sleep(0.05)
        samples = rng.normal(0, 0.01, (5, 2 * 12_000)).view(complex)
        samples += 0.1 * np.exp(0.4j * np.pi * np.arange(12_000))  # from overhead, 48 kHz up
        number = next(numbers)
        timing = {"rate": 240_000, "end_ms": 1_700_000_000_000 + 50 * number}
        return frame(samples, number, heimdall.frequency, clipped=0b10, **timing)

    with FakeHeimdall(itertools.repeat(next_frame)) as heimdall:
        ports = (
            "--data-port",
            heimdall.ports["data_port"],
            "--control-port",
            heimdall.ports["control_port"],
        )
        radio = (
            "--kraken",
            "--array",
            "kraken:20cm",
            "--frequency",
            "433M",
            "--sample-rate",
            "240k",
        )
        with showing(*LIVE, *radio, *ports, "--gps", "-33.9,18.4", cwd=tmp_path) as reader:
            shown = shown_once(reader, lambda shown: 433.05e6 in frequencies(shown))
            words = [text for _, _, text in shown["health"]]
            assert words[1:] == ["Locked", "Channel 1: lower the gain", "Fixed place"]
            assert shown["gain_db"] == 15.7 and shown["stations"][0]["at"] == [-33.9, 18.4]
            reader.ask(frequency="440")
            shown_once(reader, lambda shown: 440.05e6 in frequencies(shown))
    (log,) = tmp_path.glob("bearings-*.jsonl")
    assert json_lines(log)[-1]["latitude_deg"] == -33.9


def test_the_example_gives_a_true_fix(programs, place):
    with showing(programs / "live_page.py", "--port", 0, **place) as reader:
        assert_fixes_are_true(reader, 1)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "give one of"),
        ("--demo --kraken", "give one of"),
        ("--kraken", "needs --array and --frequency"),
        ("--demo --gain 20", "--gain is only for --kraken"),
        ("--demo --squelch -20", "--squelch needs --offset"),
        ("--demo --offset 1M", "offset"),
        ("--demo --tiles absent.mbtiles", "absent.mbtiles: No such file"),
        ("--demo --gps nowhere", "nowhere"),
    ],
)
def test_a_mistake_is_named_in_one_line(command, flags, words):
    status, _, errors = command("live", "--port", 0, *flags.split())
    assert status == 1 and words in errors and errors.count("\n") == 1
