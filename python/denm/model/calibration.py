"""What each channel must be multiplied by, for the array to be as its geometry says."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .array import MAX_ELEMENTS

NEAR = 0.01  # of the frequency: further off, a metre of unequal cable at 1 GHz is 18 degrees out


class Calibration:
    """Factors for each of some frequencies. Users get the subclass that loads and saves."""

    def __init__(self, corrections: Mapping[Any, ArrayLike] | ArrayLike) -> None:
        table = corrections if isinstance(corrections, Mapping) else {None: corrections}
        self._factors: dict[float | None, np.ndarray] = {}
        self._notes: dict[float | None, dict[str, Any]] = {}
        for frequency, values in table.items():
            factors = np.array(values, dtype=complex)
            if factors.ndim != 1 or not 2 <= len(factors) <= MAX_ELEMENTS:
                raise ValueError(f"corrections must be 2 to {MAX_ELEMENTS} factors, not {values!r}")
            if not np.all((np.abs(factors) > 1e-6) & (np.abs(factors) < 1e6)):
                raise ValueError(f"corrections must be from 1e-6 to 1e6 in size, not {factors}")
            factors.flags.writeable = False
            key = None if frequency is None else checks.positive("frequency", frequency)
            self._factors[key] = factors
        sizes = sorted({len(factors) for factors in self._factors.values()})
        if len(sizes) != 1:
            raise ValueError(f"a calibration must have one channel count, not {sizes}")

    def corrections(self, frequency: float) -> np.ndarray:
        """Return the factors measured nearest to a frequency. Warns if that is over 1% away."""
        measured = [key for key in self._factors if key is not None]
        nearest = min(measured, key=lambda key: abs(key - frequency), default=None)
        if nearest is not None and abs(nearest - frequency) > NEAR * frequency:
            if None in self._factors:
                return self._factors[None]
            warnings.warn(
                f"the nearest calibration is for {nearest / 1e6:g} MHz, far from "
                f"{frequency / 1e6:g} MHz: bearings may be wrong until you calibrate there",
                stacklevel=2,
            )
        return self._factors[nearest]


Kind = TypeVar("Kind", bound=Calibration)


class Entry(NamedTuple):
    factors: np.ndarray
    notes: dict[str, Any]
    """What else is known of the measurement. A list has a value for each channel."""


def entries_of(calibration: Calibration) -> dict[float | None, Entry]:
    """Return the entry of each frequency. That of None holds at any."""
    return {
        frequency: Entry(factors, calibration._notes.get(frequency, {}))
        for frequency, factors in calibration._factors.items()
    }


def from_entries(kind: type[Kind], entries: Mapping[float | None, Entry]) -> Kind:
    calibration = kind({frequency: entry.factors for frequency, entry in entries.items()})
    calibration._notes = {frequency: entry.notes for frequency, entry in entries.items()}
    return calibration


def of_channels(calibration: Kind, channels: Sequence[int]) -> Kind:
    """Return the calibration of these channels, in this order."""

    def picked(entry: Entry) -> Entry:
        lists = {
            name: [values[m] for m in channels]
            for name, values in entry.notes.items()
            if isinstance(values, list) and len(values) == len(entry.factors)
        }
        return Entry(entry.factors[list(channels)], entry.notes | lists)

    entries = {frequency: picked(entry) for frequency, entry in entries_of(calibration).items()}
    return from_entries(type(calibration), entries)
