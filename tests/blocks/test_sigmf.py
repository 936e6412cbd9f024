import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, denm
from gnuradio.denm.formats.response_file import to_bytes

from flowgraphs import Graph, post, radio_tags, results_of, tag, wait_until
from programs import json_lines, run
from signals import FREQUENCY, RING5, samples, steering, worst_error

VALIDATE = Path(sys.executable).with_name("sigmf_validate")
RECORDER = """
import resource, signal, sys
from gnuradio import denm, gr
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
graph, source = gr.top_block(), denm.array_source("uca:5:0.1", 1e9, [(40, 30, 10)])
sink = denm.sigmf_sink(sys.argv[1], "uca:5:0.1")
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
for m in range(5):
    graph.connect((source, m), (sink, m))
graph.run()
"""


def test_the_command_and_a_replay_repeat_the_live_results(tmp_path, command):
    gains = np.c_[[1, 1j, -1, 1, 0.8]]
    x = (gains * samples(RING5, [(70, 30)], 10, 50_000)).astype(np.complex64)
    tags = [
        *radio_tags(0, 1_700_000_000.25, 1e6, FREQUENCY),
        *radio_tags(9000, 1_700_000_003.5, 1e6, FREQUENCY),
        tag(9000, "denm_clipped", 0b110),
        tag(12_000, "denm_clipped", 0),
        tag(20_000, "rx_freq", 2.99e8),
        tag(29_999, "squelch_eob", True),
        *radio_tags(30_000, 1_700_000_009.0, 5e5, 2.99e8),
        tag(40_000, "rx_rate", 5e5),
    ]
    denm.Calibration(1 / gains[:, 0]).save(tmp_path / "c.json")
    options = {"heading_deg": 30, "calibration": tmp_path / "c.json"}
    live = results_of(x, denm.direction_finder(RING5, FREQUENCY, **options), tags=tags)
    assert [r["sample_offset"] for r in live] == [0, 9000, 20_000, 28_192, 30_000, 40_000]
    assert [r.get("clipped") for r in live] == [None, 0b110, None, None, None, None]

    Graph().feed(x, denm.sigmf_sink(tmp_path / "r", RING5, **options), tags=tags).run()
    assert run(VALIDATE, tmp_path / "r.sigmf-meta") == ""
    assert np.array_equal(np.fromfile(tmp_path / "r.sigmf-data", "<c8").reshape(-1, 5).T, x)
    _, out, err = command("estimate", tmp_path / "r.sigmf-meta", "--format", "jsonl")
    assert ([json.loads(line) for line in out.splitlines()], err) == (live, "")

    source = denm.sigmf_source(tmp_path / "r")
    finder = denm.direction_finder(source.array, source.frequency, **options)
    graph = Graph().chain(5, source, finder)
    replayed = graph.messages(finder)
    graph.run()
    assert replayed() == live


def test_the_last_frequency_announced_by_the_setter_is_recorded(tmp_path):
    sink = denm.sigmf_sink(tmp_path / "r", RING5, 100e6)
    sink.set_frequency(200e6)
    sink.set_frequency(300e6)
    Graph().feed(np.ones((5, 10)), sink).run()
    captures = json.loads((tmp_path / "r.sigmf-meta").read_text())["captures"]
    assert [capture["core:frequency"] for capture in captures] == [300e6]


def test_a_recording_is_overwritten_only_when_asked(tmp_path):
    Graph().feed(np.ones((5, 10)), denm.sigmf_sink(tmp_path / "r", RING5)).run()
    with pytest.raises(FileExistsError, match="sigmf-meta exists"):
        denm.sigmf_sink(tmp_path / "r.sigmf-data", RING5)
    Graph().feed(np.ones((5, 3)), denm.sigmf_sink(tmp_path / "r", RING5, overwrite=True)).run()
    assert (tmp_path / "r.sigmf-data").stat().st_size == 3 * 5 * 8


@pytest.mark.parametrize("most_bytes", [1_000_001, 2**28], ids=["full disk", "kill"])
def test_a_cut_recording_opens(tmp_path, command, most_bytes):
    arguments, data = (tmp_path / "r", str(most_bytes)), tmp_path / "r.sigmf-data"
    recorder = subprocess.Popen(
        [sys.executable, "-c", RECORDER, *arguments], stderr=subprocess.PIPE
    )
    try:
        wait_until(lambda: data.exists() and data.stat().st_size >= 1_000_000)
        if most_bytes < 2**28:
            assert b"ends here" in recorder.stderr.readline()
            assert recorder.poll() is None
    finally:
        recorder.kill()
        recorder.communicate()
    _, out, _ = command("estimate", data, "--window", "all", "--format", "jsonl")
    assert json.loads(out)["snapshots"] == data.stat().st_size // 40
    assert json.loads(out)["sources"][0]["azimuth_deg"] == pytest.approx(40, abs=0.2)


