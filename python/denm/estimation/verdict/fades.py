"""Telling an antenna at which echoes cancel from one that is unplugged."""

import numpy as np

from ..search.layout import Layout, waves_from
from ..subspace.screening import coherence_limits


def faded_rows(
    layout: Layout, matrix: np.ndarray, snapshots: float, rows: list[int], table: list[list[float]]
) -> list[int]:
    """Return those other rows in which the paths found with these foretell no plain signal.

    They had no part in the fit, so it cannot have bent to excuse them.
    """
    waves = waves_from(layout, table).T
    matrix = matrix / matrix.diagonal().real.max()  # products of powers must stay in range
    others, powers = np.setdiff1d(range(len(matrix)), rows), matrix.diagonal().real
    heard = matrix[np.ix_(rows, rows)]
    signal = heard - np.linalg.eigvalsh(heard)[0] * np.eye(len(rows))
    foretold = waves[others] @ np.linalg.pinv(waves[rows]) @ signal
    plain = coherence_limits(snapshots)[1] * np.outer(powers[others], powers[rows])
    return others[np.all(np.abs(foretold) ** 2 < plain, axis=1)].tolist()
