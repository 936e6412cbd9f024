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
    "Result": "model.result",
    "SearchSettings": "estimation.settings",
    "Source": "model.result",
    "load_array": "formats.array_file",
    "array_source": "blocks.array_source",
    "bearing_server": "blocks.bearing_server",
    "calibrator": "blocks.calibrator",
    "channel_selector": "blocks.channel_selector",
    "covariance": "blocks.covariance",
    "direction_finder": "blocks.direction_finder",
    "doa_estimator": "blocks.doa_estimator",
    "doa_log": "blocks.doa_log",
    "kraken_source": "blocks.kraken_source",
    "sigmf_sink": "blocks.sigmf_sink",
    "sigmf_source": "blocks.sigmf_source",
    "sky_plot": "gui.sky_plot",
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
