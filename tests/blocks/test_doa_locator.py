import logging

import pmt
import pytest
from gnuradio import denm

from flowgraphs import Graph, post, wait_until
from hunts import Hunt, miss, result_of, road

HUNT = Hunt(road(0, 2000, 2000 + 2000j, seconds=120), (600 + 1500j,))


def running_locator(**settings):
    graph, block = Graph(), denm.doa_locator(interval=0.02, **settings)
    return graph, block, graph.sender(block, "doa"), graph.messages(block, "fixes")


def latest_fixes(messages):
    return (messages() or [{"fixes": None}])[-1]["fixes"]


def test_results_become_fixes_and_pass_on_until_cleared():
    graph, block, send, messages = running_locator()
    passed, results = graph.messages(block), [result_of(row).to_dict() for row in HUNT.bearings()]
    with graph.running():
        for result in ("no result", results[0] | {"latitude_deg": 95.0}, *results):
            send(result)
        wait_until(lambda: [one["time"] for one in latest_fixes(messages) or []] == [119])
        (fix,) = block.fixes()
        assert latest_fixes(messages) == [fix._asdict()]
        assert miss(fix, HUNT.places[0])[1] < 1 and fix.frequency_hz == 433.92e6
        assert messages()[-1]["lines"][0]["station"] == "car"
        assert passed()[1:] == results
        post(block, "command", {"clear": True})
        wait_until(lambda: latest_fixes(messages) == [])


def test_a_fix_expires_on_a_quiet_band():
    graph, block, send, messages = running_locator()
    with graph.running():
        for row in HUNT.bearings():
            send(result_of(row).to_dict())
        send(result_of(row)._replace(sources=(), time=500.0).to_dict())
        wait_until(lambda: latest_fixes(messages))
        post(block, "command", {"forget_after": 300})
        wait_until(lambda: latest_fixes(messages) == [])


def test_the_last_fix_leaves_before_a_finished_flowgraph_ends():
    graph, block = Graph(), denm.doa_locator(interval=3600)
    messages = graph.messages(block, "fixes")
    for row in HUNT.bearings():
        post(block, "doa", result_of(row).to_dict())
    post(block, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    graph.run()
    assert latest_fixes(messages)[0]["time"] == 119


def test_it_says_when_no_station_comes_before_it(caplog):
    graph, _, send, _ = running_locator()
    result = result_of(HUNT.bearings()[0])._replace(latitude_deg=None, position_status=None)
    with caplog.at_level(logging.WARNING), graph.running():
        for _ in range(100):
            send(result.to_dict())
        wait_until(lambda: "put a Station block before" in caplog.text)


@pytest.mark.parametrize("setting", [{"forget_after": -1}, {"interval": 0}, {"bias_deg": "1"}])
def test_bad_settings_are_named(setting):
    with pytest.raises(ValueError, match=f"{next(iter(setting))} must be"):
        denm.doa_locator(**setting)
