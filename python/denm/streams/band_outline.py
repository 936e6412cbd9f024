"""Closing a stretch of bins: which emissions it held, and where each lay in time and frequency."""

import numpy as np

from ..numerics import lanes
from ..numerics.jit import helper
from ..numerics.lanes import WIDTH
from .band_state import (
    CLOSED,
    FIRST,
    FREE_SINCE,
    HELD,
    HISTORY,
    LAST,
    RECENT,
    RECENT_LAYERS,
    RECENT_TILES,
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
_SLOPE = 2.0  # what a slope must lead up to, over its own level
_SIDELOBE = 25.0  # the same beyond a dip: a keyed signal's first sidelobe averages 15 dB down
FLANK = 4  # bins either side of an emission, which show what spills into it
_WIDEST_NULL = 16  # bins
_NULL = 0.2  # of a sidelobe's level, below which its nulls are narrow


@helper
def close(state: BandState, criteria: Criteria, low: int, high: int, tile: int) -> None:
    """Report what bins `low` to `high` hold, and close them. `tile` is the first not in them."""
    sums, floor, tiles = state.sums, state.floor, state.tiles
    start, peak, dip, dip_at = low, 0.0, np.inf, low
    for k in range(low, high + 1):
        level = np.inf if k == high else excess(sums, floor, HELD, k)
        if k == high or min(level, peak) > _GULF * dip:
            _outline(state, criteria, start, high if k == high else dip_at, tile)
            start, peak = dip_at, 0.0
        if level > peak:
            peak, dip = level, np.inf
        elif k < high:
            noise = deviation(float(sums[HELD, k, FRAMES]), 1, criteria.diversity)
            if max(level, 0.0) + noise < dip:
                dip, dip_at = max(level, 0.0) + noise, k
    for k in range(low, high):
        clear_row(sums, (REPORTED, k))
        add_row(sums, (REPORTED, k), (HELD, k))
        clear_row(sums, (HELD, k))
        clear_row(sums, (TAIL, k))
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
    best, total, start, span = 0.0, 0.0, 0, (0, len(values))
    for n in range(len(values)):
        if total <= 0:
            total, start = 0.0, n
        total += values[n] - level
        if total > best:
            best, span = total, (start, n + 1)
    return span


@helper
def _outline(state: BandState, criteria: Criteria, low: int, high: int, tile: int) -> None:
    sums, floor, tiles, found = state.sums, state.floor, state.tiles, state.found
    profile, peak, longest = np.empty(high - low), 0.0, 0.0
    for k in range(low, high):
        profile[k - low] = excess(sums, floor, HELD, k)
        peak, longest = max(peak, profile[k - low]), max(longest, sums[HELD, k, FRAMES])
    left, right = _densest(profile, deviation(longest, 1, criteria.diversity), EDGE * peak)
    left, right = low + left, low + right

    whole, width = (SCRATCH, 0), right - left
    clear_row(sums, whole)
    total = moment = weight = noise = doubt = 0.0
    first, last = np.iinfo(np.int64).max, 0
    for k in range(left, right):
        add_row(sums, whole, (HELD, k))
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
    if _is_skirt(state, criteria, left, right, noise, start // WIDTH, (end - 1) // WIDTH):
        return
    index = found.tally[0]
    found.tally[0] += 1
    _sum_flanks(sums, left, right, max(first, tile - (RECENT_LAYERS - 1) * RECENT_TILES), last)
    for part in range(3):
        for n in range(sums.shape[2]):
            found.rows[index, part, n] = sums[SCRATCH, part, n]
    for n, fact in enumerate(
        (moment / weight, float(width), float(start), float(end), independent(cells, width))
    ):
        found.facts[index, n] = fact


@helper
def _sum_flanks(sums: np.ndarray, low: int, high: int, first: int, last: int) -> None:
    """Write rows 1 and 2 of SCRATCH."""
    for row, start in ((1, low - 1 - FLANK), (2, high + 1)):
        clear_row(sums, (SCRATCH, row))
        for group in range(first // RECENT_TILES, last // RECENT_TILES + 1):
            for k in range(max(start, 0), min(start + FLANK, sums.shape[1])):
                add_row(sums, (SCRATCH, row), (RECENT + group % RECENT_LAYERS, k))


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
def _is_skirt(
    state: BandState, criteria: Criteria, low: int, high: int, noise: float, first: int, last: int
) -> bool:
    """Whether this is the slope or a sidelobe of a louder signal from the same direction.

    A signal of its own has a gap on either side. A skirt leads up to what casts it.
    """
    first, own, bins = max(first, last - HISTORY // 2), 0.0, len(state.floor)
    for k in range(low, high):
        own += _level(state, criteria, k, first, last) / (high - low)
    for step, k in ((-1, low), (1, high - 1)):
        gap, widest, needed, before = 0, 0, _SLOPE * own, 0.0
        for _ in range(bins - (high - low)):
            top, k = k, (k + step) % bins  # what leaves one end enters at the other
            level = _level(state, criteria, k, first, last)
            is_top = before > needed and level <= before
            if is_top and _is_from(state, top, noise, high - low):
                body = 1  # a wide signal has wide nulls between its sidelobes
                while body < _WIDEST_NULL and (
                    _level(state, criteria, (top + step * body) % bins, first, last) > EDGE * before
                ):
                    body += 1
                if widest <= max((high - low) // 2 + 1, body - 1):
                    return True
            before = 0.0 if is_top else level
            needed = _SIDELOBE * own if level < own / _SLOPE else needed
            gap = gap + 1 if level < _NULL * own else max(gap - 1, 0)
            widest = max(widest, gap)
            if gap > max((high - low) // 2 + 1, _WIDEST_NULL):
                break
    return False


@helper
def _level(state: BandState, criteria: Criteria, k: int, first: int, last: int) -> float:
    """Return a bin's power above the noise, summed over some tiles."""
    levels, total = state.levels, 0.0
    for tile in range(first, last + 1):
        total += levels[tile % HISTORY, k]
    return total - criteria.own_share * state.floor[k] * (last + 1 - first)


@helper
def _is_from(state: BandState, k: int, noise: float, width: int) -> bool:
    """Whether the emission being outlined comes from where bin `k`'s does, or its last did."""
    faint = (SCRATCH, 0, noise, width)
    for layer in (HELD, REPORTED):
        loud = (layer, k, state.floor[k], 1)
        if state.sums[layer, k, FRAMES] > 0 and (
            mismatch(state.sums, state.is_product, state.channels, faint, loud) < SAME_SOURCE
        ):
            return True
    return False