def drive_flowgraph(source, *, sink=None, length=None, **options):
    """Return the stamped results of a source that has a position port."""
    finder = denm.direction_finder(source.array, source.frequency, 1, 20_000, **options)
    station, graph = denm.station("port", name="van"), Graph()
    for m in range(5):
        head = blocks.head(8, length or 2**62)
        graph.connect((source, m), head, (finder, m))
        if sink:
            graph.connect(head, (sink, m))
    graph.msg_connect(source, "position", station, "position")
    graph.msg_connect(finder, "doa", station, "doa")
    if sink:
        graph.msg_connect(source, "position", sink, "position")
    results = graph.messages(station)
    graph.run()
    return results()


def test_a_replay_of_a_drive_repeats_its_places_and_headings(tmp_path, command):
    source = denm.drive_source(sample_rate=50e3, start_time=1_750_000_000.25)
    sink = denm.sigmf_sink(tmp_path / "r", source.array)
    live = drive_flowgraph(source, sink=sink, length=300_000)
    assert (
        len(live) == 15
        and len({result["latitude_deg"] + result["longitude_deg"] for result in live}) == 15
    )
    assert {result["position_status"] for result in live} == {"ok"}
    assert run(VALIDATE, tmp_path / "r.sigmf-meta") == ""
    assert drive_flowgraph(denm.sigmf_source(tmp_path / "r")) == live
    flags = ("--window", "20k", "--sources", 1, "--format", "jsonl")
    _, out, _ = command("estimate", tmp_path / "r", *flags)
    assert [json.loads(line) | {"station": "van"} for line in out.splitlines()] == live


def test_a_fixed_station_without_a_clock_is_recorded_once(tmp_path, command):
    sink = denm.sigmf_sink(tmp_path / "r", RING5, FREQUENCY, heading_deg=100)
    for _ in range(3):
        post(sink, "position", {"latitude_deg": 52.0, "longitude_deg": 5.0, "fixed": True})
    Graph().feed(samples(RING5, [(70, 30)], 20, 9000), sink).run()
    (capture,) = json.loads((tmp_path / "r.sigmf-meta").read_text())["captures"]
    assert capture["core:geolocation"] == {"type": "Point", "coordinates": [5.0, 52.0]}
    result = json.loads(command("estimate", tmp_path / "r", "--format", "jsonl")[1])
    assert (result["time"], result["latitude_deg"], result["heading_deg"]) == (None, 52, 100)
    assert result["sources"][0]["bearing_deg"] == pytest.approx(30, abs=0.2)


def test_the_examples_record_a_drive_and_replay_it(programs, place, command):
    run(sys.executable, programs / "record_drive.py", "--seconds", 2, **place)
    run(sys.executable, programs / "replay_drive.py", **place)
    replayed = json_lines(place["cwd"] / "bearings.jsonl")
    _, out, _ = command("estimate", place["cwd"] / "drive", "--offset", "30k", "--format", "jsonl")
    assert [json.loads(line) for line in out.splitlines()] == replayed and len(replayed) == 6
    # The last position may still have been on its way when the stream ended.
    assert json_lines(place["cwd"] / "live.jsonl")[:3] == replayed[:3]
    assert (replayed[0]["station"], replayed[0]["position_status"]) == ("car", "ok")


def test_a_recording_keeps_its_response(tmp_path, command):
    coupling = np.eye(5) + 0.4j * np.roll(np.eye(5), 1, axis=0)
    azimuths, elevations = np.arange(0, 360, 10), np.arange(0, 91, 10)
    table = [(coupling @ steering(RING5, [(a, e) for a in azimuths])).T for e in elevations]
    response = denm.Response.from_table(RING5, FREQUENCY, azimuths, elevations, table)
    response.save(tmp_path / "roof.npz")
    x = coupling @ samples(RING5, [(70, 30)], 20, 9000)
    live = results_of(x, denm.direction_finder(RING5, FREQUENCY, 1, response=response))
    assert worst_error(live[0]["sources"], [(70, 30)]) < 0.5
    Graph().feed(x, denm.sigmf_sink(tmp_path / "r", RING5, FREQUENCY, response=response)).run()
    assert to_bytes(denm.sigmf_source(tmp_path / "r").response) == to_bytes(response)
    np.save(tmp_path / "bare.npy", x)

    def estimated(*arguments):
        return json.loads(command("estimate", *arguments, "--sources", 1, "--format", "jsonl")[1])

    flags = ("--response", tmp_path / "roof.npz", "--frequency", FREQUENCY)
    assert [estimated(tmp_path / "r")] == [estimated(tmp_path / "bare.npy", *flags)] == live
    assert worst_error(estimated(tmp_path / "r", "--response", "none")["sources"], [(70, 30)]) > 1
