"""The output of nec2c, for a structure that plane waves light from many directions."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..model import checks, response_inputs
from ..model.array import Array
from ..model.directions import SPEED_OF_LIGHT, wrapped_deg
from ..model.response_inputs import Sightings
from .text_lines import numbered_lines

MOST_BYTES = 2**30
MISPLACED = 0.05  # wavelengths between a feed and the antenna that it is taken for
_DECIMAL, _FLOAT = r" *(-?\d+\.\d+)", r" *(-?\d\.\d+E[+-]\d+)"
_FREQUENCY = re.compile(rf" *FREQUENCY :{_FLOAT} MHz")
_WAVE = re.compile(rf" *PLANE WAVE - THETA:{_DECIMAL} deg, PHI:{_DECIMAL} deg, (ETA.*)")
_LOAD = re.compile(r" *DATA CARD No: *\d+ LD +[0-4] +(\d+) +(\d+) +(\d+)")
_CURRENT = re.compile(rf" *(\d+) +(\d+){_DECIMAL * 3} *\d+\.\d+{_FLOAT * 3}")
_HOW = "light it with plane waves (EX 1), and print the currents with PT 0 or no PT card"


def is_nec_output(path: Path) -> bool:
    with path.open("rb") as file:
        return b"NUMERICAL ELECTROMAGNETICS CODE" in file.read(4096).replace(b"\0", b"")


class _Output:
    """Reads the lines, and keeps of each wave's currents only those in the feeds."""

    def __init__(self, array: Array, feeds: Sequence[int] | None) -> None:
        self._array, self._feeds = array, feeds
        self._loads: list[tuple[int, ...]] = []
        self._frequency, self._polarisation = 0.0, ""
        self.keys: list[tuple[float, float, float]] = []
        self.values: list[list[complex]] = []

    def read(self, lines: Iterable[tuple[int, str]]) -> None:
        currents: dict[int, re.Match[str]] = {}
        is_whole = is_in_currents = False
        for number, line in lines:
            if is_in_currents and (current := _CURRENT.match(line)):
                currents[int(current[1])] = current
            elif "-----" in line and "CURRENT (AMPS)" not in line:
                is_in_currents = "CURRENTS AND LOCATION" in line and self._is_waiting()
            elif wave := _WAVE.match(line):
                self._finish(currents, number)
                self._begin(wave)
            elif tuning := _FREQUENCY.match(line):
                self._finish(currents, number)
                self._frequency = checks.positive("its frequency", float(tuning[1]) * 1e6)
            elif load := _LOAD.match(line):
                self._loads.append(tuple(map(int, load.groups())))
            elif "TOTAL RUN TIME" in line:
                self._finish(currents, number)
                is_whole = True
        if not self.keys:
            raise ValueError(f"it is not nec2c's output for a receiving array: {_HOW}")
        if not is_whole or self._is_waiting():
            raise ValueError("it is cut short: nec2c did not finish")

    def _is_waiting(self) -> bool:
        return len(self.values) < len(self.keys)

    def _begin(self, wave: re.Match[str]) -> None:
        self._polarisation = self._polarisation or wave[3].strip()
        if wave[3].strip() != self._polarisation:
            raise ValueError("it has several polarisations; keep the one that your signals have")
        from_top = float(wrapped_deg(float(wave[1])))
        frequency = round(checks.positive("its frequency", self._frequency), 3)
        self.keys.append((frequency, float(wave[2]) + 180 * (from_top < 0), 90 - abs(from_top)))

    def _finish(self, currents: dict[int, re.Match[str]], number: int) -> None:
        if not self._is_waiting():
            return
        if not currents:
            raise ValueError(f"the wave before line {number} has no currents: {_HOW}")
        self._feeds = self._feeds or self._found_feeds(currents)
        if missing := [feed for feed in self._feeds if feed not in currents]:
            raise ValueError(
                f"the wave before line {number} has no current in segment {missing[0]}"
            )
        rows = [currents[feed] for feed in self._feeds]
        self.values.append([complex(float(row[6]), float(row[7])) for row in rows])
        currents.clear()

    def _loaded(self, currents: dict[int, re.Match[str]]) -> list[int]:
        """An LD card counts segments within its tag, or within the whole structure for tag 0."""
        loaded: set[int] = set()
        for tag, first, last in self._loads:
            tagged = [segment for segment, row in currents.items() if int(row[2]) == tag]
            if tag:
                loaded.update(tagged[first - 1 : last or first] if first else tagged)
            else:
                loaded.update(
                    segment for segment in currents if first <= segment <= (last or first)
                )
        return sorted(loaded)

    def _found_feeds(self, currents: dict[int, re.Match[str]]) -> list[int]:
        """Return the printed or else the loaded segments, in the order of the array's antennas."""
        size, wavelength = len(self._array), SPEED_OF_LIGHT / self._frequency
        feeds = list(currents) if len(currents) == size else self._loaded(currents)
        if len(feeds) != size:
            raise ValueError(
                f"the array has {size} channels, but {len(currents)} segments are printed and "
                f"{len(feeds)} of them loaded; name the feeds' segments"
            )
        places = np.array([currents[feed].group(3, 4, 5) for feed in feeds], float)
        antennas = self._array.positions / wavelength
        steps = (antennas - antennas.mean(axis=0))[:, None] - (places - places.mean(axis=0))
        distances = np.linalg.norm(steps, axis=2)
        channels, order = linear_sum_assignment(distances)
        if (worst := distances[channels, order].max()) > MISPLACED:
            raise ValueError(
                f"its feeds lie up to {worst * wavelength:.3g} m from the array's antennas; check "
                "the array, or name the feeds' segments"
            )
        return [feeds[index] for index in order]


def read_nec(
    path: Path, array: Array, frequency: float | None, feeds: Sequence[int] | None
) -> dict[float, Sightings]:
    """Return the directions at each frequency, or at `frequency` alone."""
    if feeds is not None:
        feeds = [checks.whole("a feed's segment", feed, 1, 10**6) for feed in feeds]
        if len(set(feeds)) != len(feeds) or len(feeds) != len(array):
            raise ValueError(f"feeds must be {len(array)} different segments, not {feeds}")
    if path.stat().st_size > MOST_BYTES:
        raise ValueError(f"{path} is larger than the limit of {MOST_BYTES // 2**20} MiB")
    output = _Output(array, feeds)
    try:
        output.read(numbered_lines(path))
        return response_inputs.by_frequency(
            np.array(output.keys), np.array(output.values), frequency
        )
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
