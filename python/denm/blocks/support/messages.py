"""Results and commands as PMT messages."""

from collections.abc import Callable, Collection
from typing import Any

import pmt

from ...model import checks
from ...model.result import ADDED_FIELDS, Result, Source, TrackedSource
from .packing import to_pmt

_SYMBOLS = {name: pmt.intern(name) for name in (*Result._fields, *Source._fields, "track_id")}


def to_message(result: Result) -> Any:
    """Return the message that ``pmt.to_python`` turns into ``result.to_dict()``."""
    return to_pmt(result.to_dict())


def _field(message: Any, name: str) -> Any:
    return pmt.dict_ref(message, _SYMBOLS[name], pmt.PMT_NIL)


def _number(value: Any) -> float:
    return checks.number("a field", pmt.to_double(value))


def _whole(value: Any) -> int:
    return int(pmt.to_long(value) if pmt.is_integer(value) else pmt.to_uint64(value))


_OPTIONAL: dict[str, Callable[[Any], Any]] = dict.fromkeys(("time", *ADDED_FIELDS), _number) | {
    "snapshots": _whole,
    "sample_count": _whole,
    "station": pmt.symbol_to_string,
    "position_status": pmt.symbol_to_string,
}


def _source(entry: Any) -> Source:
    numbers = [_number(_field(entry, name)) for name in Source._fields[:-1]]
    source = Source._make([*numbers, pmt.to_bool(_field(entry, "ambiguous"))])
    if not pmt.dict_has_key(entry, _SYMBOLS["track_id"]):
        return source
    track_id = _field(entry, "track_id")
    return TrackedSource.of(source, None if pmt.is_null(track_id) else _whole(track_id))


def has_sources(message: Any) -> bool:
    return bool(pmt.length(_field(message, "sources")))


def to_result(message: Any) -> Result:
    try:
        sources = _field(message, "sources")
        optional: dict[str, Any] = {
            name: None if pmt.is_null(value := _field(message, name)) else read(value)
            for name, read in _OPTIONAL.items()
        }
        return Result(
            tuple(_source(pmt.vector_ref(sources, i)) for i in range(pmt.length(sources))),
            pmt.symbol_to_string(_field(message, "status")),
            _number(_field(message, "frequency_hz")),
            sample_offset=_whole(_field(message, "sample_offset")),
            **optional,
        )
    except (ValueError, TypeError, RuntimeError):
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
