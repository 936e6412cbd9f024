"""Positions as PMT messages: a dict of the fields of `Position`."""

from typing import Any

import pmt

from ...model.positions import Position


def position_message(position: Position) -> Any:
    return pmt.to_pmt(position._asdict())


def to_position(message: Any) -> Position:
    return Position.from_dict(pmt.to_python(message))
