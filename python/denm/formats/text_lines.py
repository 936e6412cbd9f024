"""The lines of a text file of any length, whatever encoding it was saved in."""

import io
import json
from collections.abc import Iterator
from pathlib import Path

_LONGEST_LINE = 2**20  # characters
# Byte-order marks of joined files, zero-width spaces, DOS's end mark, and a power cut's zeros.
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a\0"))


def numbered_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Yield each line with its number, from 1. An endless line raises ValueError."""
    with path.open("rb") as file:
        encoding = json.detect_encoding(file.peek(4)[:4])
        with io.TextIOWrapper(file, encoding, errors="replace") as text:
            for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
                is_plain = line.isascii() and line[:-1].isprintable() and line[-1] == "\n"
                line = line if is_plain else line.translate(_INVISIBLE)
                if len(line) == _LONGEST_LINE:
                    raise ValueError(f"{path}, line {number}: over {_LONGEST_LINE} characters long")
                yield number, line
