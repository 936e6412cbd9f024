"""The message on a ``fixes`` port."""

from typing import Any

from ...model import checks, places
from ...model.fix import BearingLine, Fix, Situation
from .internals import from_pmt, to_pmt


def situation_message(situation: Situation) -> Any:
    return to_pmt(situation.to_dict())


def _read(kind: Any, fields: dict[str, Any]) -> Any:
    known = kind(**{name: fields[name] for name in kind._fields if name in fields})
    places.checked(*known[:2])
    for name, value in known._asdict().items():
        is_absent = value is None and kind._field_defaults.get(name, 0) is None
        if not (is_absent or name in ("station", "status", "hopping", "ambiguous")):
            checks.number(name, value)
    return known


def to_situation(message: Any) -> Situation:
    try:
        fields = from_pmt(message)
        return Situation(
            tuple(_read(Fix, one) for one in fields["fixes"]),
            tuple(_read(BearingLine, one) for one in fields["lines"]),
        )
    except (LookupError, RuntimeError, TypeError, ValueError):
        raise ValueError("expected a message from a fixes port") from None
