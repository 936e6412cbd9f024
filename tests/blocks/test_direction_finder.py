import numpy as np
import pmt
import pytest
from gnuradio import blocks, denm, filter

from flowgraphs import Graph, Tap, post, radio_tags, results_of, tag, wait_until
from signals import FREQUENCY, PAPER, RING5, RING12, covariance, samples, worst_error

ONE, TWO = [(70, 30)], [(70, 30), (200, 40)]


def finder(**options):
    return denm.direction_finder(RING5, FREQUENCY, **{"window": 1000} | options)


def test_a_finite_stream_gives_every_whole_window():
    x = samples(RING12, PAPER, 5, 10_500)
    results = results_of(x, denm.direction_finder(RING12, FREQUENCY, num_sources=3, window=1000))
    assert [result["sample_offset"] for result in results] == list(range(0, 10_000, 1000))
    for result in results:
        assert worst_error(result.pop("sources"), PAPER) < 0.5
        del result["sample_offset"]
        assert result == {
            "snapshots": 1000,
            "time": None,
            "frequency_hz": FREQUENCY,
            "status": "ok",
        }


@pytest.mark.parametrize("most_items", [7, 333, 100_000])
def test_the_two_halves_agree_with_the_whole_however_they_are_scheduled(most_items):
    x, options = samples(RING5, TWO, 10, 9000), {"overlap": 400, "averaging": 0.3}
    tags = radio_tags(0, 5.0, 1e3, FREQUENCY) + radio_tags(4100, 50.0, 1e3, FREQUENCY)
    first, second = denm.covariance(5, 1000, **options), denm.doa_estimator(RING5, FREQUENCY)
    graph = Graph().feed(x, first, tags=tags).chain(1, first, second)
    halves = graph.messages(second)
    graph.run(most_items)
    assert len(halves()) == 13
    assert halves() == results_of(x, finder(**options), tags=tags)


def test_no_window_spans_an_overflow_or_a_retune():
    lower = 0.8 * FREQUENCY
    x = np.c_[samples(RING5, ONE, 20, 3000), samples(RING5, ONE, 20, 1200, frequency=lower)]
    tags = radio_tags(0, 10.0, 1e3, FREQUENCY) + radio_tags(1500, 20.0, 1e3, FREQUENCY)
    results = results_of(x, finder(), tags=[*tags, tag(3000, "rx_freq", lower)])
    found = [(r["sample_offset"], r["time"], r["frequency_hz"]) for r in results]
    assert found == [(0, 10.5, FREQUENCY), (1500, 20.5, FREQUENCY), (3000, 22.0, lower)]
    assert max(worst_error(result["sources"], ONE) for result in results) < 0.5


def test_bad_windows_are_named_and_the_next_is_right():
    x = samples(RING5, ONE, 20, 7000)
    x[2, 100], x[0, 1100], x[:, 2000:3000], x[4, 3000:4000] = np.nan, np.inf, 0, 0
    x[3, 4000:5000] = x[0, 4000:5000]
    tags = [tag(0, "rx_time", "noon"), tag(5000, "rx_freq", 0.0), tag(6000, "rx_freq", FREQUENCY)]
    *bad, good = results_of(x, finder(), tags=tags)
    assert [result["status"] for result in bad] == [
        *("non-finite samples", "non-finite samples", "silence", "dead channel 4"),
        *("duplicate channels 0 and 3", "unusable frequency"),
    ]
    assert [len(result["sources"]) for result in bad] == [0, 0, 0, 1, 1, 0]
    assert worst_error(good["sources"], ONE) < 0.5


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("averaging", [0, 0.5])
def test_no_bit_pattern_stops_the_stream(averaging):
    rng = np.random.default_rng(0)
    wild = [rng.integers(0, 2**32, (5, 2000), np.uint32).view(np.complex64), np.ones((5, 1000))]
    wild += [samples(RING5, ONE) * np.float32(scale) for scale in (1e-42, 1e-22, 1e16, 1e30)]
    x = np.hstack([*wild, samples(RING5, ONE, 20)]).astype(np.complex64)
    results = results_of(x, finder(averaging=averaging))
    assert len(results) == 7 and worst_error(results[-1]["sources"], ONE) < 0.5
    assert results[1]["status"] == "duplicate channels 0 and 1"


def test_a_flowgraph_can_be_run_again():
    block, graph = finder(), Graph()
    sources = [blocks.vector_source_c(row) for row in samples(RING5, ONE, 20, 2500)]
    for channel, source in enumerate(sources):
        graph.connect(source, (block, channel))
    results = graph.messages(block)
    for _ in range(2):
        graph.run(100)
        for source in sources:
            source.rewind()
    assert [result["sample_offset"] for result in results()] == [0, 1000] * 2


def test_the_count_follows_the_stream():
    x = np.hstack([samples(RING5, TWO[:n], 5, 3000, n) for n in (0, 1, 2, 1)])
    counts = [len(result["sources"]) for result in results_of(x, finder())]
    assert counts == [0] * 3 + [1] * 3 + [2] * 3 + [1] * 3


@pytest.mark.parametrize("truth", [[], ONE])
def test_the_count_holds_behind_a_stock_filter(truth):
    block, graph = finder(), Graph()
    for m, row in enumerate(samples(RING5, truth, 5, 100_000)):
        low_pass = filter.fir_filter_ccf(1, filter.firdes.low_pass(1, 1, 0.03, 0.01))
        graph.connect(blocks.vector_source_c(row), low_pass, (block, m))
    results = graph.messages(block)
    graph.run()
    assert sum(len(result["sources"]) == len(truth) for result in results()) >= 99


def test_settings_change_while_running_and_junk_is_logged_once(caplog):
    tap, block = Tap(5), finder()
    graph = Graph().chain(5, tap, block)
    results = graph.messages(block)

    def next_result():
        before = len(results())
        tap.pour(samples(RING5, TWO, [20, 10]))  # one window: a slow stream is not kept waiting
        return wait_until(lambda: results()[before:])[0]

    with graph.running():
        block.set_heading_deg(90)
        assert next_result()["sources"][0]["bearing_deg"] == pytest.approx(20, abs=0.3)
        for junk in ("hello", 5, {"colour": 1}, {"num_sources": 9}, {"num_sources": 8}):
            post(block, "command", junk)
        post(block, "command", pmt.cons(pmt.intern("num_sources"), pmt.from_long(1)))
        post(block, "command", {"freq": 2.9e8, "chan": 0})
        wait_until(lambda: next_result()["frequency_hz"] == 2.9e8)
        assert len(next_result()["sources"]) == 1
        with pytest.raises(ValueError, match="frequency"):
            block.set_frequency(0)
        assert next_result()["frequency_hz"] == 2.9e8
    assert len(caplog.records) == 2


def test_the_display_port_is_slow_and_suits_the_stock_displays():
    block = finder(window=100, display_rate=0.01)
    graph = Graph().feed(samples(RING5, ONE, 30, 5000), block)
    shown = graph.messages(block, "display")
    graph.run()
    ((angles, needle),) = shown()
    assert angles == pytest.approx({"az": 290, "el": 30}, abs=0.5) and needle == angles["az"]


def test_untagged_matrices_are_estimated():
    block = denm.doa_estimator(RING5, FREQUENCY, snapshots=1000)
    graph = Graph()
    graph.connect(
        blocks.vector_source_c(np.tile(covariance(RING5, TWO).ravel(), 2), vlen=25), block
    )
    results = graph.messages(block)
    graph.run()
    assert [result["sample_offset"] for result in results()] == [0, 1000]
    assert worst_error(results()[1]["sources"], TWO) < 1
