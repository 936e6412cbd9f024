"""Results and commands as PMT messages."""

import math
from collections.abc import Callable, Collection
from typing import Any, get_args, get_type_hints

import pmt

from ...model import checks
from ...model.result import ADDED_FIELDS, Result, Source, TrackedSource
from .internals import from_pmt, to_pmt

_SOURCES = pmt.intern("sources")


def to_message(result: Result) -> Any:
    """Return the message that ``pmt.to_python`` turns into ``result.to_dict()``."""
    return to_pmt(result.to_dict())


def _text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{name} must be text, not {value!r}")
    return value


def _whole(name: str, value: Any) -> int:
    return checks.whole(name, value, -(2**63), 2**63)


def _number(name: str, value: Any) -> float:
    is_plain = type(value) is float and math.isfinite(value)  # ten times faster to check
    return value if is_plain else checks.number(name, value)


_CHECK_OF: dict[type, Callable[[str, Any], Any]] = {int: _whole, float: _number, str: _text}
_OPTIONAL = {
    name: _CHECK_OF[get_args(get_type_hints(Result)[name])[0]]
    for name in ("time", "snapshots", *ADDED_FIELDS)
}


def _source(entry: dict[str, Any]) -> Source:
    numbers = [_number(name, entry[name]) for name in Source._fields[:-1]]
    source = Source._make([*numbers, bool(entry["ambiguous"])])
    if "track_id" not in entry:
        return source
    track_id = entry["track_id"]
    return TrackedSource.of(source, None if track_id is None else _whole("track_id", track_id))


def has_sources(message: Any) -> bool:
    return bool(pmt.length(pmt.dict_ref(message, _SOURCES, pmt.PMT_NIL)))


def to_result(message: Any) -> Result:
    try:
        fields = from_pmt(message)
        optional = {
            name: check(name, value)
            for name, check in _OPTIONAL.items()
            if (value := fields.get(name)) is not None
        }
        return Result(
            tuple(map(_source, fields["sources"])),
            _text("status", fields["status"]),
            _number("frequency_hz", fields["frequency_hz"]),
            optional.pop("snapshots", None),
            _whole("sample_offset", fields["sample_offset"]),
            **optional,
        )
    except (AttributeError, LookupError, RuntimeError, TypeError, ValueError):
        raise ValueError("expected a result from a doa port") from None


def to_settings(message: Any, known: Collection[str]) -> dict[str, Any]:
    """Read a command: a dict, or a (name, value) pair as Companion's widgets send it.

    ``freq`` is UHD's word for ``frequency``, and its other keys are passed over, so that one
    message can tune both a radio and us.
    """
    content = pmt.to_python(message)
    if isinstance(content, tuple) and len(content) == 2 and isinstance(content[0], str):
        content = dict([content])
    given = content.items() if isinstance(content, dict) else ()
    named = {"frequency" if name == "freq" else name: value for name, value in given}
    settings = {name: value for name, value in named.items() if name in known}
    if not settings:
        raise ValueError(f"expected a dict or a pair that sets {' or '.join(known)}")
    return settings
