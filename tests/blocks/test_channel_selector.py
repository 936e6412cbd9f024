import numpy as np
import pytest
from gnuradio import denm
from gnuradio.denm.streams.selection import Selector
from scipy import signal

from flowgraphs import Graph, Tap, data_of, radio_tags, results_of, tag, tags_of, wait_until
from signals import FREQUENCY, RING5, noise, steering, worst_error

RATE = 500e3
SETTLING = 55 / 12.5e3  # seconds: the filter's length


def station(direction, offset_hz, level_db, count):
    """A signal 8 kHz wide."""
    narrow = noise(np.random.default_rng(int(direction[0])), round(count * 8e3 / RATE))
    wave = signal.resample(narrow, count) * np.exp(2j * np.pi * offset_hz / RATE * np.arange(count))
    return 10 ** (level_db / 20) * steering(RING5, [direction], FREQUENCY + offset_hz) * wave


def hiss(count):
    return noise(np.random.default_rng(0), 5, count)


PAIR = station((40, 30), 50e3, 0, 200_000) + station((220, 50), 150e3, 30, 200_000) + hiss(200_000)


def test_a_channel_keeps_its_bearing_beside_one_30_db_stronger():
    selector = denm.channel_selector(5, RATE, 1e6, 50e3, 12.5e3)
    finder = denm.direction_finder(RING5, 1e8, window=2048)
    results = results_of(PAIR, selector, finder, tags=radio_tags(0, 100.0, RATE, FREQUENCY))
    assert len(results) == 4
    for index, result in enumerate(results):
        assert worst_error(result["sources"], [(40, 30)]) < 0.5
        assert result["frequency_hz"] == FREQUENCY + 50e3
        middle = 100 + SETTLING / 2 + (index + 0.5) * 2048 / 25e3
        assert result["time"] == pytest.approx(middle, abs=1e-3)


def test_a_retune_while_running_keeps_the_channels_in_phase():
    tap, selector = Tap(5), denm.channel_selector(5, RATE, FREQUENCY, 50e3)
    finder = denm.direction_finder(RING5, FREQUENCY, window=1024)
    graph = Graph().chain(5, tap, selector, finder)
    results, truth = graph.messages(finder), {50e3: (40, 30), 150e3: (220, 50)}

    send = graph.sender(selector, "command")

    def has_reached(offset_hz):
        if not tap._waiting:
            tap.pour(PAIR)
        return results() and results()[-1]["frequency_hz"] == FREQUENCY + offset_hz

    with graph.running():
        wait_until(lambda: has_reached(50e3))
        selector.set_offset_hz(150e3)
        wait_until(lambda: has_reached(150e3))
        send({"offset_hz": 50e3})
        wait_until(lambda: has_reached(50e3))
    for result in results():
        assert worst_error(result["sources"][:1], [truth[result["frequency_hz"] - FREQUENCY]]) < 1


def test_a_command_widens_the_channel_and_moves_it_at_once():
    tap, selector = Tap(5), denm.channel_selector(5, RATE, FREQUENCY, 240e3)
    finder = denm.direction_finder(RING5, FREQUENCY, window=8192)
    graph = Graph().chain(5, tap, selector, finder)
    results, send = graph.messages(finder), graph.sender(selector, "command")

    def heard():
        if not tap._waiting:
            tap.pour(PAIR)
        return [each for each in results() if each["frequency_hz"] == FREQUENCY + 30e3]

    with graph.running():
        send({"bandwidth_hz": 60e3, "offset_hz": 30e3})  # too wide for the offset that it had
        first, *_ = wait_until(heard)
    assert worst_error(first["sources"], [(40, 30)]) < 1


def test_clipping_is_reported_behind_the_selector():
    selector = denm.channel_selector(5, RATE, FREQUENCY, 50e3)
    finder = denm.direction_finder(RING5, FREQUENCY, window=2048)
    clipping = [tag(50_000, "denm_clipped", 0b110), tag(60_000, "denm_clipped", 0)]
    results = results_of(PAIR, selector, finder, tags=clipping)
    assert [result.get("clipped") for result in results] == [None, 0b110, None, None]


def test_each_burst_gives_one_bearing_and_the_silence_none():
    x = hiss(1_500_000)
    for second, azimuth in enumerate((10, 130, 250)):
        start = int((second + 0.4) * RATE)
        x[:, start : start + 10_000] += station((azimuth, 30), 50e3, 0, 10_000)
    selector = denm.channel_selector(5, RATE, FREQUENCY, 50e3, squelch_db=-10)
    finder = denm.direction_finder(RING5, FREQUENCY)
    graph = Graph().feed(x, selector, finder, tags=radio_tags(0, 0.0, RATE, FREQUENCY))
    results, levels = graph.messages(finder), graph.messages(selector, "level")
    graph.run()
    assert [result["time"] for result in results()] == pytest.approx([0.41, 1.41, 2.41], abs=0.003)
    for result, azimuth in zip(results(), (10, 130, 250)):
        assert worst_error(result["sources"], [(azimuth, 30)]) < 1.5
    assert len(levels()) == 29
    assert levels()[0][1] == pytest.approx(10 * np.log10(12.5e3 / RATE), abs=0.4)
    assert levels()[4][0]["peak_db"] > 0


def test_filtered_noise_is_not_a_source():
    selector = denm.channel_selector(5, RATE, FREQUENCY, 50e3)
    results = results_of(
        hiss(600_000), selector, denm.direction_finder(RING5, FREQUENCY, window=128)
    )
    assert len(results) > 200
    assert sum(bool(result["sources"]) for result in results) <= 2


def test_a_channel_outside_the_band_is_refused():
    with pytest.raises(ValueError, match="offset_hz must be a number from -243750 to 243750"):
        denm.channel_selector(5, RATE, FREQUENCY, 250e3)


@pytest.mark.parametrize("decimation", [1, 20])
def test_the_block_gives_what_the_selector_gives_through_small_buffers(decimation):
    settings = (5, RATE, FREQUENCY, 50e3, 1e3)
    block, graph = denm.channel_selector(*settings, decimation=decimation), Graph()
    block.set_max_noutput_items(100)
    sinks = graph.feed(PAIR[:, :40_000], block).sinks(block, 5)
    graph.run()
    assert np.array_equal(
        data_of(sinks), Selector(*settings, decimation).feed(PAIR[:, :40_000]).samples
    )
    assert tags_of(sinks[4], "rx_rate") == [(0, RATE / decimation)]
