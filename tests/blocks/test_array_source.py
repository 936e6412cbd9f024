import numpy as np
import pytest
from gnuradio import blocks, denm

from flowgraphs import Graph, data_of, post, wait_until
from signals import FREQUENCY, RING5, covariance_of, steering, worst_error


def take(source, count=20_000):
    graph, sinks = Graph(), [blocks.vector_sink_c() for _ in range(5)]
    for channel, sink in enumerate(sinks):
        graph.connect((source, channel), blocks.head(8, count), sink)
    graph.run()
    return data_of(sinks)


def test_the_covariance_is_that_of_the_scene():
    echo = {"azimuth_deg": 200, "elevation_deg": 10, "snr_db": 0, "echo_of": 0, "phase_deg": 90}
    errors = {"gain_errors_db": [0, 6.0206, 0, 0, 0], "phase_errors_deg": [0, 0, 90, 0, 0]}
    x = take(denm.array_source(RING5, FREQUENCY, [(30, 40, 6.0206), echo, (100, 0, 0)], **errors))
    waves = steering(RING5, [(30, 40), (200, 10), (100, 0)]) @ [[2, 0], [1j, 0], [0, 1]]
    ideal = covariance_of(x / np.c_[[1, 2, 1j, 1, 1]])
    assert np.allclose(ideal, waves @ waves.conj().T + np.eye(5), atol=0.2)


def test_a_tone_is_continuous_and_the_seed_repeats():
    sources = [{"azimuth_deg": 0, "snr_db": 40, "tone_hz": 1250}]
    x, again = (take(denm.array_source(RING5, FREQUENCY, sources, 20_000)) for _ in range(2))
    assert np.abs(np.fft.fft(x[0]))[1250] / 20_000 == pytest.approx(100, rel=1e-3)
    assert np.array_equal(x, again)


def test_sources_move_while_running():
    source = denm.array_source(RING5, FREQUENCY, [])
    finder = denm.direction_finder(RING5, FREQUENCY, window=20_000)
    graph = Graph().chain(5, source, finder)
    results = graph.messages(finder)
    with graph.running():
        wait_until(results)
        source.set_sources([(50, 30, 10)])
        wait_until(lambda: worst_error(results()[-1]["sources"], [(50, 30)]) < 0.5)
        post(source, "command", {"sources": [(250, 60, 10)], "frequency": 2.5e8})
        wait_until(lambda: worst_error(results()[-1]["sources"], [(250, 60)]) < 0.5)
    assert results()[-1]["frequency_hz"] == 2.5e8


@pytest.mark.parametrize("sources", [[(0, 91, 0)], [30, 40], "north", [{"azimuth": 3}]])
def test_bad_sources_are_refused(sources):
    with pytest.raises(ValueError, match="must be"):
        denm.array_source(RING5, FREQUENCY, sources)


def test_a_seed_gives_the_samples_that_release_1_0_gave():
    echo = {"azimuth_deg": 200, "elevation_deg": 5, "snr_db": 0, "echo_of": 0, "phase_deg": 40}
    sources = [(30, 10, 10), {"azimuth_deg": 100, "snr_db": 3, "tone_hz": 1234}, echo]
    errors = {"gain_errors_db": [0, 1, 2, 0, 0], "phase_errors_deg": [0, 10, 0, 30, 0]}
    x = take(denm.array_source("kraken:0.1", 915e6, sources, seed=5, **errors), 20_001)
    released = [-0.41241646 - 1.13708043j, 8.39221573 - 3.59332085j, 1.55957103 + 0.81549019j]
    assert x[[0, 2, 3], [0, 10_000, 20_000]] == pytest.approx(released, abs=1e-5)


def test_flaws_reach_the_streams():
    x = take(denm.array_source(RING5, FREQUENCY, [(30, 40, 10)], flaws={"dead": [2]}), 100)
    assert x.any(axis=1).tolist() == [True, True, False, True, True]
