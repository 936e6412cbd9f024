"""The files that hold calibrations: ours and gr-doa's."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np

from ..model import calibration as model
from ..model import checks
from ..model.calibration import Entry, entries_of, from_entries
from .files import FilePath, as_path, check_folder_of, read_text, write_atomically

FORMAT, VERSION = "gr-denm calibration", 1


class Calibration(model.Calibration):
    """For each of some frequencies, the complex factor that each channel is multiplied by.

    Parameters
    ----------
    corrections : mapping of frequency to array_like, or array_like
        M factors for each frequency in hertz. A bare list holds at every frequency.
    """

    @classmethod
    def load(cls, path: FilePath) -> Calibration:
        """Read our JSON, or a phase file or antenna file of gr-doa."""
        file = as_path("calibration", path)
        text = read_text(file, 2**24)
        try:
            if "{" in text:
                return from_entries(cls, _read_entries(json.loads(text)))
            return cls(_read_gr_doa(text))
        except (ValueError, RecursionError) as error:
            raise ValueError(f"{file} is not a usable calibration: {error}") from None

    def save(self, path: FilePath) -> None:
        """Write JSON. The file is replaced whole or not at all."""
        write_atomically(as_path("path", path), json.dumps(to_document(self), indent=1) + "\n")


def to_document(calibration: model.Calibration) -> dict[str, Any]:
    """Return the dict that a file, a message and a SigMF recording hold."""
    entries = sorted(entries_of(calibration).items(), key=lambda item: item[0] or 0)
    corrections = [
        {
            "frequency_hz": frequency,
            "gain_db": (20 * np.log10(np.abs(factors))).tolist(),
            "phase_deg": np.degrees(np.angle(factors)).tolist(),
        }
        | notes  # what was loaded is saved digit for digit
        for frequency, (factors, notes) in entries
    ]
    return {"format": FORMAT, "version": VERSION, "corrections": corrections}


def from_document(document: Any) -> Calibration:
    return from_entries(Calibration, _read_entries(document))


def _read_entries(document: Any) -> dict[float | None, Entry]:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f'"format" must be "{FORMAT}"')
    if document.get("version") != VERSION:
        raise ValueError(f"this release reads version {VERSION}, not {document.get('version')!r}")
    entries = {}
    try:
        for entry in document["corrections"]:
            gains, phases = (
                np.array([checks.number(name, value, -limit, limit) for value in entry[name]])
                for name, limit in (("gain_db", 120), ("phase_deg", 3600))
            )
            if len(gains) != len(phases):
                raise ValueError(f"it has {len(gains)} gains but {len(phases)} phases")
            frequency = entry["frequency_hz"]
            if frequency in entries:
                raise ValueError(f"it lists {frequency} Hz twice")
            factors = 10 ** (gains / 20) * np.exp(1j * np.radians(phases))
            entries[frequency] = Entry(factors, entry)
    except (KeyError, TypeError):
        raise ValueError(
            '"corrections" must list entries with frequency_hz, gain_db and phase_deg'
        ) from None
    return entries


def as_calibration(value: Calibration | FilePath | None) -> Calibration | None:
    return value if isinstance(value, Calibration | None) else Calibration.load(value)


def load_to_extend(path: Path, channels: int) -> Calibration | None:
    """Return what a file already holds, refusing any that saving would destroy."""
    check_folder_of(path)
    if not path.exists():
        return None
    calibration = Calibration.load(path)
    first, *_ = entries_of(calibration).values()
    if not first.notes:
        raise ValueError(f"{path} is a gr-doa file, and is left as it is; choose another name")
    found = len(first.factors)
    if found != channels:
        raise ValueError(f"{path} is for {found} channels, not {channels}; choose another name")
    return calibration


def extended(
    calibration: Calibration | None, frequency: float, factors: np.ndarray, notes: dict[str, Any]
) -> Calibration:
    """Return a copy in which this frequency's entry is added or replaced."""
    entries = entries_of(calibration) if calibration else {}
    return from_entries(Calibration, entries | {frequency: Entry(factors, notes)})


def _read_gr_doa(text: str) -> np.ndarray:
    rows: list[list[float]] = []
    for number, line in enumerate(text.replace("\u2212", "-").splitlines(), 1):
        cells = line.split("#")[0].replace('"', "").rstrip(",; \t").split()
        try:
            rows += [[float(cell) for cell in cells]] if cells else []
        except ValueError:
            # Titles are skipped, as gr-doa does. Text further down stands for a channel.
            if rows or cells[0].lstrip("(+-.")[:1].isdigit():
                raise ValueError(
                    f"line {number} must hold plain numbers with a decimal point, not {line!r}"
                ) from None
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
