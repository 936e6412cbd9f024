"""Plain values to PMTs and back, in one call each. Relies on PMT's wire format."""

import ctypes
import functools
import struct
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

# A PMT integer is a C long, which has 32 bits on Windows and on 32-bit Linux: a sample count
# passes that within minutes. Only what does not fit goes as a uint64, which `pmt.to_long` refuses.
LARGEST_LONG = 2 ** (8 * ctypes.sizeof(ctypes.c_long) - 1) - 1

_TRUE, _FALSE, _SYMBOL, _DOUBLE, _NIL, _PAIR = b"\0", b"\1", b"\2", b"\4", b"\6", b"\7"
_SHORT, _VECTOR, _DICT, _UINT64, _LONG = b"\3", b"\x08", b"\x09", b"\x0b", b"\x0d"
_LONGEST_SYMBOL = 1024  # bytes that PMT will deserialise
_double, _integer, _length = (struct.Struct(form).pack for form in (">d", ">q", ">I"))


@functools.lru_cache(maxsize=256)
def _symbol(text: str) -> bytes:
    encoded = text.encode()
    if len(encoded) > _LONGEST_SYMBOL:
        raise KeyError(text)
    return _SYMBOL + struct.pack(">H", len(encoded)) + encoded


@functools.lru_cache(maxsize=256)
def _key(name: str) -> bytes:
    return _DICT + _PAIR + _symbol(name)


def _dict(fields: dict[str, Any]) -> bytes:
    entries = [_key(name) + _PACKERS[type(value)](value) for name, value in fields.items()]
    return b"".join(entries) + _NIL


def _list(values: list[Any]) -> bytes:
    entries = [_PACKERS[type(value)](value) for value in values]
    return _VECTOR + _length(len(values)) + b"".join(entries)


_PACKERS: dict[type, Callable[[Any], bytes]] = {
    type(None): lambda value: _NIL,
    bool: lambda value: _TRUE if value else _FALSE,
    int: lambda value: (_LONG if value <= LARGEST_LONG else _UINT64) + _integer(value),
    float: lambda value: _DOUBLE + _double(value),
    np.float64: lambda value: _DOUBLE + _double(value),
    str: _symbol,
    list: _list,
    dict: _dict,
}


def _built(value: Any) -> Any:
    """The public way, which makes three calls into GNU Radio for each field."""
    if isinstance(value, dict):
        fields = pmt.make_dict()
        for name in reversed(value):  # each goes in front
            fields = pmt.dict_add(fields, pmt.intern(name), _built(value[name]))
        return fields
    if isinstance(value, list):
        vector = pmt.make_vector(len(value), pmt.PMT_NIL)
        for index, entry in enumerate(value):
            pmt.vector_set(vector, index, _built(entry))
        return vector
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int) and value > LARGEST_LONG:
        return pmt.from_uint64(value)
    return pmt.to_pmt(value)


def _packed(value: Any) -> Any:
    """One call into GNU Radio, in the format that its ZeroMQ blocks speak."""
    try:
        return pmt.deserialize_str(_PACKERS[type(value)](value))
    except KeyError:  # a type or a text that has no packer
        return _built(value)


_CONSTANTS = {_NIL[0]: None, _TRUE[0]: True, _FALSE[0]: False}
_NUMBERS = {
    kind[0]: struct.Struct(form)
    for kind, form in ((_DOUBLE, ">d"), (_SHORT, ">i"), (_LONG, ">q"), (_UINT64, ">Q"))
}
_ENTRY = _DICT + _PAIR + _SYMBOL


def _text_at(data: bytes, at: int) -> tuple[str, int]:
    end = at + 2 + (data[at] << 8 | data[at + 1])
    return data[at + 2 : end].decode(), end


def _value_at(data: bytes, at: int) -> tuple[Any, int]:
    """Return the value that begins here, and where it ends."""
    kind = data[at]
    if number := _NUMBERS.get(kind):
        return number.unpack_from(data, at + 1)[0], at + 1 + number.size
    if kind == _SYMBOL[0]:
        return _text_at(data, at + 1)
    if kind == _VECTOR[0]:
        values, at = [None] * int.from_bytes(data[at + 1 : at + 5], "big"), at + 5
        for index in range(len(values)):
            values[index], at = _value_at(data, at)
        return values, at
    fields = {}
    while data.startswith(_ENTRY, at):
        name, at = _text_at(data, at + len(_ENTRY))
        fields[name], at = _value_at(data, at)
    last = _CONSTANTS[data[at]]  # a dict ends with nil
    return fields or last, at + 1


def _unpacked(message: Any) -> Any:
    try:
        return _value_at(pmt.serialize_str(message), 0)[0]
    except (KeyError, RuntimeError, ValueError):  # it holds more than plain values
        return pmt.to_python(message)


def _wire_format_holds() -> bool:
    sample = {"a": [{"b": -2, "c": 0.1}, [], None], "d": 2**40, "e": True, "f": False, "g": "é"}
    try:
        message = _built(sample)
        return pmt.equal(_packed(sample), message) and _unpacked(message) == sample
    except Exception:  # another format can fail in any way
        return False


to_pmt, from_pmt = (_packed, _unpacked) if _wire_format_holds() else (_built, pmt.to_python)
"""As ``pmt.to_pmt`` and ``pmt.to_python``. NumPy's scalars and large counts can be sent too."""
