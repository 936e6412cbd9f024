"""What the content of a file without a header says of its layout."""

import numpy as np

from ..model.array import MAX_ELEMENTS
from .sample_types import SampleType
from .stored import Stored

FLOATS, DOUBLES = SampleType(np.dtype("<f4")), SampleType(np.dtype("<f8"))
_INTEGERS = [SampleType.named(name) for name in ("cu8", "cs8", "cs16")]
# These are rare, and easily mimicked: a file that looks like one must have its type stated.
_IMPOSTORS = [SampleType.named(name) for name in ("cu16", "cs32", "cs16_be")]

_PLACES, _PLACE_BYTES = 16, 2**14  # looked at, spread over the file
_BLOCK_BYTES = 1024  # short enough for a burst to have a level of its own
_SMALLEST, _LARGEST = 1e-18, 1e15  # no radio's unit lies beyond these, and most bit patterns do
_SANE_SHARE = 0.9  # the likest impostor, doubles that were once floats, reaches 0.75
_LEAST_SAVING = 0.1  # bits a byte: ten times what luck gives a few blocks
_GAUSSIAN_WIDTH = np.sqrt(2 * np.pi * np.e)  # of the even spread that has as much entropy


def _places(stored: Stored) -> list[tuple[int, bytes]]:
    """Return some runs of bytes and their offsets, each at a whole sample of any type."""
    step = max(stored.size // _PLACES // DOUBLES.size * DOUBLES.size, _PLACE_BYTES)
    return [(at, stored.read(at, _PLACE_BYTES)) for at in range(0, stored.size, step)]


def probe(stored: Stored) -> bytes:
    """Return a fair part of the content, less the silence and the NaNs, which say nothing."""
    data = b"".join(run for _, run in _places(stored))
    words = np.frombuffer(data, "<u4", len(data) // DOUBLES.size * 4).reshape(-1, 4)
    is_blank = np.isin(words & 0x7FFFFFFF, (0, 0x7F800000, 0x7FC00000))
    return words[~is_blank.all(axis=1)].tobytes()


def is_text(data: bytes) -> bool:
    """Digits happen to make sane floats."""
    plain = data.translate(None, b"\0")  # UTF-16 has one beside each letter
    is_long = 3 * len(plain) > len(data) >= 64
    digits = len(plain) - len(plain.translate(None, b"0123456789"))
    is_printable = len(plain.translate(None, bytes(range(32, 127)) + b"\t\r\n")) < len(plain) / 100
    return is_long and is_printable and 4 * digits > len(plain) and b"\n" in plain


def are_sane(data: bytes, kind: SampleType) -> bool:
    with np.errstate(invalid="ignore"):
        sizes = np.abs(np.frombuffer(data, kind.part)).reshape(-1, 2).max(axis=1)
        sizes = sizes[sizes != 0]
        is_sane = (sizes > _SMALLEST) & (sizes < _LARGEST)
    return bool(is_sane.sum() > _SANE_SHARE * len(sizes))


def _saving(data: bytes, kind: SampleType) -> float:
    """Return the bits a byte that are saved by describing the data as samples of this type.

    Each block is taken as noise or, if it is slow, as noisy steps from sample to sample.
    """
    bits, count = 8 * kind.part.itemsize, len(data) // _BLOCK_BYTES
    values = np.frombuffer(data[: count * _BLOCK_BYTES], kind.part).reshape(count, -1)
    levels = values.astype(float) - kind.zero
    saved = np.zeros(count)
    for blocks in (levels, levels[:, 2:] - levels[:, :-2]):
        needed = np.log2(_GAUSSIAN_WIDTH * np.sqrt(np.mean(blocks**2, axis=1) + 1 / 12))
        # Clipped signed bytes pass for quiet unsigned ones, but for their tails.
        has_headroom = np.mean(np.abs(blocks) > 0.9 * 2.0 ** (bits - 1), axis=1) < 0.01
        saved = np.maximum(saved, (bits - needed) * has_headroom)
    return float(saved.mean()) * 8 / bits


def _integer_type(data: bytes) -> SampleType | None:
    """The right one saves most, since any other takes some low byte for a high one."""
    if len(data) < _BLOCK_BYTES:
        return None
    savings = {kind: _saving(data, kind) for kind in _INTEGERS + _IMPOSTORS if kind}
    *_, second, best = sorted(savings, key=savings.__getitem__)
    lead = min(savings[best] / 3, 0.5)  # a type of twice the right width saves half as much
    is_plain = savings[best] > _LEAST_SAVING and savings[best] - savings[second] > lead
    # Few bits at the top of a wide type look like a narrow type without any I.
    has_i = np.frombuffer(data, best.part)[::2].any()
    return best if is_plain and has_i and best in _INTEGERS else None


def guess_type(data: bytes) -> SampleType | None:
    """Return the type that a probe plainly has, if any. Floats show in their exponents."""
    # A double with few digits ends in zeros, just where a float's I would be.
    has_short_doubles = not (np.frombuffer(data, "<u4")[::2] & 0x1FFFFFFF).any()
    floats = (DOUBLES, FLOATS) if has_short_doubles else (FLOATS, DOUBLES)
    return next((kind for kind in floats if are_sane(data, kind)), None) or _integer_type(data)


def has_header(stored: Stored, kind: SampleType) -> bool:
    """Return whether floats begin with what no float is, as counts and text would be."""
    if kind.part.kind != "f":
        return False
    count = min(stored.size, _PLACE_BYTES) // kind.size * kind.size
    with np.errstate(invalid="ignore"):
        sizes = np.abs(np.frombuffer(stored.read(0, count), kind.part))
        is_wild = (sizes > 0) & (sizes < np.finfo(kind.part).tiny)
        is_wild |= np.isfinite(sizes) & (sizes > _LARGEST)
    return bool(is_wild[:16].any() and not is_wild[len(sizes) // 2 :].any())


def guess_channels(stored: Stored, kind: SampleType) -> int:
    """Return how many channels take turns in the file; 1 if no such rhythm shows.

    The phase step from one value to the next depends on which two channels they are of. The
    period that explains most of it wins, after Schwarz's penalty for the means that it fits.
    """
    indices, steps = [], []
    for at, run in _places(stored):
        values = np.nan_to_num(kind.decode(run[: len(run) // kind.size * kind.size]), posinf=0)
        products = values[1:].astype(complex) * values[:-1].conj()
        steps.append(products / np.maximum(np.abs(products), 1e-300))
        indices.append(at // kind.size + np.arange(len(products)))
    if sum(map(len, steps)) < 2:
        return 1
    index, step = np.concatenate(indices), np.concatenate(steps)
    step -= step.mean()
    variance = max(np.mean(np.abs(step) ** 2), 1e-12)

    def merit(period: int) -> float:
        turn = index % period
        sums = np.bincount(turn, step.real) ** 2 + np.bincount(turn, step.imag) ** 2
        explained = np.sum(sums / np.maximum(np.bincount(turn), 1)) / variance
        return float(explained - (period - 1) * np.log(len(step)))

    return max(range(1, MAX_ELEMENTS + 1), key=merit)
