"""Sources, transmitters, routes and flaws, as `denm simulate` takes them."""

import argparse
import re
from collections.abc import Callable, Sequence
from typing import Any

from ..model.scene import Emitter
from ..model.simulated.drive import Transmitter
from ..model.simulated.flaws import Flaws
from . import typed

_BY_UNIT: dict[str, Callable[[str], float]] = {
    "deg": typed.degrees,
    "db": typed.decibels,
    "hz": typed.hertz,
    "s": typed.seconds,
    "m": typed.metres,
}


def _entry(fields: Sequence[str], example: str) -> Callable[[str], dict[str, float]]:
    """Return the type of a flag that takes up to three numbers in order, then NAME=VALUE."""

    def parse(text: str) -> dict[str, float]:
        parts = [part.partition("=") for part in text.split(",")]
        plain = [value for value, is_named, _ in parts if not is_named]
        named = {name.strip(): value for name, is_named, value in parts if is_named}
        if len(plain) > 3:
            raise argparse.ArgumentTypeError(f"must be like {example}, not {text!r}")
        entry = {}
        for name, value in (dict(zip(fields, plain)) | named).items():
            if name not in fields:
                raise argparse.ArgumentTypeError(f"takes {', '.join(fields)}, not {name!r}")
            try:
                entry[name] = _BY_UNIT.get(name.rpartition("_")[2], typed.count)(value.strip())
            except argparse.ArgumentTypeError as error:
                raise argparse.ArgumentTypeError(
                    f"must be like {example}: {name} {error}"
                ) from None
        return entry

    return parse


source = _entry(Emitter._fields, "30,45,10")
transmitter = _entry(Transmitter._fields, "52.45,5.61,0")


def places(text: str) -> list[tuple[float, float]]:
    pairs = [pair.split(",") for pair in re.split(r"[;\s]+", re.sub(r"\s*,\s*", ",", text.strip()))]
    if any(len(pair) != 2 for pair in pairs):
        raise argparse.ArgumentTypeError(f"must be places like 52.45,5.6, not {text!r}")
    return [(typed.degrees(latitude), typed.degrees(longitude)) for latitude, longitude in pairs]


class _ForChannels(argparse.Action):
    """Takes one value for all, one for each channel, or any number of CHANNEL=VALUE."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        parts = [value.rpartition("=") for value in values]
        try:
            numbers = [self.const(number) for _, _, number in parts]
            if any(is_named for _, is_named, _ in parts):
                channels = [typed.count(channel, "CHANNEL=VALUE") for channel, _, _ in parts]
                setattr(namespace, self.dest, dict(zip(channels, numbers)))
            else:
                setattr(namespace, self.dest, numbers)
        except (argparse.ArgumentTypeError, ValueError) as error:
            raise argparse.ArgumentError(self, str(error)) from None


def _copy(text: str) -> tuple[int, int]:
    copy, _, original = text.partition("=")
    if not (copy.isdecimal() and original.isdecimal()):
        raise argparse.ArgumentTypeError(f"must be like 3=2, not {text!r}")
    return int(copy), int(original)


def add_flaw_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "flaws",
        "Levels are relative to the noise. Where a flag takes several values, give one for all "
        "channels, one for each, or CHANNEL=VALUE for some.",
    ).add_argument

    def level(flag: str, name: str, text: str) -> None:
        add(flag, dest=name, metavar="DB", type=typed.decibels, help=text)

    def for_channels(flag: str, name: str, unit: str, kind: Any, text: str) -> None:
        add(flag, dest=name, metavar=unit, action=_ForChannels, nargs="+", const=kind, help=text)

    add("--wideband", action="store_true", help="delay the modulation across the array too")
    add("--turn", dest="turn_deg_s", metavar="DEG", type=typed.degrees, help="a second, clockwise")
    level("--scatter", "scatter_db", "reflections from all round, relative to their source")
    level("--sky-noise", "sky_noise_db", "noise from every direction")
    level("--coupling", "coupling_db", "between the nearest antennas, such as -15")
    add("--unplugged", metavar="CHANNELS", type=typed.channel_list, help="they have only noise")
    for_channels("--noise", "noise_db", "DB", typed.decibels, "a channel's own noise")
    for_channels("--skew", "skew_samples", "SAMPLES", float, "how late a channel is")
    for_channels("--iq-gain", "iq_gain_db", "DB", typed.decibels, "of Q against I")
    for_channels("--iq-phase", "iq_phase_deg", "DEG", typed.degrees, "of Q against I")
    for_channels("--dc", "dc_db", "DB", typed.decibels, "the power of a DC offset")
    level("--clip", "clip_db", "the converter's full scale (default with --bits: 30)")
    add("--bits", metavar="N", type=typed.count, help="the converter's, such as 8")
    add("--dead", metavar="CHANNELS", type=typed.channel_list, help="they give zeros")
    add("--duplicated", metavar="COPY=ORIGINAL", type=_copy, nargs="+", help="such as 3=2")


def flaws_from(options: argparse.Namespace) -> dict[str, Any]:
    flaws = {name: getattr(options, name) for name in Flaws._fields}
    return flaws | {"duplicated": dict(options.duplicated or ())}
