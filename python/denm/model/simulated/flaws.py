"""The ways in which a real array and receiver fall short."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import checks

_MOST_SKEW = 65536  # samples: more than a USB transfer of an RTL-SDR loses
_USUAL_CLIP_DB = 30.0  # puts the noise three steps up on an 8-bit converter


class Flaws(NamedTuple):
    """None is no flaw. Levels are relative to the noise of a sound channel.

    What belongs to a channel is one number for all, one for each, or {channel: number}.
    """

    wideband: bool = False
    """A wave's delay across the array shifts its modulation too, not only its carrier."""
    turn_deg_s: float | None = None
    """The array turns clockwise, so azimuths grow."""
    scatter_db: float | None = None
    """Reflections of each source from all round, together, relative to that source."""
    sky_noise_db: float | None = None
    coupling_db: float | None = None
    """Between the nearest antennas."""
    unplugged: Any = None
    """Channels that have only their own noise."""
    noise_db: Any = None
    skew_samples: Any = None
    """How late a channel is."""
    iq_gain_db: Any = None
    iq_phase_deg: Any = None
    dc_db: Any = None
    clip_db: float | None = None
    """The converter's full scale: the power of a tone that just fills it."""
    bits: int | None = None
    dead: Any = None
    """Channels that give zeros."""
    duplicated: Any = None
    """{channel: the channel that it repeats}"""


def _channel(name: str, value: Any, count: int) -> int:
    return checks.whole(f"a channel in {name}", value, 0, count - 1)


def _for_channels(
    name: str, given: Any, count: int, limit: float, sound: float = 0.0
) -> np.ndarray | None:
    if isinstance(given, Mapping):
        named = {_channel(name, channel, count): value for channel, value in given.items()}
    else:
        listed = [] if given is None else np.ravel(np.array(given, object)).tolist()
        if len(listed) not in (0, 1, count):
            raise ValueError(f"{name} must be 1 or {count} numbers, or a dict, not {given!r}")
        named = dict(enumerate(listed * count if len(listed) == 1 else listed))
    values = np.full(count, sound)
    for channel, value in named.items():
        values[channel] = checks.number(name, value, -limit, limit)
    return values if (values != sound).any() else None


def _channels(name: str, given: Any, count: int) -> list[int]:
    listed = [] if given is None else np.ravel(np.array(given, object)).tolist()
    return [_channel(name, channel, count) for channel in listed]


def checked_flaws(flaws: Mapping[str, Any] | None, count: int) -> Flaws:
    """Return them with an array for each channel's numbers, and None where all are sound."""
    if not isinstance(flaws, Mapping | None):
        raise ValueError(f"flaws must be a dict of {', '.join(Flaws._fields)}, not {flaws!r}")
    given = Flaws(
        **{checks.one_of("a flaw", name, Flaws._fields): v for name, v in (flaws or {}).items()}
    )

    def number(name: str, low: float, high: float) -> float | None:
        value = getattr(given, name)
        return None if value is None else checks.number(name, value, low, high)

    if given.wideband not in (None, False, True):
        raise ValueError(f"wideband must be True or False, not {given.wideband!r}")
    if not isinstance(given.duplicated, Mapping | None):
        raise ValueError(f"duplicated must be such as {{3: 2}}, not {given.duplicated!r}")
    bits = None if given.bits is None else checks.whole("bits", given.bits, 1, 24)
    clip_db = number("clip_db", -60, 150)
    return Flaws(
        bool(given.wideband),
        number("turn_deg_s", -3600, 3600),
        number("scatter_db", -300, 20),
        number("sky_noise_db", -300, 120),
        number("coupling_db", -300, 0),
        _channels("unplugged", given.unplugged, count),
        _for_channels("noise_db", given.noise_db, count, 120),
        _for_channels("skew_samples", given.skew_samples, count, _MOST_SKEW),
        _for_channels("iq_gain_db", given.iq_gain_db, count, 20),
        _for_channels("iq_phase_deg", given.iq_phase_deg, count, 90),
        _for_channels("dc_db", given.dc_db, count, 120, sound=-np.inf),
        _USUAL_CLIP_DB if bits and clip_db is None else clip_db,
        bits,
        _channels("dead", given.dead, count),
        {
            _channel("duplicated", copy, count): _channel("duplicated", original, count)
            for copy, original in (given.duplicated or {}).items()
        },
    )
