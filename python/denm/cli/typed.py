"""The types of the flags that take a quantity, for argparse."""

import argparse
import re
from collections.abc import Callable, Sequence
from typing import Any

from ..formats import quantities

_LONE_UNIT = re.compile(r"[kmg]?(hz|s/s|sps)|db|dbfs", re.IGNORECASE)


def _quantity(units: quantities.Units, wanted: str) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            return quantities.parse_quantity(text, units)
        except quantities.AmbiguousNumberError as error:
            raise argparse.ArgumentTypeError(f"{error}; write one of those") from None
        except ValueError:
            raise argparse.ArgumentTypeError(f"must be {wanted}, not {text!r}") from None

    return parse


hertz = _quantity(quantities.HERTZ, "in hertz, such as 433.92M, 12.5kHz or 2.4e6")
degrees = _quantity(quantities.DEGREES, "in degrees")
decibels = _quantity(quantities.DECIBELS, "in decibels")
seconds = _quantity(quantities.SECONDS, "a time, such as 1.5, 20ms or 10min")
metres = _quantity(quantities.METRES, "a length, such as 0.24, 24cm or 5km")


def count(text: str, wanted: str = "a whole number") -> int:
    """Take 10000, 1e4 and 10k alike."""
    if text.isdecimal():
        return int(text)  # a seed may have more digits than a float
    value = _quantity(quantities.COUNTS, wanted)(text)
    if not value.is_integer():
        raise argparse.ArgumentTypeError(f"must be {wanted}, not {text!r}")
    return int(value)


def count_or(word: str) -> Callable[[str], int | str]:
    return lambda text: word if text.lower() == word else count(text, f"a whole number or {word}")


def sample_type(text: str) -> Any:
    from ..formats.sample_types import TYPES_HELP, SampleType  # `doctor` must run without NumPy

    if (kind := SampleType.named(text)) is None:
        raise argparse.ArgumentTypeError(f"must be {TYPES_HELP}, not {text!r}")
    return kind


def channel_list(text: str) -> list[int]:
    """Take 0,2,1 or 1-4 or 4-0, or a mix."""
    spans = re.split(r"[,; ]+", quantities.tidy(text).strip(" ,"))
    channels: list[int] = []
    for span in spans:
        ends = re.fullmatch(r"(\d{1,4})(?:-(\d{1,4}))?", span)
        if ends is None:
            raise argparse.ArgumentTypeError(f"must be such as 0,2,1 or 1-4, not {text!r}")
        first, last = int(ends[1]), int(ends[2] or ends[1])
        channels += range(first, last + 1) if first <= last else range(first, last - 1, -1)
    return channels


def with_units_joined(arguments: Sequence[str]) -> list[str]:
    """A shell splits an unquoted 433.92 MHz in two, and MHz would be taken for a file."""
    joined: list[str] = []
    for argument in arguments:
        if joined and joined[-1][-1:].isdigit() and _LONE_UNIT.fullmatch(argument):
            joined[-1] += argument
        else:
            joined.append(argument)
    return joined
