import numpy as np
import pytest
from gnuradio import denm
from gnuradio.denm.model.bound import cramer_rao_deg
from gnuradio.denm.model.directions import angles_deg, steering, unit_vectors
from hypothesis import given
from hypothesis import strategies as st

from signals import FREQUENCY, turn


def test_rings_start_on_x_and_turn_either_way():
    square = np.array([[2, 0, 0], [0, 2, 0], [-2, 0, 0], [0, -2, 0]])
    assert np.allclose(denm.Array.uca(4, 2).positions, square)
    assert np.allclose(denm.Array.uca(4, 2, clockwise=True).positions, square * [1, -1, 1])


def test_grids_and_lines_count_along_x():
    grid = [[-1, -0.5], [0, -0.5], [1, -0.5], [-1, 0.5], [0, 0.5], [1, 0.5]]
    assert denm.Array.ura(2, 3, 1) == denm.Array(grid)
    assert denm.Array.ula(2, 4) == denm.Array([[-2, 0], [2, 0]])


@pytest.mark.parametrize(
    ("positions", "cause"),
    [
        ([[0, 0]], "from 2 to 256, not 1"),
        ([0, 1, 2], "shape"),
        ([[0, 0], [np.nan, 1]], "finite"),
        ([[0, 0], [1, 1], [0, 0]], "elements 0 and 2"),
        (np.arange(600).reshape(-1, 2), "not 300"),
    ],
)
def test_bad_positions_are_named(positions, cause):
    with pytest.raises(ValueError, match=cause):
        denm.Array(positions)


def test_the_element_nearer_the_source_leads():
    quarter_waves = np.eye(3) / 4
    towards = unit_vectors([0, 180, 90, 0], [0, 0, 60, 90])
    by_hand = [[90, -90, 0, 0], [0, 0, 45, 0], [0, 0, 90 * 3**0.5 / 2, 90]]
    assert np.allclose(np.angle(steering(quarter_waves, FREQUENCY, towards), deg=True), by_hand)


@given(st.floats(0, 360), st.floats(-89, 89))
def test_angles_survive_becoming_a_vector(azimuth, elevation):
    found = angles_deg(unit_vectors(azimuth, elevation))
    assert turn(found[0] - azimuth) < 1e-9
    assert found[1] == pytest.approx(elevation, abs=1e-9)


def test_the_bound_matches_the_textbook_line_array():
    count, snr, snapshots = 8, 10.0, 100
    phase_variance = 6 / (snapshots * count * (count**2 - 1) * snr) * (1 + 1 / (count * snr))
    line = denm.Array.ula(count, 0.5).positions
    bound = cramer_rao_deg(line, FREQUENCY, np.array([[90.0, 0.0]]), 10, snapshots)
    assert bound[0] == pytest.approx([np.degrees(phase_variance**0.5 / np.pi), np.inf])
