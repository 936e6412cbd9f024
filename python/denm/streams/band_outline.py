"""Closing a stretch of bins: which emissions it held, and where each lay in time and frequency."""

import numpy as np

from ..numerics import lanes
from ..numerics.jit import helper, plain
from ..numerics.lanes import WIDTH
from .band_state import (
    CLOSED,
    FIRST,
    FREE_SINCE,
    HELD,
    HISTORY,
    LAST,
    REPORTED,
    SCRATCH,
    TAIL,
    BandState,
    Criteria,
    deviation,
    excess,
    mismatch,
    stands_out,
)
from .band_sums import FRAMES, add_row, clear_row, independent

EDGE = 0.01  # an emission ends where its power has fallen by 20 dB
SAME_SOURCE = 0.03  # the `mismatch` that an array's own flaws give one source in nearby bins
_BODY = 0.1  # of the peak: fainter bins may have been opened by a look far back
_GULF = 30.0  # two signals from one direction are two if the dip between them is this deep
_SKIRT_BELOW = 10.0  # a keyed signal's first sidelobe is 13 dB down
_SKIRT_SIZE = 0.5  # keying gives sidelobes of (width / distance)^2 / pi^2; this is 7 dB more


@helper
def close(state: BandState, criteria: Criteria, low: int, high: int, tile: int) -> None:
    """Report what bins `low` to `high` hold, and close them. `tile` is the first not in them."""
    sums, floor, tiles = state.sums, state.floor, state.tiles
    start, peak, dip, dip_at = low, 0.0, np.inf, low
    for k in range(low, high + 1):
        level = np.inf if k == high else excess(sums, floor, plain(HELD), k)
        if k == high or min(level, peak) > _GULF * dip:
            _outline(state, criteria, start, high if k == high else dip_at)
            start, peak = dip_at, 0.0
        if level > peak:
            peak, dip = level, np.inf
        elif k < high:
            noise = deviation(float(sums[HELD, k, FRAMES]), plain(1), criteria.diversity)
            if max(level, 0.0) + noise < dip:
                dip, dip_at = max(level, 0.0) + noise, k
    for k in range(low, high):
        clear_row(sums, (plain(REPORTED), k))
        add_row(sums, (plain(REPORTED), k), (plain(HELD), k))
        clear_row(sums, (plain(HELD), k))
        clear_row(sums, (plain(TAIL), k))
        tiles[FIRST, k], tiles[FREE_SINCE, k] = CLOSED, tile


@helper
def _densest(values: np.ndarray, noise: float, edge: float) -> tuple[int, int]:
    """Return the stretch that holds a signal: the one with most above a level between it and none.

    For a faint signal half its mean is the likeliest level. A strong one has `edge`.
    """
    mean = 0.0
    for value in values:
        mean += value / len(values)
    level = max(min(mean / 2, 3 * noise), edge)
    best, total, start, span = 0.0, 0.0, 0, (plain(0), len(values))
    for n in range(len(values)):
        if total <= 0:
            total, start = 0.0, n
        total += values[n] - level
        if total > best:
            best, span = total, (start, n + 1)
    return span


@helper
def _outline(state: BandState, criteria: Criteria, low: int, high: int) -> None:
    sums, floor, tiles, found = state.sums, state.floor, state.tiles, state.found
    profile, peak, longest = np.empty(high - low), 0.0, 0.0
    for k in range(low, high):
        profile[k - low] = excess(sums, floor, plain(HELD), k)
        peak, longest = max(peak, profile[k - low]), max(longest, sums[HELD, k, FRAMES])
    left, right = _densest(profile, deviation(longest, plain(1), criteria.diversity), EDGE * peak)
    left, right = low + left, low + right

    whole, width = (plain(SCRATCH), plain(0)), right - left
    clear_row(sums, whole)
    total = moment = weight = noise = doubt = 0.0
    first, last = np.iinfo(np.int64).max, plain(0)
    for k in range(left, right):
        add_row(sums, whole, (plain(HELD), k))
        level = profile[k - low]
        total, moment, weight = total + level, moment + k * max(level, 0), weight + max(level, 0)
        noise += floor[k] / width
        doubt += sums[HELD, k, FRAMES] / state.floor_frames[k] / width
        if level >= _BODY * peak:
            first, last = min(first, tiles[FIRST, k]), max(last, tiles[LAST, k])
    cells = float(sums[SCRATCH, 0, FRAMES])
    deviations = criteria.deviations - 1  # it has stood out once already
    if first > last or not stands_out(total, cells, width, doubt, criteria.diversity, deviations):
        return
    start, end = _duration(state, criteria, left, right, first, last)
    if _is_skirt(state, left, right, noise, start // WIDTH, (end - 1) // WIDTH):
        return
    index = found.tally[0]
    found.tally[0] += 1
    for n in range(sums.shape[2]):
        found.rows[index, n] = sums[SCRATCH, 0, n]
    for n, fact in enumerate(
        (moment / weight, float(width), float(start), float(end), independent(cells, width))
    ):
        found.facts[index, n] = fact


@helper
def _duration(
    state: BandState, criteria: Criteria, low: int, high: int, first: int, last: int
) -> tuple[int, int]:
    """Return an emission's first frame and its end, from the tiles in which it was held."""
    powers, floor = state.powers, state.floor
    known = max(first, last - HISTORY // 2)  # the rest is room for the tiles since the last
    frames, total = np.empty((last + 1 - known) * WIDTH, np.float32), 0.0
    for tile in range(known, last + 1):
        level, row = lanes.fill(low - high), tile % HISTORY
        for k in range(low, high):
            level += lanes.load(powers, (row, k, 0)) * (1 / floor[k])
        lanes.store(frames, ((tile - known) * WIDTH,), level)
    profile = np.empty(len(frames))
    for n in range(len(frames)):
        profile[n] = frames[n]
        total += frames[n]
    noise = deviation(float(high - low), high - low, criteria.diversity)
    start, end = _densest(profile, noise, EDGE * total / len(frames))
    return (first * WIDTH if known > first else known * WIDTH + start), known * WIDTH + end


@helper
def _is_skirt(state: BandState, low: int, high: int, noise: float, first: int, last: int) -> bool:
    """Whether a far louder signal, at the same time and from the same direction, explains this."""
    levels, floor, bins = state.levels, state.floor, len(state.floor)
    first = max(first, last - HISTORY // 2)
    spectrum, own = np.empty(bins), 0.0
    for k in range(bins):
        spectrum[k] = -floor[k] * (last + 1 - first)
    for tile in range(first, last + 1):
        row = levels[tile % HISTORY]
        for k in range(bins):
            spectrum[k] += row[k]
    for k in range(low, high):
        own = max(own, spectrum[k])
    k = 0
    while k < bins:
        start, top, total = k, k, 0.0
        while k < bins and spectrum[k] > _SKIRT_BELOW * own:
            top, total, k = (k if spectrum[k] > spectrum[top] else top), total + spectrum[k], k + 1
        distance = max(low - k, start - high, 0) + (k - start) / 2
        if k > start and _SKIRT_SIZE * total * (k - start) > own * distance**2:
            for layer in (HELD, REPORTED):
                loud = (plain(layer), top, floor[top], plain(1))
                faint = (plain(SCRATCH), plain(0), noise, high - low)
                if state.sums[layer, top, FRAMES] > 0 and (
                    mismatch(state.sums, state.is_product, state.channels, faint, loud)
                    < SAME_SOURCE
                ):
                    return True
        k += 1
    return False
