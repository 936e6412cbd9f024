"""A scan as one picture: the band over time, with each emission in the colour of its bearing."""

from collections.abc import Collection
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, hsv_to_rgb, to_rgb
from matplotlib.figure import Figure

from ..formats.files import replacing
from ..model.result import Result
from ..streams.band import PowerSpectrum
from . import sky
from .picture import STYLE, check_picture_path

ROWS, _COLUMNS = 720, 1280
_SMALLEST = 4  # pixels, so that a blip in an hour's recording still shows
_RANGE_DB = 40.0  # from the noise to the brightest grey
_VAGUE_DEG = 20.0  # a bearing with a wider error bar gets no colour
_SATURATION = 0.8
_STYLE = STYLE | {"axes.grid": False, "axes.formatter.useoffset": False}


def _colours(bearing_deg: np.ndarray) -> np.ndarray:
    hue = bearing_deg / 360 % 1
    return hsv_to_rgb(np.stack([hue, np.full_like(hue, _SATURATION), np.ones_like(hue)], -1))


def _pixels(low: float, high: float, count: int, smallest: int = 1) -> slice:
    """Return the pixels from one share of the way to another."""
    length = max(round(high * count) - round(low * count), smallest)
    first = min(max(round((low + high) / 2 * count - length / 2), 0), max(count - length, 0))
    return slice(first, min(first + length, count))


class Waterfall:
    """Paints into a fixed grid, so that a recording of any length takes the same memory."""

    def __init__(
        self, path: Path, title: str, length: int, sample_rate: float, tunings: Collection[float]
    ) -> None:
        check_picture_path(path)
        self._path, self._title, self._length, self._rate = path, title, length, sample_rate
        self._low, self._span = min(tunings) - sample_rate / 2, np.ptp(list(tunings)) + sample_rate
        self._power_db = np.full((ROWS, _COLUMNS), np.nan, np.float32)
        self._bearings = np.zeros((ROWS, _COLUMNS), np.float32)
        self._areas = np.full((ROWS, _COLUMNS), np.inf, np.float32)  # the smaller lies on top

    def _rows(self, offset: int, count: int, smallest: int = 1) -> slice:
        return _pixels(offset / self._length, (offset + count) / self._length, ROWS, smallest)

    def _columns(self, centre: float, width: float, smallest: int = 1) -> slice:
        low = (centre - width / 2 - self._low) / self._span
        return _pixels(low, low + width / self._span, _COLUMNS, smallest)

    def add_spectrum(self, spectrum: PowerSpectrum) -> None:
        bins = len(spectrum.power_db)
        columns = self._columns(spectrum.frequency_hz - self._rate / bins / 2, self._rate)
        firsts = np.linspace(0, bins, columns.stop - columns.start, endpoint=False).astype(int)
        area = self._power_db[self._rows(spectrum.sample_offset, spectrum.sample_count), columns]
        np.fmax(area, np.maximum.reduceat(spectrum.power_db, firsts), out=area)

    def add(self, result: Result) -> None:
        """Transmitters on one channel share its width."""
        if not result.sources:
            return
        rows = self._rows(result.sample_offset, result.sample_count or 1, _SMALLEST)
        sources = sorted(result.sources, key=lambda source: source.bearing_deg)
        columns = self._columns(
            result.frequency_hz, result.bandwidth_hz or 0, _SMALLEST * len(sources)
        )
        width = columns.stop - columns.start
        bearings = np.array(
            [each.bearing_deg if each.azimuth_std_deg < _VAGUE_DEG else np.nan for each in sources]
        )
        area = width * (rows.stop - rows.start)
        is_on_top = self._areas[rows, columns] >= area
        stripes = bearings[np.arange(width) * len(sources) // width]
        np.copyto(self._bearings[rows, columns], stripes, where=is_on_top)
        np.copyto(self._areas[rows, columns], area, where=is_on_top)

    def _image(self) -> np.ndarray:
        is_heard = np.isfinite(self._power_db)
        noise_db = np.quantile(self._power_db[is_heard], 0.3) if is_heard.any() else 0.0
        above = np.nan_to_num(self._power_db - noise_db, nan=-np.inf)
        light = np.clip(0.1 + above / _RANGE_DB, 0, 1)[..., None]
        dark, pale = np.array(to_rgb(sky.BACKGROUND)), np.array(to_rgb(sky.TEXT))
        image = dark + 0.8 * light * (pale - dark)
        is_found = np.isfinite(self._areas)
        bearings = self._bearings[is_found]
        colours = np.where(np.isnan(bearings)[:, None], pale, _colours(np.nan_to_num(bearings)))
        image[is_found] = colours * np.minimum(0.55 + 0.7 * light[is_found], 1)
        return image

    def save(self) -> None:
        with matplotlib.rc_context(_STYLE), replacing(self._path) as scratch:
            figure = Figure((14, 7.8), dpi=110, constrained_layout=True)
            FigureCanvasAgg(figure)
            axes = figure.add_subplot()
            megahertz = self._low / 1e6, (self._low + self._span) / 1e6
            extent = (*megahertz, self._length / self._rate, 0)
            axes.imshow(self._image(), extent=extent, aspect="auto", interpolation="nearest")
            axes.set(xlabel="Frequency (MHz)", ylabel="Time in the recording (s)")
            axes.set_title(self._title.replace("$", r"\$"), weight="bold")
            wheel = ScalarMappable(Normalize(0, 360), ListedColormap(_colours(np.arange(360.0))))
            ticks = range(0, 361, 45)
            figure.colorbar(wheel, ax=axes, ticks=ticks, label="Bearing (°)", aspect=40, pad=0.01)
            figure.savefig(scratch, facecolor=sky.BACKGROUND)
