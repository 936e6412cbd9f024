"""Directions of arrival, in azimuth and elevation, from coherent antenna streams.

The names in ``__all__`` are the public interface. The subpackages are private.
"""

from importlib import import_module
from typing import Any

__version__ = "1.0.0"

# Imported on first use, so that the numerical part needs neither GNU Radio nor Qt.
_HOMES = {
    "Array": "model.array",
    "Calibration": "formats.calibration_file",
    "Estimator": "estimation.estimator",
    "Locator": "tracking.locator",
    "Response": "formats.response_file",
    "Result": "model.result",
    "SearchSettings": "estimation.settings",
    "Source": "model.result",
    "Tracker": "tracking.tracker",
    "array_source": "blocks.array_source",
    "band_scanner": "blocks.band_scanner",
    "bearing_server": "blocks.bearing_server",
    "calibrator": "blocks.calibrator",
    "channel_selector": "blocks.channel_selector",
    "cot_sink": "blocks.cot_sink",
    "covariance": "blocks.covariance",
    "direction_finder": "blocks.direction_finder",
    "doa_estimator": "blocks.doa_estimator",
    "doa_locator": "blocks.doa_locator",
    "doa_log": "blocks.doa_log",
    "doa_tracker": "blocks.doa_tracker",
    "drive_source": "blocks.drive_source",
    "kraken_source": "blocks.kraken_source",
    "load_array": "formats.array_file",
    "sigmf_sink": "blocks.sigmf_sink",
    "sigmf_source": "blocks.sigmf_source",
    "sky_plot": "gui.sky_plot",
    "station": "blocks.station",
    "web_page": "web.web_page",
}
__all__ = [*_HOMES]


def __getattr__(name: str) -> Any:
    home = _HOMES.get(name)
    if home is None:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f".{home}", __name__), name)
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
