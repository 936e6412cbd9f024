"""From a tile of samples to the covariance in each of its frequency bins.

A tile is sixteen half-overlapping frames, one in each vector lane. Transforming them side by side
is several times faster than `scipy.fft`, and leaves them as the sums over frames need them.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..numerics import lanes
from ..numerics.jit import helper, kernel
from ..numerics.lanes import WIDTH
from .band_sums import DIAGONAL, FRAMES, POWER, aligned, lane_sum

TILE_FRAMES = WIDTH
_EVEN, _ODD, _USED, _SCALE = range(4)  # the rows of the masks
_STAGED = 32  # samples of each frame that are turned into lanes at a time
_DC_REACH = 2  # bins either side, into which the window spreads a constant
_STRONGEST_IMAGE = 0.1  # in amplitude: receivers reject their image by 20 dB or more
_IMAGE_CONTRAST = 4.0  # a bin's mirror must be this much stronger for an image to matter
_SECOND_PATTERN = 0.003  # of the first in power, below which its image is lost in the noise
_LOUD = 30.0  # or this far over the noise, when its image can show beneath a true signal


def _passes(start: int, length: int) -> Iterator[tuple[int, int]]:
    """Yield the stretches that get a radix-4 pass, depth first, so that they stay in the cache."""
    yield start, length
    if length >= 16:
        for part in range(4):
            yield from _passes(start + part * length // 4, length // 4)


class Spectra:
    """Fill `samples`, and then `measure` them. A tile's last `hop` samples begin the next."""

    def __init__(self, channels: int, bins: int) -> None:
        self.hop = bins // 2
        self.noise = np.inf
        """The usual level of a bin without a signal, once that is known."""
        self.samples = np.zeros((channels, (TILE_FRAMES + 1) * self.hop), np.complex64)
        window = np.blackman(bins + 1)[:-1]
        self._window = (window / window.sum()).astype(np.float32)
        turns = np.exp(-2j * np.pi * np.outer(np.arange(bins // 4), (1, 2, 3)) / bins)
        self._turns = turns.astype(np.complex64).view(np.float32)
        self._passes = np.array(list(_passes(0, bins)))
        digits = bins.bit_length() - 1
        reversed_bits = [int(f"{k:0{digits}b}"[::-1], 2) for k in range(bins)]
        self._places = np.fft.fftshift(reversed_bits)
        self._cells = aligned(channels, bins + 1, 2 * WIDTH)  # the odd row spreads the cache sets
        self._staged = aligned(_STAGED, 3 * WIDTH)
        self._masks = aligned(4, WIDTH)
        self._masks[_EVEN, ::2] = self._masks[_ODD, 1::2] = 1

    def measure(
        self, frames: int, scale: float, rows: np.ndarray, powers: np.ndarray, levels: np.ndarray
    ) -> float:
        """Write each bin's row and its power in each frame, from the lowest frequency up.

        Those are without the DC offset and I/Q images. `levels` gets the mean power, with images.
        The first so many frames count, with their samples times `scale`. Return their power.
        """
        self._masks[_USED, :frames], self._masks[_USED, frames:] = 1, 0
        self._masks[_SCALE] = scale
        return _measure(
            self.samples.view(np.float64),  # moves I and Q as one
            self._staged,
            self._staged.view(np.float64),
            self._window,
            self._masks,
            self._passes,
            self._turns,
            self._places,
            self._cells,
            rows,
            powers,
            levels,
            _LOUD * self.noise,
        )


@kernel
def _measure(
    samples: np.ndarray,
    staged: np.ndarray,
    staged_pairs: np.ndarray,
    window: np.ndarray,
    masks: np.ndarray,
    passes: np.ndarray,
    turns: np.ndarray,
    places: np.ndarray,
    cells: np.ndarray,
    rows: np.ndarray,
    powers: np.ndarray,
    levels: np.ndarray,
    loud: float,
) -> float:
    for m in range(len(cells)):
        _cut_frames(samples[m], staged, staged_pairs, window, masks, cells[m])
        _transform(cells[m], passes, turns)
        _remove_dc(cells[m], places, lanes.load(masks, (_USED, 0)))
    bins, frames, total = len(places), lane_sum(lanes.load(masks, (_USED, 0))), 0.0
    even = lanes.load(masks, (_EVEN, 0))
    for place in range(bins):  # in the order of memory
        k = places[place ^ (bins // 2)] ^ (bins // 2)  # reversing the bits undoes itself
        _correlate(cells, place, rows, powers, k, frames, even)
        levels[k], total = rows[k, POWER] / frames, total + rows[k, POWER]
    for k in range(1, bins):
        if levels[bins - k] > min(_IMAGE_CONTRAST * levels[k], loud):
            _remove_image(cells, places[k], places[bins - k], even)
            _correlate(cells, places[k], rows, powers, k, frames, even)
    return total


@helper
def _get(cells: np.ndarray, n: int) -> Any:
    return lanes.load(cells, (n, 0)), lanes.load(cells, (n, WIDTH))


@helper
def _put(cells: np.ndarray, n: int, real: Any, imaginary: Any) -> None:
    lanes.store(cells, (n, 0), real)
    lanes.store(cells, (n, WIDTH), imaginary)


@helper
def _put_turned(cells: np.ndarray, n: int, x: Any, y: Any, cosine: float, sine: float) -> None:
    _put(cells, n, x * cosine - y * sine, x * sine + y * cosine)


@helper
def _cut_frames(
    samples: np.ndarray,
    staged: np.ndarray,
    staged_pairs: np.ndarray,
    window: np.ndarray,
    masks: np.ndarray,
    cells: np.ndarray,
) -> None:
    """Put sample n of every frame, windowed, in row n: first the real parts, then the imaginary."""
    hop = len(window) // 2
    even, odd = lanes.load(masks, (_EVEN, 0)), lanes.load(masks, (_ODD, 0))
    scale = lanes.load(masks, (_USED, 0)) * lanes.load(masks, (_SCALE, 0))
    for start in range(0, hop, _STAGED):
        for piece in range(TILE_FRAMES + 1):  # the odd pieces first, and then the even
            column, first = piece // 2 + (1 - piece % 2) * WIDTH // 2, piece * hop + start
            for n in range(_STAGED):
                staged_pairs[n, column] = samples[np.uint64(first + n)]
        for n in range(_STAGED):
            # A frame's second half is the first half of the next.
            for row, left, right in ((start + n, WIDTH, 0), (start + n + hop, 0, WIDTH + 2)):
                a, b = lanes.load(staged, (n, left)), lanes.load(staged, (n, right))
                weight = scale * window[row]
                real = a * even + lanes.swap_pairs(b) * odd
                imaginary = lanes.swap_pairs(a) * even + b * odd
                _put(cells, row, real * weight, imaginary * weight)


@helper
def _transform(cells: np.ndarray, passes: np.ndarray, turns: np.ndarray) -> None:
    """A Fourier transform in place, by decimation in frequency. Bins come out bit-reversed."""
    bins = 4 * len(turns)
    for index in range(len(passes)):
        start, quarter = passes[index, 0], passes[index, 1] // 4
        stride = len(turns) // quarter
        for step in range(quarter):
            n, t = start + step, np.uint64(step * stride)
            (ax, ay), (bx, by) = _get(cells, n), _get(cells, n + quarter)
            (cx, cy), (dx, dy) = _get(cells, n + 2 * quarter), _get(cells, n + 3 * quarter)
            px, py, qx, qy = ax + cx, ay + cy, bx + dx, by + dy
            rx, ry, sx, sy = ax - cx, ay - cy, bx - dx, by - dy
            _put(cells, n, px + qx, py + qy)
            _put_turned(cells, n + quarter, px - qx, py - qy, turns[t, 2], turns[t, 3])
            _put_turned(cells, n + 2 * quarter, rx + sy, ry - sx, turns[t, 0], turns[t, 1])
            _put_turned(cells, n + 3 * quarter, rx - sy, ry + sx, turns[t, 4], turns[t, 5])
    if passes[-1, 1] == 8:  # an odd power of two leaves pairs
        for n in range(0, bins, 2):
            (ax, ay), (bx, by) = _get(cells, n), _get(cells, n + 1)
            _put(cells, n, ax + bx, ay + by)
            _put(cells, n + 1, ax - bx, ay - by)


@helper
def _remove_dc(cells: np.ndarray, places: np.ndarray, used: Any) -> None:
    """Take out what is the same in every frame. A modulated signal at 0 Hz stays."""
    share, middle = used / lane_sum(used), len(places) // 2
    for k in range(middle - _DC_REACH, middle + _DC_REACH + 1):
        x, y = _get(cells, places[k])
        _put(cells, places[k], x - share * lane_sum(x), y - share * lane_sum(y))


@helper
def _cell(cells: np.ndarray, m: int, n: int) -> Any:
    return lanes.load(cells, (m, n, 0)), lanes.load(cells, (m, n, WIDTH))


@helper
def _remove_image(cells: np.ndarray, place: int, mirror: int, even: Any) -> None:
    """Take out what follows the conjugate of the mirrored bin from frame to frame.

    Every channel loses the same patterns, so that a true signal keeps its wavefront. The first
    channel gives one, and the channel least like it gives that of a second transmitter.
    """
    u, v = _cell(cells, 0, mirror)
    scale, most, other = 1 / max(lane_sum(u * u + v * v), 1e-36), 0.0, 0
    for m in range(1, len(cells)):
        x, y = _unlike(cells, m, mirror, u, v, scale, even)
        size = lane_sum(x * x + y * y)
        if size > most:
            most, other = size, m
    x, y = _unlike(cells, other, mirror, u, v, scale, even)
    _remove_pattern(cells, place, u, v, even)
    if most * scale > _SECOND_PATTERN:
        _remove_pattern(cells, place, x, y, even)


@helper
def _unlike(cells: np.ndarray, m: int, place: int, u: Any, v: Any, scale: float, even: Any) -> Any:
    """Return a cell without its part along u + jv, whose energy is 1 / `scale`."""
    x, y = _cell(cells, m, place)
    real, imaginary = _both_sums(x * u + y * v, y * u - x * v, even)
    real, imaginary = real * scale, imaginary * scale
    return x - u * real + v * imaginary, y - u * imaginary - v * real


@helper
def _remove_pattern(cells: np.ndarray, place: int, u: Any, v: Any, even: Any) -> None:
    square = 0.0
    for m in range(len(cells)):
        x, y = _cell(cells, m, place)
        real, imaginary = _both_sums(x * u - y * v, x * v + y * u, even)
        square += (float(real) ** 2 + float(imaginary) ** 2) / len(cells)
    scale = 1 / max(lane_sum(u * u + v * v), np.sqrt(square) / _STRONGEST_IMAGE, 1e-36)
    for m in range(len(cells)):
        x, y = _cell(cells, m, place)
        real, imaginary = _both_sums(x * u - y * v, x * v + y * u, even)
        real, imaginary = real * scale, imaginary * scale
        lanes.store(cells, (m, place, 0), x - u * real - v * imaginary)
        lanes.store(cells, (m, place, WIDTH), y - u * imaginary + v * real)


@helper
def _both_sums(one: Any, other: Any, even: Any) -> Any:
    """Sum the lanes of two vectors for little more than the price of one."""
    one, other = one + lanes.swap_pairs(one), other + lanes.swap_pairs(other)
    return lanes.sum_pairs(one * even + other * (1 - even))


@helper
def _correlate(
    cells: np.ndarray,
    place: int,
    rows: np.ndarray,
    powers: np.ndarray,
    k: int,
    frames: float,
    even: Any,
) -> None:
    row, power, column = rows[k], lanes.fill(0.0), DIAGONAL + len(cells)
    for i in range(len(cells)):
        x, y = _cell(cells, i, place)
        own = x * x + y * y
        power += own
        row[DIAGONAL + i] = lane_sum(own)
        for j in range(i):
            u, v = _cell(cells, j, place)
            row[column], row[column + 1] = _both_sums(x * u + y * v, y * u - x * v, even)
            column += 2
    row[FRAMES], row[POWER] = frames, lane_sum(power)
    lanes.store(powers, (k, 0), power)
