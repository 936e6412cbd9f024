"""Results and commands as PMT messages."""

import functools
import struct
from collections.abc import Collection
from typing import Any

import pmt

from ...model import checks
from ...model.result import Result, Source

# PMT's wire format, as its ZeroMQ blocks speak it. Packing a result and deserialising it is
# one call into GNU Radio, where building it takes three for each field.
_TRUE, _FALSE, _SYMBOL, _DOUBLE, _NIL, _PAIR = b"\0", b"\1", b"\2", b"\4", b"\6", b"\7"
_VECTOR, _DICT, _INTEGER = b"\x08", b"\x09", b"\x0d"
_double, _integer, _length = (struct.Struct(form).pack for form in (">d", ">q", ">I"))


@functools.lru_cache(maxsize=64)
def _symbol(text: str) -> bytes:
    encoded = text.encode()
    return _SYMBOL + struct.pack(">H", len(encoded)) + encoded


def _key(name: str) -> bytes:
    return _DICT + _PAIR + _symbol(name)


_OFFSET, _SNAPSHOTS, _TIME, _FREQUENCY, _STATUS, _SOURCES, _AMBIGUOUS = map(
    _key, ("sample_offset", "snapshots", "time", "frequency_hz", "status", "sources", "ambiguous")
)
_NUMBER_KEYS = [_key(name) + _DOUBLE for name in Source._fields[:-1]]
_SYMBOLS = {name: pmt.intern(name) for name in Result._fields + Source._fields}


def to_message(result: Result) -> Any:
    """Return the same as ``pmt.to_pmt(result.to_dict())``."""
    snapshots, time = result.snapshots, result.time
    parts = [
        *(_OFFSET, _INTEGER, _integer(result.sample_offset)),
        *(_SNAPSHOTS, _NIL if snapshots is None else _INTEGER + _integer(snapshots)),
        *(_TIME, _NIL if time is None else _DOUBLE + _double(time)),
        *(_FREQUENCY, _DOUBLE, _double(result.frequency_hz)),
        *(_STATUS, _symbol(result.status)),
        *(_SOURCES, _VECTOR, _length(len(result.sources))),
    ]
    for source in result.sources:
        parts += [key + _double(value) for key, value in zip(_NUMBER_KEYS, source)]
        parts += (_AMBIGUOUS, _TRUE if source.ambiguous else _FALSE, _NIL)
    return pmt.deserialize_str(b"".join(parts) + _NIL)


def _field(message: Any, name: str) -> Any:
    return pmt.dict_ref(message, _SYMBOLS[name], pmt.PMT_NIL)


def _number(message: Any, name: str) -> float:
    return checks.number(name, pmt.to_double(_field(message, name)))


def _source(entry: Any) -> Source:
    numbers = [_number(entry, name) for name in Source._fields[:-1]]
    return Source._make([*numbers, pmt.to_bool(_field(entry, "ambiguous"))])


def has_sources(message: Any) -> bool:
    return bool(pmt.length(_field(message, "sources")))


def to_result(message: Any) -> Result:
    try:
        sources, snapshots = _field(message, "sources"), _field(message, "snapshots")
        return Result(
            tuple(_source(pmt.vector_ref(sources, i)) for i in range(pmt.length(sources))),
            pmt.symbol_to_string(_field(message, "status")),
            _number(message, "frequency_hz"),
            None if pmt.is_null(snapshots) else pmt.to_long(snapshots),
            pmt.to_long(_field(message, "sample_offset")),
            None if pmt.is_null(_field(message, "time")) else _number(message, "time"),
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
