"""Which channels are broken, in words, once screening has found cause to look."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from .screening import DEAD_SHARE, TWIN_COHERENCE, coherence_limits

_ROUNDING = 2e-5  # an eigenvalue of the coherence that single precision alone can give
_QUIETER = 0.8  # of the usual power: a deaf channel with less has lost its antenna
# Channels that are in step share nearly all of a strong signal. A delay leaves far less.
_IN_STEP, _OUT_OF_STEP = 0.9, 0.4

Trouble = tuple[list[int], list[str]]
"""The rows that are still of use, and what is wrong with the others."""


def named(channels: Sequence[int]) -> str:
    return f"channel{'s' * (len(channels) > 1)} {', '.join(map(str, channels))}"


def _coherence(matrix: np.ndarray) -> np.ndarray:
    scale = np.sqrt(matrix.diagonal().real)
    return matrix / scale / scale[:, None]


def _likeness(coherence: np.ndarray) -> np.ndarray:
    return np.abs(coherence) ** 2 * ~np.eye(len(coherence), dtype=bool)


def _twins(coherence: np.ndarray) -> np.ndarray:
    """Return the pairs that share even their noise.

    Without noise that cannot be told, unless every channel is the very same stream.
    """
    pairs = np.argwhere(np.triu(_likeness(coherence) > TWIN_COHERENCE))
    distinct = np.setdiff1d(range(len(coherence)), pairs[:, 1])
    if len(distinct) == 1:
        return pairs if np.abs(coherence - 1).max() < 1e-12 else pairs[:0]
    has_noise = np.linalg.eigvalsh(coherence[np.ix_(distinct, distinct)])[0] > _ROUNDING
    return pairs if has_noise else pairs[:0]


def broken_channels(matrix: np.ndarray, snapshots: float, faded: Sequence[int] = ()) -> Trouble:
    """Find dead, deaf and duplicated channels. Of twins, either may be the wrong one.

    The `faded` rows have a sound reason to hear nothing.
    """
    powers = matrix.diagonal().real
    # Against the second strongest, so that one overloaded channel does not condemn the rest.
    usual = np.sort(powers)[-2 if len(powers) > 2 else -1] or powers.max()
    live = np.flatnonzero(powers >= DEAD_SHARE * usual)
    coherence = _coherence(matrix[np.ix_(live, live)])
    twins = live[_twins(coherence)]
    single = ~np.isin(live, twins)
    nearest = _likeness(coherence[np.ix_(single, single)]).max(axis=1, initial=0)
    chance, plain = coherence_limits(snapshots)
    deaf = live[single][(nearest <= chance) & (2 * np.sum(nearest > plain) >= len(nearest))]
    deaf = deaf[~np.isin(deaf, faded)]
    kept = np.setdiff1d(live[single], deaf)
    loud = deaf[powers[deaf] > _QUIETER * np.median(powers[kept])] if len(deaf) else deaf
    dead = np.setdiff1d(range(len(powers)), np.r_[kept, loud, twins.ravel()]).tolist()
    faults = [f"dead {named(dead)}"] if dead else []
    faults += [f"duplicate channels {first} and {second}" for first, second in twins[:1]]
    if len(loud):
        faults.append(f"no common signal in {named(loud.tolist())}: check the cable and the timing")
    return kept.tolist(), faults


def out_of_step(matrix: np.ndarray) -> list[int]:
    """Return the rows that share little with a majority that shares nearly everything."""
    likeness = _likeness(_coherence(matrix))
    if likeness.max() < _IN_STEP or likeness.min(initial=1, where=likeness > 0) > _OUT_OF_STEP:
        return []
    groups = connected_components(likeness > _IN_STEP, directed=False)[1]
    is_main = groups == np.bincount(groups).argmax()
    is_majority = 2 * is_main.sum() >= len(matrix)
    if is_majority and likeness[is_main][:, ~is_main].max(initial=0) < _OUT_OF_STEP:
        return np.flatnonzero(~is_main).tolist()
    return []
