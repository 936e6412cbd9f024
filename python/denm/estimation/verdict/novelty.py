"""What each peak adds to the stronger ones, and how well that part fits."""

from typing import NamedTuple

import numpy as np

from ...numerics.arithmetic import inner, normalise, rare_sum, remove, squared
from ...numerics.jit import helper
from ..search.peaks import Peaks
from ..subspace.fsd import Subspace, excess, wobble


class Novelty(NamedTuple):
    """An entry for each peak, strongest first."""

    rows: np.ndarray
    powers: np.ndarray
    misfits: np.ndarray
    noise_misfits: np.ndarray
    """The most that noise alone would give."""


@helper
def weigh(subspace: Subspace, peaks: Peaks, chosen: np.ndarray) -> Novelty:
    (rank, elements), count = subspace.vectors.shape, len(chosen)
    rows, fresh = chosen.copy(), np.empty((count, rank + elements), np.complex128)
    for i in range(count):
        for k in range(rank + elements):
            fresh[i, k] = peaks.parts[chosen[i], k]
    powers, misfits, noises = np.zeros(count), np.empty(count), np.empty(count)
    is_taken = np.zeros(count, np.bool_)
    for place in range(count):
        best, length = 0, 1.0
        powers[place] = -1.0
        for i in range(count):
            total, power = inner(fresh, i, fresh, i).real + 1e-300, 0.0
            for k in range(rank):
                power += squared(fresh[i, k]) * excess(subspace, k) / total
            if power > powers[place] and not is_taken[i]:
                best, length, powers[place] = i, total, power
        normalise(fresh, best)
        inside = invented = noise = 0.0
        for k in range(rank):
            share = squared(fresh[best, k])
            inside, noise = inside + share, noise + share * wobble(subspace, k)
            invented += share * (k >= subspace.significant)
        rows[place], is_taken[best] = chosen[best], True
        powers[place] = min(powers[place], excess(subspace, place))
        misfits[place] = max(min(1 - inside, peaks.nulls[chosen[best]] / length), 0.0) + invented
        noises[place] = noise * rare_sum(elements - rank - 1.0)
        for i in range(count):
            if not is_taken[i]:
                remove(fresh, i, fresh, best)
    return Novelty(rows, powers, misfits, noises)


@helper
def likeness_of_signals(subspace: Subspace, peaks: Peaks, rows: np.ndarray, own: int) -> float:
    """Return the highest squared correlation between one peak's signal and another's."""
    highest = 0.0
    for row in rows:
        cross, first, second = 0j, 1e-300, 1e-300
        for k in range(len(subspace.values)):
            a, b, weight = peaks.parts[own, k], peaks.parts[row, k], 1 / excess(subspace, k)
            cross += a.conjugate() * b * weight
            first, second = first + squared(a) * weight, second + squared(b) * weight
        highest = max(highest, squared(cross) / (first * second) * (row != own))
    return highest
