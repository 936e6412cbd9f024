import json

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic
from gnuradio import blocks, denm
from gnuradio.denm.formats.nmea import read_track

from flowgraphs import Graph, data_of
from receivers import NOON

RING = ("--array", "uca:5:0.35", "--frequency", "300 MHz")


def samples_in(folder):
    return np.fromfile(folder / "s.sigmf-data", np.complex64).reshape(-1, 5).T


def test_the_flags_give_what_the_block_gives(command, tmp_path):
    flags = "--wideband --turn 20 --scatter -15dB --sky-noise 0 --coupling -15 --unplugged 1"
    flags += " --noise 2=10 --skew 0 0 0 -0.5 0 --iq-gain 0.5 --iq-phase 0=3 4=-2 --dc -3"
    flags += " --clip 20 --bits 8 --dead 0 --duplicated 4=3 --sample-rate 2.4MS/s --duration 2ms"
    flags += " --source 30,10,10dB,offset_hz=-100k,bandwidth_hz=12.5kHz,on_s=1ms"
    assert command("simulate", tmp_path / "s", *RING, *flags.split())[0] == 0
    flaws = {"wideband": True, "turn_deg_s": 20, "scatter_db": -15, "sky_noise_db": 0}
    flaws |= {"coupling_db": -15, "unplugged": 1, "noise_db": {2: 10}, "skew_samples": {3: -0.5}}
    flaws |= {"iq_gain_db": 0.5, "iq_phase_deg": [3, 0, 0, 0, -2], "dc_db": -3, "clip_db": 20}
    flaws |= {"bits": 8, "dead": [0], "duplicated": {4: 3}}
    source = {"azimuth_deg": 30, "elevation_deg": 10, "snr_db": 10, "offset_hz": -1e5}
    source |= {"bandwidth_hz": 12500, "on_s": 0.001}
    block = denm.array_source("uca:5:0.35", 3e8, [source], 2.4e6, flaws=flaws)
    graph, sinks = Graph(), [blocks.vector_sink_c() for _ in range(5)]
    for channel, sink in enumerate(sinks):
        graph.connect((block, channel), blocks.head(8, 4800), sink)
    graph.run()
    assert np.array_equal(samples_in(tmp_path), data_of(sinks))


def test_a_drive_comes_with_its_nmea_and_its_truth(command, tmp_path):
    flags = ["--route", "-33.9,151.2", "-33.91, 151.2", "--transmitter", "-33.905,151.21,5"]
    flags += ["--start-time", "2025-06-21T12:00Z", "--speed", 10, "--sample-rate", "1k"]
    status, output, _ = command("simulate", tmp_path / "s", *flags)
    assert status == 0 and "-33.905000, 151.210000" in output
    meta = json.loads((tmp_path / "s.sigmf-meta").read_text())
    assert meta["captures"][0]["core:datetime"] == "2025-06-21T12:00:00Z"
    assert meta["annotations"][0]["denm:transmitter"]["latitude_deg"] == -33.905
    end = read_track(tmp_path / "s.nmea").at(NOON + 20)
    assert Geodesic.WGS84.Inverse(-33.9, 151.2, *end[1:3])["s12"] == pytest.approx(200, abs=0.1)
    assert end.heading_deg == 180 and samples_in(tmp_path).shape == (5, 20_000)


def test_a_log_that_exists_is_kept(command, tmp_path):
    (tmp_path / "s.nmea").write_text("mine")
    assert "exists" in command("simulate", tmp_path / "s", "--drive")[2]
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("s.nmea", "mine")]


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--source 30,10,10,width=3", "bandwidth_hz"),
        ("--source 30,10,10,on_s=soon", "on_s"),
        ("--drive --source 30", "--transmitter"),
        ("--route 52,1,5,3", "52.45,5.6"),
        ("--skew 1 2=3", "CHANNEL=VALUE"),
        ("--dead 7", "from 0 to 4"),
        ("--duplicated 3", "3=2"),
        ("--duration 1e300", "duration"),
        ("--response absent.npz", "absent.npz"),
    ],
)
def test_a_bad_flag_is_named_and_nothing_is_written(command, tmp_path, flags, named):
    status, _, errors = command("simulate", tmp_path / "s", *RING, *flags.split())
    assert status != 0 and named in errors and errors.count("\n") == 1
    assert not list(tmp_path.iterdir())
