"""A receiver's DC offset is no source and pulls no bearing. A carrier at 0 Hz is one."""

import json

import numpy as np
import pytest
from gnuradio import denm

from flaws import received
from flowgraphs import Graph, results_of
from recordings import write_sigmf
from signals import FREQUENCY, GRID9, RING3, RING4, RING5, noise, result_of, steering, worst_error

TRUTH = [(70, 30)]
OFFSETS = {
    "different": lambda rng, size: noise(rng, size, 1),
    "the same": lambda rng, size: np.full((size, 1), 0.7 + 0.7j),
    "nearly the same": lambda rng, size: (0.7 + 0.7j) * (1 + 0.1 * noise(rng, size, 1)),
}


def with_offset(x, kind, level, seed=0):
    return x + level * OFFSETS[kind](np.random.default_rng(seed + 1000), len(x))


@pytest.mark.parametrize("count", ["auto", 1])
@pytest.mark.parametrize("level", [0.5, 30])
@pytest.mark.parametrize("array", [RING3, RING5, GRID9])
@pytest.mark.parametrize("kind", OFFSETS)
def test_an_offset_changes_nothing(kind, array, level, count):
    for seed in range(10):
        x = received(array, TRUTH, 5, 1024, seed)
        (clean,) = result_of(array, x, count).sources
        result = result_of(array, with_offset(x, kind, level, seed), count)
        assert result.status == "ok"
        assert worst_error(result.sources, [clean[:2]]) < 0.2


@pytest.mark.parametrize("array", [RING5, GRID9])
@pytest.mark.parametrize("kind", OFFSETS)
def test_an_offset_alone_is_no_source(kind, array):
    for seed in range(10):
        result = result_of(array, with_offset(received(array, [], seed=seed), kind, 3, seed))
        assert (result.status, result.sources) == ("ok", ())


@pytest.mark.parametrize("kind", OFFSETS)
def test_an_offset_is_left_out_beside_a_dead_channel(kind):
    x = with_offset(received(RING5, TRUTH, 10), kind, 5)
    x[1] = 0
    result = result_of(RING5, x)
    assert result.status == "dead channel 1" and worst_error(result.sources, TRUTH) < 1


def test_a_channel_stuck_at_one_value_is_dead():
    x = received(RING5, TRUTH, 10)
    x[1] = 2 + 2j
    result = result_of(RING5, x)
    assert result.status == "dead channel 1" and worst_error(result.sources, TRUTH) < 1


@pytest.mark.parametrize("kind", OFFSETS)
def test_a_calibration_does_not_turn_an_offset_into_a_source(kind):
    cables = steering(RING5, [(200, 40)]).conj()  # undoing these gives equal offsets a direction
    x = with_offset(cables * received(RING5, TRUTH, 10), kind, 5)
    result = result_of(RING5, x, calibration=denm.Calibration(1 / cables[:, 0]))
    assert worst_error(result.sources, TRUTH) < 1


@pytest.mark.parametrize("snr_db", [0, 25, 55])
@pytest.mark.parametrize("array", [RING3, RING4, RING5, GRID9])
def test_a_carrier_at_0_hz_is_found(array, snr_db):
    x = received(array, []) + 10 ** (snr_db / 20) * steering(array, TRUTH)
    sources = result_of(array, x).sources
    assert worst_error(sources, TRUTH) < 2
    assert sources[0].snr_db == pytest.approx(snr_db, abs=1)


def test_a_carrier_at_0_hz_is_found_beside_another_signal_and_through_a_calibration():
    cables = np.exp(1j * np.arange(5.0) ** 2)[:, None]
    x = cables * (received(RING5, [(200, 40)], 15) + 5 * steering(RING5, TRUTH))
    result = result_of(RING5, x, calibration=denm.Calibration(1 / cables[:, 0]))
    assert worst_error(result.sources, [*TRUTH, (200, 40)]) < 1


def through_one_block(x, command, folder):
    return results_of(x, denm.direction_finder(RING5, FREQUENCY, window=1000))


def through_two_blocks(x, command, folder):
    first, second = denm.covariance(5, 1000), denm.doa_estimator(RING5, FREQUENCY)
    graph = Graph().feed(x, first).chain(1, first, second)
    results = graph.messages(second)
    graph.run()
    return results()


def through_the_command(x, command, folder):
    flags = ("--array", "uca:5:0.35", "--frequency", FREQUENCY, "--window", 1000)
    status, out, err = command(
        "estimate", write_sigmf(folder / "r", x), *flags, "--format", "jsonl"
    )
    assert status == 0, err
    return [json.loads(line) for line in out.splitlines()]


@pytest.mark.parametrize("way", [through_one_block, through_two_blocks, through_the_command])
@pytest.mark.parametrize("kind", [*OFFSETS, "a carrier"])
def test_streams_tell_an_offset_from_a_carrier(kind, way, command, tmp_path):
    x, truth = received(RING5, TRUTH, 10, 3000), TRUTH
    if kind in OFFSETS:
        x = with_offset(x, kind, 8)
    else:
        x, truth = x + 8 * steering(RING5, [(200, 40)]), [*TRUTH, (200, 40)]
    results = way((x / 50).astype(np.complex64), command, tmp_path)
    assert [result["status"] for result in results] == ["ok"] * 3
    assert max(worst_error(result["sources"], truth) for result in results) < 1


def test_a_mean_of_the_wrong_size_is_refused():
    with pytest.raises(ValueError, match=r"mean must have shape \(5,\), not \(4,\)"):
        denm.Estimator(RING5, FREQUENCY).estimate(np.eye(5), 100, np.zeros(4))
