"""From a stretch of a reference signal to corrections: for the block and the command alike."""

from typing import NamedTuple

import numpy as np

from ..model.array import Array
from ..model.directions import SPEED_OF_LIGHT, unit_vectors
from ..model.reference import Beacon, Quality, measure
from ..model.response import Response
from .delays import describe_delays, find_delays
from .windows import Window

_LEAST_KEPT = 10 ** (-1 / 20)  # a delay that costs more spoils that channel's gain by 1 dB
_MOST_DOUBT = 0.5  # of a response's values: about 20 degrees in each channel's phase


class Measurement(NamedTuple):
    factors: np.ndarray | None
    quality: Quality | None
    """Both are None if the reference is refused."""
    trouble: str | None
    """Why it is refused, or else what the corrections cannot mend."""
    delays: np.ndarray
    """Samples by which each channel lags channel 0, where that could be seen."""


def measure_reference(
    window: Window,
    samples: np.ndarray | None,
    sample_rate: float | None,
    array: Array | None,
    frequency: float,
    beacon: Beacon,
    response: Response | None = None,
) -> Measurement:
    """`samples` are some of those behind the window, without a gap."""
    covariance, snapshots = window.covariance, window.independent or 1
    delays, kept = (np.zeros(len(covariance)), 1.0) if samples is None else find_delays(samples)
    if array and beacon and sample_rate:  # a beacon does reach the nearer antennas first
        nearness = (array.positions - array.positions[0]) @ unit_vectors(*beacon)
        delays = delays + nearness / SPEED_OF_LIGHT * sample_rate
    delays = np.nan_to_num(delays)
    skew = describe_delays(delays)
    if skew and kept < _LEAST_KEPT:
        return Measurement(None, None, skew, delays)
    try:
        factors, quality = measure(covariance, snapshots, array, frequency, beacon, response)
    except ValueError as error:
        return Measurement(None, None, f"{error}. Also, {skew}" if skew else str(error), delays)
    caveats = []
    if skew:
        caveats += [f"the corrections hold only near the reference's frequency, because {skew}"]
    if response and beacon:
        (doubt,) = response.errors(frequency, unit_vectors(*beacon)[None])
        if doubt > _MOST_DOUBT:
            caveats += [
                f"the response may be {doubt:.0%} wrong in the beacon's direction, and so may the "
                "corrections; choose a direction and a frequency that it has seen"
            ]
    return Measurement(factors, quality, ". Also, ".join(caveats) or None, delays)
