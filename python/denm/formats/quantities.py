"""Numbers and their units, as people type them."""

import math
import re
import unicodedata
from collections.abc import Mapping
from decimal import Decimal

_GROUP_MARKS = " _'\u2019"
_QUANTITY = re.compile(
    rf"(?P<digits>[+-]?(?:\d|[.,]\d)(?:[\d.,]|[{_GROUP_MARKS}](?=\d{{3}}(?!\d)))*)"
    r"(?P<exponent>e[+-]?\d{1,3})? ?(?P<unit>.*)",
    re.ASCII,
)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
# No radio is tuned in millihertz, so m is mega here, as it is to rtl_sdr.
_PREFIXES = {"": "1", "k": "1e3", "m": "1e6", "g": "1e9"}

Units = Mapping[str, str]
"""Each unit in lower case, and its size as exact decimal text."""

HERTZ: Units = {
    prefix + unit: size
    for prefix, size in _PREFIXES.items()
    for unit in ("", "hz", "s/s", "sps", "sa/s")
}
COUNTS: Units = _PREFIXES
DEGREES: Units = dict.fromkeys(("", "°", "deg", "degree", "degrees"), "1")
DECIBELS: Units = dict.fromkeys(("", "db", "dbfs"), "1")
SECONDS: Units = {"": "1", "s": "1", "ms": "1e-3", "us": "1e-6", "min": "60", "h": "3600"}
METRES: Units = {
    name: size
    for size, names in {
        "1": ("", "m", "metre", "metres", "meter", "meters"),
        "1e3": ("km",),
        "1e-2": ("cm", "centimetre", "centimetres", "centimeter", "centimeters"),
        "1e-3": ("mm", "millimetre", "millimetres", "millimeter", "millimeters"),
        "0.0254": ("in", "inch", "inches", '"', "''", "\u201d", "\u2032\u2032"),
        "0.3048": ("ft", "foot", "feet", "'", "\u2019", "\u2032"),
    }.items()
    for name in names
}


class AmbiguousNumberError(ValueError):
    """Its comma may be a decimal point, or may set off thousands."""


def tidy(text: str) -> str:
    """Undo what word processors and spreadsheets do to signs, digits and spaces."""
    text = unicodedata.normalize("NFKC", text.replace("\u00ba", "°"))
    return re.sub("[\u2010-\u2013\u2212]", "-", re.sub("[\u200b-\u200f\u2060]", "", text))


def split_quantity(text: str) -> tuple[str, str, str] | None:
    """Return the digits, the exponent and the unit, if the text begins with a number."""
    found = _QUANTITY.fullmatch(" ".join(tidy(text).lower().split()))
    if found is None:
        return None
    return re.sub(f"[{_GROUP_MARKS}]", "", found["digits"]), found["exponent"] or "", found["unit"]


def decimal_marks(digits: str) -> str:
    """Return those of the point and the comma that can be this number's decimal mark."""
    grouped = _GROUPED.fullmatch(digits)
    return "".join(
        mark
        for mark, other in (".,", ",.")
        if digits.count(mark) <= 1 and (other not in digits or (grouped and grouped[1] == other))
    )


def parse_quantity(text: str, units: Units, decimal_mark: str | None = None) -> float:
    """Return the value in the base unit, rounded once, so that 433.92M is exactly 433.92e6."""
    digits, exponent, unit = split_quantity(text) or ("", "", "")
    marks = decimal_marks(digits)
    if not digits or unit not in units or not marks:
        raise ValueError(f"{text!r} is not a number in a known unit")
    if decimal_mark is None and len(marks) == 2 and "," in digits:
        raise AmbiguousNumberError(
            f"{text!r} may mean {digits.replace(',', '')} or {digits.replace(',', '.')}"
        )
    mark = decimal_mark if decimal_mark and decimal_mark in marks else marks[0]
    plain = digits.replace("," if mark == "." else ".", "").replace(",", ".")
    value = float(Decimal(plain + exponent) * Decimal(units[unit]))
    if not math.isfinite(value):
        raise ValueError(f"{text!r} is too large")
    return value
