"""Following emissions from tile to tile.

A bin opens when its power stands out, alone or with its neighbours. Neighbouring open bins with
one signature are a run, which closes when its signal ends, changes direction, or is due.
"""

import numpy as np

from ..numerics.jit import helper, kernel
from ..numerics.lanes import WIDTH
from .band_outline import EDGE, SAME_SOURCE, close
from .band_state import (
    BUSY,
    CLOSED,
    CUTS_PAID,
    FIRST,
    FREE_SINCE,
    FRESH,
    HELD,
    HISTORY,
    IDLE,
    LAST,
    LEAST_EXCESS,
    LONG,
    MEDIUM,
    RECENT,
    RECENT_LAYERS,
    RECENT_TILES,
    SCRATCH,
    TAIL,
    BandState,
    Criteria,
    deviation,
    excess,
    mismatch,
    stands_out,
)
from .band_sums import FRAMES, add_row, clear_row

TESTS_A_BIN = 3.0  # in one tile, over all widths and times
_WIDER = 3  # each width that is tried, over the one before
_OTHER_SOURCE = 0.7  # a `mismatch` that adding a second signal of equal power does not reach
_DIP = 4.0  # between two signals, for a small mismatch to part them
_LEAST_PAUSE = 2  # tiles without a signal, for it to have ended
_ENDED_ODDS = 6.0  # the log of the odds against the signal's still being there, for the same
_SETTLED = 4  # tiles, after which a run's level is no longer that of its first edge
_LEAP = 30.0  # in level, which is then another emission
_FREE_CUTS = 4  # in a row; after those, a fading signal is cut twice an interval at most


@kernel
def take_tile(state: BandState, criteria: Criteria, tile: int, is_last: bool) -> None:
    """Take in the FRESH layer. With `is_last` there is none, and every run is closed."""
    sums, tiles, floor, bins = state.sums, state.tiles, state.floor, len(state.floor)
    energy, is_claimed = np.empty(bins), np.empty(bins, np.bool_)
    recent = RECENT + tile // RECENT_TILES % RECENT_LAYERS
    for k in range(bins):
        if not is_last:
            if tile % RECENT_TILES == 0:
                clear_row(sums, (recent, k))
            add_row(sums, (recent, k), (FRESH, k))
        is_claimed[k] = tiles[FIRST, k] != CLOSED
        energy[k] = excess(sums, floor, HELD, k) if is_claimed[k] else -np.inf
    low = 0
    while low < bins:
        if energy[low] == -np.inf:
            low += 1
            continue
        seed = high = low
        while high < bins and energy[high] > -np.inf:
            seed, high = (high if energy[high] > energy[seed] else seed), high + 1
        left, right = _run_around(state, energy, seed, low - 1, high)
        is_cut = is_last or _has_changed(state, criteria, energy, seed, left, right, tile)
        if is_cut or _is_over(state, criteria, energy, seed, left, right, tile):
            close(state, criteria, left, right, tile + (not is_cut))
        for k in range(left, right):
            energy[k], is_claimed[k] = -np.inf, not is_cut
    if is_last:
        return
    _open(state, criteria, FRESH, is_claimed, tile, tile)
    for k in range(bins):
        add_row(sums, (BUSY if is_claimed[k] else IDLE, k), (FRESH, k))
        if not is_claimed[k]:
            add_row(sums, (MEDIUM, k), (FRESH, k))


@kernel
def look_back(state: BandState, criteria: Criteria, layer: int, first: int, last: int) -> None:
    """Open the bins that stand out in the MEDIUM or the LONG layer, and begin that layer anew."""
    sums, bins = state.sums, len(state.floor)
    is_claimed = np.empty(bins, np.bool_)
    for k in range(bins):
        is_claimed[k] = state.tiles[FIRST, k] != CLOSED
    _open(state, criteria, layer, is_claimed, first, last)
    for k in range(bins):
        if layer == MEDIUM:
            add_row(sums, (LONG, k), (layer, k))
        clear_row(sums, (layer, k))


