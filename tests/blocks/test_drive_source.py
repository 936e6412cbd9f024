import numpy as np
import pytest
from geographiclib.geodesic import Geodesic
from gnuradio import blocks, denm
from gnuradio.denm.formats.nmea import read_track

from flowgraphs import Graph, data_of, post, tags_of, wait_until
from receivers import NOON
from signals import FREQUENCY, RING5, turn

# Far south and across the date line, where a flat map would be wrong.
CORNER = [(-70.0, 179.99), (-70.0, -179.995), (-70.004, -179.995)]
MAST = (-70.003, 179.998)
RATE = 4000


def driven(source, seconds, station=None):
    """Return the results of tenths of a second, and the positions."""
    finder = denm.direction_finder(RING5, FREQUENCY, 1, RATE // 10, elevation_range=(0, 0))
    graph, station = Graph(), station or denm.station("port")
    for channel in range(5):
        graph.connect((source, channel), blocks.head(8, seconds * RATE), (finder, channel))
    graph.msg_connect(finder, "doa", station, "doa")
    graph.msg_connect(source, "position", station, "position")
    results, positions = graph.messages(station), graph.messages(source, "position")
    graph.run()
    return results(), positions()


def seen_from(result, place):
    return Geodesic.WGS84.Inverse(result["latitude_deg"], result["longitude_deg"], *place)


def test_every_bearing_points_at_the_transmitter_round_a_corner(tmp_path):
    settings = {"speed_m_s": 30, "start_time": NOON, "nmea": tmp_path / "log"}
    source = denm.drive_source(RING5, FREQUENCY, [(*MAST, 20)], CORNER, RATE, **settings)
    results, positions = driven(source, 40)
    assert len(results) == 400
    track, gains = read_track(tmp_path / "log"), []
    for result in results:
        line, (found,) = seen_from(result, MAST), result["sources"]
        assert turn(found["bearing_deg"] - line["azi1"]) < 0.7
        gains.append(found["snr_db"] + 20 * np.log10(line["s12"] / 1000))
        assert turn(track.at(result["time"]).heading_deg - result["heading_deg"]) < 0.01
    assert np.median(gains) == pytest.approx(20, abs=0.2)  # in the corner, turning counts as noise
    assert seen_from(positions[25], CORNER[0])["s12"] == pytest.approx(5 * 30, abs=0.1)
    assert seen_from(positions[-1], CORNER[-1])["s12"] < 0.1 and positions[-1]["speed_m_s"] == 0
    assert (positions[0]["heading_deg"], positions[-1]["heading_deg"]) == pytest.approx(
        (90, 180), abs=0.02
    )


def test_the_ready_made_drive_goes_round_without_a_jump():
    source = denm.drive_source(RING5, FREQUENCY, [], sample_rate=RATE, speed_m_s=100)
    _, positions = driven(source, 40)
    places = [(position["latitude_deg"], position["longitude_deg"]) for position in positions]
    steps = [seen_from(position, place)["s12"] for position, place in zip(positions, places[1:])]
    assert steps == pytest.approx([20] * len(steps), rel=0.04)
    assert min(seen_from(position, places[0])["s12"] for position in positions[50:]) < 11


def test_it_is_tuned_like_a_radio():
    source, graph = denm.drive_source(flaws={"clip_db": 50, "dc_db": {2: 60}}), Graph()
    reports = graph.messages(source, "receiver")
    sinks = graph.sinks(source, 5)
    post(source, "command", {"frequency": 100e6, "gain_db": 20})
    with graph.running():
        wait_until(lambda: sinks[0].nitems_read(0) > 50_000 and len(reports()) > 1)
    assert tags_of(sinks[0], "rx_freq")[-1][1] == source.frequency == 100e6
    assert data_of(sinks[:1])[0, -20_000:].std() == pytest.approx(10, rel=0.02)  # noise alone
    assert (reports()[-1]["gain_db"], reports()[-1]["clipped"]) == ([20] * 5, 0b100)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"route": [(52, 5)]}, "two or more"),
        ({"route": [(52, 5), (52, 5)]}, "length"),
        ({"route": [(52, 5), (52, 5.1)], "transmitters": [(5, 52)]}, "latitude comes first"),
        ({"transmitters": [{"azimuth_deg": 3}]}, "latitude_deg"),
        ({"flaws": {"turn_deg_s": 3}}, "route"),
        ({"start_time": 0}, "start_time"),
    ],
)
def test_bad_settings_are_named(settings, named):
    with pytest.raises(ValueError, match=named):
        denm.drive_source(**settings)
