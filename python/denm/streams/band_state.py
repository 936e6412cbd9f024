"""What the band's kernels remember of each bin, and the statistics that they share."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..numerics import lanes
from ..numerics.jit import helper
from ..numerics.lanes import WIDTH
from .band_sums import FRAMES, POWER, aligned, independent, lane_sum, row_width

# The layers of `sums`. A bin is open while an emission may be going on in it.
FRESH = 0  # the latest tile
HELD, TAIL = 1, 2  # an open bin: up to the last sign of its emission, and since then
REPORTED = 3  # what was held when the bin last closed
MEDIUM, LONG = 4, 5  # a closed bin, over the two longer times in which faint signals show
IDLE, BUSY = 6, 7  # since the floor was last learnt: the tiles closed, and those open
SCRATCH = 8
RECENT, RECENT_LAYERS = 9, 12  # every tile, open or closed, in a ring of so many layers
RECENT_TILES = 8  # in each of those

# The rows of `tiles`, which hold tile numbers.
FIRST, LAST = 0, 1  # of what is held; FIRST is CLOSED for a closed bin
FREE_SINCE = 2
CUTS_PAID = 3  # when the bin's recent cuts will have been paid off
CLOSED = -1

HISTORY = 160  # tiles whose powers are kept, to place an emission's start and end
LEAST_EXCESS = 0.06  # over the floor: real floors wander by nearly this much in a second


class Outlines(NamedTuple):
    """The emissions that one call has found."""

    rows: np.ndarray
    """For each: its own row, and those of the bins just below and just above it."""
    facts: np.ndarray
    """For each: centre and width in bins, first and end frame, independent snapshots."""
    tally: np.ndarray


class BandState(NamedTuple):
    sums: np.ndarray
    tiles: np.ndarray
    floor: np.ndarray
    """Each bin's noise power in one frame."""
    floor_frames: np.ndarray
    """How many frames that was learnt from."""
    powers: np.ndarray
    """By tile modulo HISTORY, bin and frame."""
    levels: np.ndarray
    """By tile modulo HISTORY and bin: the mean over the frames."""
    is_product: np.ndarray
    """1 where a row holds a product between channels, and otherwise 0."""
    found: Outlines
    channels: int


class Criteria(NamedTuple):
    deviations: float
    """How far out in the noise's distribution a detection lies."""
    diversity: float
    """How many channels of equal and independent noise the array is worth."""
    own_share: float
    """The share of the floor that is noise, where a signal or its skirts fill the band."""
    interval: int
    """Tiles between the reports of a lasting signal."""


def new_state(channels: int, bins: int) -> BandState:
    width = row_width(channels)
    is_product = aligned(1, width)
    is_product[0, POWER + 1 + channels :] = 1
    return BandState(
        aligned(RECENT + RECENT_LAYERS, bins, width),
        np.full((CUTS_PAID + 1, bins), CLOSED, np.int64),
        np.ones(bins),
        np.ones(bins),
        aligned(HISTORY, bins, WIDTH),
        aligned(HISTORY, bins),
        is_product,
        Outlines(aligned(bins, 3, width), np.zeros((bins, 5)), np.zeros(1, np.int64)),
        channels,
    )


@helper
def excess(sums: np.ndarray, floor: np.ndarray, layer: int, k: int) -> float:
    """Return a bin's energy above the floor, in units of one frame's noise."""
    return sums[layer, k, POWER] / floor[k] - sums[layer, k, FRAMES]


@helper
def deviation(cells: float, bins: int, diversity: float) -> float:
    """Return the standard deviation of the summed `excess` of so many cells of noise."""
    return cells / math.sqrt(max(independent(cells, bins) * diversity, 1e-9))


@helper
def stands_out(
    total: float, cells: float, bins: int, doubt: float, diversity: float, deviations: float
) -> bool:
    """Whether an excess is more than noise makes. `doubt` is the cells over the floor's own.

    Noise power has a gamma distribution, whose cube root is nearly normal (Wilson and Hilferty).
    """
    if total <= LEAST_EXCESS * cells or cells <= 0:
        return False
    spread = math.sqrt((1 + doubt) / (independent(cells, bins) * diversity)) / 3
    return 1 + total / cells > (1 - spread * spread + deviations * spread) ** 3


@helper
def mismatch(
    sums: np.ndarray, is_product: np.ndarray, channels: int, one: Any, other: Any
) -> float:
    """Return the share of one row's signature that is surely not in another's.

    It is 0 or less for signals from one direction, and for rows too noisy to tell. Each row is
    named by (layer, bin, noise power in a frame, bins summed).
    """
    ones = others = both = lanes.fill(0.0)
    one_scale = 1 / max(sums[one[0], one[1], POWER], 1e-30)
    other_scale = 1 / max(sums[other[0], other[1], POWER], 1e-30)
    for n in range(0, sums.shape[2], WIDTH):
        mask = lanes.load(is_product, (0, n))
        a = lanes.load(sums, (one[0], one[1], n)) * mask * one_scale
        b = lanes.load(sums, (other[0], other[1], n)) * mask * other_scale
        ones, others, both = ones + a * a, others + b * b, both + a * b
    size, other_size = max(lane_sum(ones), 1e-12), max(lane_sum(others), 1e-12)
    unexplained = 1 - max(lane_sum(both), 0.0) ** 2 / (size * other_size)
    blur = _blur(sums, one) / size + _blur(sums, other) / other_size
    # Noise moves a signature in about M - 1 complex directions, so few channels need more room.
    room = (1 + 3 / math.sqrt(channels - 1)) ** 2 * (channels - 1) / (2 * channels)
    return unexplained - room * blur


@helper
def _blur(sums: np.ndarray, row: Any) -> float:
    """Return the variance that noise gives a product between channels of unit power."""
    cells = sums[row[0], row[1], FRAMES]
    share = min(cells * row[2] / max(sums[row[0], row[1], POWER], 1e-30), 1.0)
    return share * (2 - share) / max(independent(cells, row[3]), 1e-9)