@helper
def _open(
    state: BandState, criteria: Criteria, layer: int, is_claimed: np.ndarray, first: int, last: int
) -> None:
    """Try narrow stretches first, so that a strong signal does not open the wide ones around it."""
    sums, tiles, bins = state.sums, state.tiles, len(state.floor)
    running = np.empty((bins + 1, 4))
    width, is_stale = 1, True
    while width <= bins // 2:
        if is_stale:
            _accumulate(state, layer, is_claimed, running)
        low, is_stale, step = 0, False, max(width // _WIDER, 1)
        while low + width <= bins:
            high = low + width
            total, cells = running[high, 0] - running[low, 0], running[high, 1] - running[low, 1]
            # Most stretches fail this lower bound, which needs no root.
            if total * abs(total) * criteria.diversity > criteria.deviations**2 * cells > 0:
                used = int(running[high, 2] - running[low, 2])
                doubt = (running[high, 3] - running[low, 3]) / used
                if stands_out(total, cells, used, doubt, criteria.diversity, criteria.deviations):
                    noise = deviation(cells / used, 1, criteria.diversity) * used / cells
                    level = max(min(total / cells / 2, 2 * noise), LEAST_EXCESS / 2)
                    low = _reach(running, is_claimed, low, -1, level, noise)
                    high = _reach(running, is_claimed, high - 1, 1, level, noise) + 1
                    for k in range(low, high):
                        if not is_claimed[k] and sums[layer, k, FRAMES] > 0:
                            add_row(sums, (HELD, k), (layer, k))
                            clear_row(sums, (MEDIUM, k))
                            clear_row(sums, (LONG, k))
                            tiles[FIRST, k], tiles[LAST, k] = max(first, tiles[FREE_SINCE, k]), last
                            is_claimed[k] = True
                    low, is_stale = high - step, True
            low += step
        width *= _WIDER


@helper
def _accumulate(state: BandState, layer: int, is_claimed: np.ndarray, running: np.ndarray) -> None:
    """Write the running sums, over the unclaimed bins, of excess, frames, bins and doubt."""
    sums, floor, floor_frames = state.sums, state.floor, state.floor_frames
    total = cells = used = doubt = 0.0
    for k in range(len(floor) + 1):
        running[k, 0], running[k, 1], running[k, 2], running[k, 3] = total, cells, used, doubt
        if k < len(floor) and not is_claimed[k]:
            frames = sums[layer, k, FRAMES]
            total, cells = total + excess(sums, floor, layer, k), cells + frames
            used, doubt = used + (frames > 0), doubt + frames / floor_frames[k]


@helper
def _reach(
    running: np.ndarray, is_claimed: np.ndarray, edge: int, step: int, level: float, noise: float
) -> int:
    """Return how far from `edge` the bins stay above `level` on the whole."""
    k, gain = edge + step, 0.0
    while 0 <= k < len(is_claimed) and not is_claimed[k] and gain > -6 * noise:
        frames = running[k + 1, 1] - running[k, 1]
        gain += (running[k + 1, 0] - running[k, 0]) / max(frames, 1.0) - level
        if gain > 0:
            edge, gain = k, 0.0
        k += step
    return edge


@helper
def _run_around(
    state: BandState, energy: np.ndarray, seed: int, below: int, above: int
) -> tuple[int, int]:
    """Return the bins, between `below` and `above`, that hold the same signal as `seed`."""
    sums, floor, is_product = state.sums, state.floor, state.is_product
    whole, low, high = (SCRATCH, 0), seed, seed
    clear_row(sums, whole)
    add_row(sums, whole, (HELD, seed))
    for step, limit in ((-1, below), (1, above)):
        edge = dip = seed
        for k in range(seed + step, limit, step):
            part = (HELD, k, floor[k], 1)
            so_far = (SCRATCH, 0, floor[seed], high - low + 1 + abs(edge - seed))
            unlike = mismatch(sums, is_product, state.channels, part, so_far)
            if unlike > SAME_SOURCE and energy[k] > _DIP * energy[dip]:
                edge = dip
                break
            if unlike > _OTHER_SOURCE:
                break
            add_row(sums, whole, (HELD, k))
            edge, dip = k, (k if energy[k] < energy[dip] else dip)
        low, high = min(low, edge), max(high, edge)
    return low, high + 1


@helper
def _has_changed(
    state: BandState,
    criteria: Criteria,
    energy: np.ndarray,
    seed: int,
    low: int,
    high: int,
    tile: int,
) -> bool:
    """Whether the fresh tile holds another emission than the run has held."""
    sums, floor, tiles = state.sums, state.floor, state.tiles
    old, new = (SCRATCH, 0), (SCRATCH, 1)
    clear_row(sums, old)
    clear_row(sums, new)
    before, now, noise, width = 0.0, 0.0, 0.0, 0
    for k in range(low, high):
        if energy[k] >= EDGE * energy[seed]:
            add_row(sums, old, (HELD, k))
            add_row(sums, new, (FRESH, k))
            before += energy[k] * sums[FRESH, k, FRAMES] / sums[HELD, k, FRAMES]
            now, noise, width = (
                now + excess(sums, floor, FRESH, k),
                noise + floor[k],
                width + 1,
            )
    cells, price = float(sums[SCRATCH, 1, FRAMES]), criteria.interval // 2
    if tiles[CUTS_PAID, seed] > tile + (_FREE_CUTS - 1) * price or not stands_out(
        now, cells, width, 0.0, criteria.diversity, criteria.deviations
    ):
        return False
    noise /= width
    unlike = mismatch(
        sums, state.is_product, state.channels, (*new, noise, width), (*old, noise, width)
    )
    has_leapt = now > _LEAP * before and sums[HELD, seed, FRAMES] >= _SETTLED * WIDTH
    if unlike <= _OTHER_SOURCE and not has_leapt:
        return False
    paid = max(tiles[CUTS_PAID, seed], tile) + price
    for k in range(low, high):
        tiles[CUTS_PAID, k] = paid
    return True


@helper
def _is_over(
    state: BandState,
    criteria: Criteria,
    energy: np.ndarray,
    seed: int,
    low: int,
    high: int,
    tile: int,
) -> bool:
    """Add the fresh tile to a run. Return whether the run has ended, or is due.

    This is Page's test: the tail is held once it has shown enough of the signal, and the run has
    ended once the tail has lacked it for long enough. So a faint signal gets more patience.
    """
    sums, floor, tiles = state.sums, state.floor, state.tiles
    level = in_tail = tail_cells = held_cells = 0.0
    width, last = 0, tiles[LAST, seed]
    for k in range(low, high):
        add_row(sums, (TAIL, k), (FRESH, k))
        if energy[k] >= EDGE * energy[seed]:
            level += energy[k] / sums[HELD, k, FRAMES]
            in_tail += excess(sums, floor, TAIL, k)
            tail_cells += sums[TAIL, k, FRAMES]
            held_cells += sums[HELD, k, FRAMES]
            width, last = width + 1, max(last, tiles[LAST, k])
    if width == 0 or level <= 0:
        return True
    variance = deviation(float(width), width, criteria.diversity) ** 2 / width  # of one cell
    # A faint signal is first seen when noise happens to lift it.
    level = max(level / width - 3 * np.sqrt(variance / held_cells), level / width / 3)
    clear = 4 * np.sqrt(variance / (width * WIDTH))
    shortfall = tail_cells * min(level / 2, max(clear, EDGE * level)) - in_tail
    if shortfall < 0:
        for k in range(low, high):
            add_row(sums, (HELD, k), (TAIL, k))
            clear_row(sums, (TAIL, k))
            tiles[LAST, k] = tile
    elif tile - last >= _LEAST_PAUSE and shortfall * level > _ENDED_ODDS * variance:
        return True
    return tile + 1 - tiles[FIRST, seed] >= criteria.interval or tile - last >= HISTORY // 2 - 2
