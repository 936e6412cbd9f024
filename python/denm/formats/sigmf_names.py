"""The names of a SigMF recording's files. Users may give any one, or only their stem."""

import re
from pathlib import Path

_ENDING = re.compile(r"\.sigmf(-meta|-data|-collection|\.gz|\.xz|\.zip)?$")


def sibling(base: Path, ending: str) -> Path:
    return base.with_name(_ENDING.sub("", base.name) + ending)


def with_ending(path: Path) -> Path:
    if _ENDING.search(path.name) or path.exists():
        return path
    candidates = (
        sibling(path, ending) for ending in (".sigmf-meta", ".sigmf-collection", ".sigmf")
    )
    return next((candidate for candidate in candidates if candidate.exists()), path)


def is_sigmf(path: Path) -> bool:
    return bool(_ENDING.search(with_ending(path).name))
