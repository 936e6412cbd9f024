"""Calibrations, and the files that hold them: ours and gr-doa's."""

from __future__ import annotations

import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..model import checks
from ..model.array import MAX_ELEMENTS
from .files import FilePath, as_path, check_folder_of, read_text, write_atomically

FORMAT, VERSION = "gr-denm calibration", 1
NEAR = 0.01  # of the frequency: further off, a metre of unequal cable at 1 GHz is 18 degrees out


class Calibration:
    """For each of some frequencies, the complex factor that each channel is multiplied by.

    Parameters
    ----------
    corrections : mapping of frequency to array_like, or array_like
        M factors for each frequency in hertz. A bare list holds at every frequency.
    """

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

    @classmethod
    def load(cls, path: FilePath) -> Calibration:
        """Read our JSON, or a phase file or antenna file of gr-doa."""
        file = as_path("calibration", path)
        text = read_text(file, 2**24)
        try:
            if "{" in text:
                return cls._from_dict(json.loads(text))
            return cls(_read_gr_doa(text))
        except (ValueError, RecursionError) as error:
            raise ValueError(f"{file} is not a usable calibration: {error}") from None

    def save(self, path: FilePath) -> None:
        """Write JSON. The file is replaced whole or not at all."""
        write_atomically(as_path("path", path), json.dumps(self._to_dict(), indent=1) + "\n")

    def _to_dict(self) -> dict[str, Any]:
        entries = [
            {
                "frequency_hz": frequency,
                "gain_db": (20 * np.log10(np.abs(factors))).tolist(),
                "phase_deg": np.degrees(np.angle(factors)).tolist(),
            }
            | self._notes.get(frequency, {})  # what was loaded is saved digit for digit
            for frequency, factors in sorted(self._factors.items(), key=lambda item: item[0] or 0)
        ]
        return {"format": FORMAT, "version": VERSION, "corrections": entries}

    @classmethod
    def _from_dict(cls, document: Any) -> Calibration:
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise ValueError(f'"format" must be "{FORMAT}"')
        if document.get("version") != VERSION:
            raise ValueError(
                f"this release reads version {VERSION}, not {document.get('version')!r}"
            )
        table, notes = {}, {}
        try:
            for entry in document["corrections"]:
                gains, phases = (
                    np.array([checks.number(name, value, -limit, limit) for value in entry[name]])
                    for name, limit in (("gain_db", 120), ("phase_deg", 3600))
                )
                if len(gains) != len(phases):
                    raise ValueError(f"it has {len(gains)} gains but {len(phases)} phases")
                frequency = entry["frequency_hz"]
                if frequency in table:
                    raise ValueError(f"it lists {frequency} Hz twice")
                table[frequency] = 10 ** (gains / 20) * np.exp(1j * np.radians(phases))
                notes[frequency] = entry
        except (KeyError, TypeError):
            raise ValueError(
                '"corrections" must list entries with frequency_hz, gain_db and phase_deg'
            ) from None
        calibration = cls(table)
        calibration._notes = notes
        return calibration


def as_calibration(value: Calibration | FilePath | None) -> Calibration | None:
    return value if isinstance(value, Calibration | None) else Calibration.load(value)


def load_to_extend(path: Path, channels: int) -> Calibration | None:
    """Return what a file already holds, refusing any that saving would destroy."""
    check_folder_of(path)
    if not path.exists():
        return None
    calibration = Calibration.load(path)
    if not calibration._notes:
        raise ValueError(f"{path} is a gr-doa file, and is left as it is; choose another name")
    found = len(next(iter(calibration._factors.values())))
    if found != channels:
        raise ValueError(f"{path} is for {found} channels, not {channels}; choose another name")
    return calibration


def extended(
    calibration: Calibration | None, frequency: float, factors: np.ndarray, notes: dict[str, Any]
) -> Calibration:
    """Return a copy in which this frequency's entry is added or replaced."""
    old_factors, old_notes = (calibration._factors, calibration._notes) if calibration else ({}, {})
    other = Calibration(old_factors | {frequency: factors})
    other._notes = old_notes | {frequency: notes}
    return other


def _read_gr_doa(text: str) -> np.ndarray:
    rows = []
    for number, line in enumerate(text.replace("\u2212", "-").splitlines(), 1):
        cells = line.split("#")[0].replace('"', "").split()
        try:
            rows.append([float(cell) for cell in cells])
        except ValueError:
            if cells[0].lstrip("+-.")[:1].isdigit():  # gr-doa skips titles, and so do we
                raise ValueError(
                    f"line {number} must hold plain numbers with a decimal point, not {line!r}"
                ) from None
    rows = [row for row in rows if row]
    if {len(row) for row in rows} not in ({1}, {2}):
        raise ValueError("expected JSON, or lines that each hold a phase, or a gain and a phase")
    table = np.array(rows)
    if not np.all(np.abs(table[:, -1]) < 6.3):
        raise ValueError(f"phases must be radians, not {np.abs(table[:, -1]).max():g}")
    if table.shape[1] == 1:
        return np.exp(1j * np.r_[0, table[:, 0]])
    if not np.all(table[:, 0] > 0):
        raise ValueError(f"gains must be above 0, not {table[:, 0].min():g}")
    return np.exp(-1j * table[:, 1]) / table[:, 0]
