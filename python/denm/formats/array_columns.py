"""What the words in and around a table of antennas mean."""

import re
from collections.abc import Sequence

from .quantities import METRES

_FILLERS = (
    "pos|position|positions|coord|coordinate|offset|loc|location|distance|axis|rel|relative"
    "|ant|antenna|element|of|the"
)
_HEIGHTS = ("height", "h", "up", "alt", "altitude", "elevation", "elev")
_GLUED = re.compile(r"(?:pos)?([xyz])(?:pos|coord)?(mm|cm|m)?")
_CHANNEL = re.compile(r"\b(ch|chan|channel|kanal|canal|rx|receiver|port|input)\b")
_ELEMENT = re.compile(
    r"#|\b(ant|antenna|antenne|el|elem|element|index|idx|i|n|no|nr|num|number|id|name|label)\b"
)
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|totale|totaal|sum|summe|suma|somme|gesamt|mean|average|avg|mittelwert"
    r"|moyenne|median|min|max|minimum|maximum|count|centroid)\W*",
    re.IGNORECASE,
)
_FOREIGN_UNITS = ("wavelength", "wavelengths", "lambda", "λ", "yd", "yards")
_WORDS = "|".join(unit for unit in (*METRES, *_FOREIGN_UNITS) if unit.isalpha())
# A unit after a number belongs to that number, as in "a mast of 3 m".
_UNIT_WORD = re.compile(rf"(?<![\w.])(?<!\d )(?<!\d-)({_WORDS})(?!\w)")
_BEFORE_A_DECLARED_UNIT = re.compile(r"(^|[(\[,;:=/-]|\b(in|are|units?)) *$")

CHANNEL, ELEMENT, UNNAMED = 3, 2, 1
"""How surely a column's numbers are the channels'."""


def _words(cell: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", cell).lower()
    return re.findall(r"[^\W_]+|[\"'#]", spaced)


def axis_of(cell: str) -> tuple[str, str] | None:
    """Return the axis that a header names and the rest of it, which should be a unit."""
    words = [word for word in _words(cell) if not re.fullmatch(_FILLERS, word)]
    if words and (glued := _GLUED.fullmatch(words[0])):
        axis, rest = glued[1], [*filter(None, [glued[2]]), *words[1:]]
    elif words and words[0] in _HEIGHTS:
        axis, rest = "height", [word for word in words[1:] if word != "z"]
    else:
        return None
    return axis, " ".join(rest[1:] if rest[:1] == ["in"] and rest[1:] else rest)


def axes_of(cells: Sequence[str]) -> dict[str, list[tuple[int, str]]]:
    """Return the columns of each axis and their units, if these cells are a header."""
    found: dict[str, list[tuple[int, str]]] = {}
    for column, cell in enumerate(cells):
        if axis := axis_of(cell):
            found.setdefault(axis[0], []).append((column, axis[1]))
    if heights := found.pop("height", None):
        found.setdefault("z", heights)
    # Beside x, "x error" is some other column. Alone, "x (furlongs)" is to be refused.
    found = {axis: [c for c in every if c[1] in METRES] or every for axis, every in found.items()}
    return found if {"x", "y"} <= found.keys() else {}


def unit_in(cell: str) -> str | None:
    """Return the unit that is all of a cell."""
    unit = cell.lower().strip("()[]. ").removeprefix("in ")
    return unit if unit and (unit in METRES or unit in _FOREIGN_UNITS) else None


def units_declared_in(note: str) -> set[str]:
    """Return the units that a title or a note gives for the whole table."""
    text, declared = note.lower().replace("_", " "), set()
    for found in _UNIT_WORD.finditer(text):
        ends_a_phrase = re.match(r" *($|[)\],;.:]|from\b|rel)", text[found.end() :])
        is_declared = ends_a_phrase and _BEFORE_A_DECLARED_UNIT.search(text[: found.start()])
        if is_declared or found[1] not in ("in", "m", "foot", "meter", "wavelength", "lambda", "λ"):
            declared.add(found[1])
    return declared


def rank_of(title: str) -> int:
    words = " ".join(_words(title))
    return CHANNEL if _CHANNEL.search(words) else ELEMENT if _ELEMENT.search(words) else UNNAMED


def is_summary(cell: str) -> bool:
    return bool(_SUMMARY.fullmatch(cell))


def numbers_in(cells: Sequence[str]) -> list[int] | None:
    """Return the numbers of names such as 3, "Ant #3" or "C", if all are named alike."""
    if all(re.fullmatch("[A-Za-z]", cell) for cell in cells):
        letters = [ord(cell.lower()) - ord("a") for cell in cells]
        return letters if is_numbering(letters) else None
    parts = [re.fullmatch(r"([^\d.,+-][^\d]*|)(\d{1,9})(?:[.,]0*)?", cell) for cell in cells]
    if not all(parts) or len({re.sub(r"[\W_]", "", p[1].lower()) for p in parts if p}) > 1:
        return None
    return [int(part[2]) for part in parts if part]


def is_numbering(numbers: Sequence[int] | None) -> bool:
    """Return whether they count from 0 or 1, in any order."""
    count = len(numbers or ())
    return bool(numbers) and sorted(numbers or ()) in ([*range(count)], [*range(1, count + 1)])
