import numpy as np
import pmt
import pytest
from gnuradio import denm
from gnuradio.denm.blocks.support.messages import to_message
from gnuradio.denm.model.result import Result

from flowgraphs import Graph, post, radio_tags, wait_until
from receivers import NOON, longitude_at, rmc
from stations import SOURCE, running


@pytest.mark.parametrize("place", [(52.1, -5.3), "52.1, -5.3", " 52.1 \N{MINUS SIGN}5.3"])
def test_a_typed_place_keeps_the_finders_heading_until_it_has_its_own(place):
    with running(place, name="roof") as bench:
        result = bench.ask(None)
        expected = {"station": "roof", "latitude_deg": 52.1, "longitude_deg": -5.3}
        assert result.items() >= (expected | {"heading_deg": 100, "position_status": "ok"}).items()
        bench.block.set_heading_deg(10)
        assert bench.ask(5.0)["sources"][0]["bearing_deg"] == 340
        assert wait_until(bench.positions)[0].items() >= (expected | {"fixed": True}).items()


@pytest.mark.parametrize(
    ("source", "settings", "named"),
    [
        ("absent.nmea", {}, "absent.nmea"),
        ("tcp://127.0.0.1", {}, "HOST:PORT"),
        ("gpsd://127.0.0.1:99999", {}, "HOST:PORT"),
        ("52,1 5,3", {}, "52.1, -5.3"),
        ((95, 5), {}, "latitude_deg"),
        (None, {}, "two numbers"),
        ("port", {"clock": "gps"}, "arrival"),
        ("port", {"heading_from": "stars"}, "compass"),
        ("port", {"heading_deg": float("nan")}, "heading_deg"),
    ],
)
def test_bad_settings_are_named(source, settings, named):
    with pytest.raises(ValueError, match=named):
        denm.station(source, **settings)


@pytest.mark.parametrize(("start", "second"), [(NOON + 3, 3), (500, 0)])
def test_a_flowgraph_that_ends_loses_no_result(tmp_path, start, second):
    """An undated stream starts with the log. Both outlast it."""
    (tmp_path / "log").write_text("".join(map(rmc, range(8))))
    finder = denm.direction_finder("uca:3:0.2", 433e6, window=100)
    samples = np.random.default_rng(0).standard_normal((3, 2000)) + 0j
    graph = Graph().feed(samples, finder, tags=radio_tags(0, start, 100.0, 433e6))
    graph.msg_connect(finder, "doa", block := denm.station(tmp_path / "log"), "doa")
    results = graph.messages(block)
    graph.run()
    assert len(results()) == 20 and "does not cover" in results()[-1]["position_status"]
    expected = longitude_at(second + 2 + 0.5 * (start > NOON))
    assert results()[2]["longitude_deg"] == pytest.approx(expected, abs=2e-6)


def test_a_result_waits_for_the_next_position_on_the_port():
    with running("port", wait=60) as bench:
        bench.send_position({"time": 1, "latitude_deg": 52, "longitude_deg": 5, "heading_deg": 350})
        bench.send_position("nonsense")
        post(bench.block, "doa", to_message(Result((SOURCE,), "ok", 433e6, 100, 0, 1.75)))
        wait_until(lambda: bench.positions() and not bench.block.nmsgs(pmt.intern("doa")))
        bench.send_position({"time": 2, "latitude_deg": 52, "longitude_deg": 5, "heading_deg": 30})
        assert wait_until(bench.results)[0]["heading_deg"] == 20


def test_without_a_place_results_gain_only_the_name_and_the_heading():
    with running("none", name="roof", heading_deg=10, wait=600) as bench:
        result = bench.ask(NOON)
    assert (result["station"], result["sources"][0]["bearing_deg"]) == ("roof", 340)
    assert not result.keys() & {"latitude_deg", "longitude_deg", "position_status"}
