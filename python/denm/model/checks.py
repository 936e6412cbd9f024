"""Checks on settings. Each error names the value and what is allowed."""

import math
from collections.abc import Collection
from numbers import Real
from typing import Any, cast

import numpy as np


def _is_number(value: Any) -> bool:
    return (
        isinstance(value, Real)
        and not isinstance(value, bool)
        and -1e300 < cast(float, value) < 1e300
    )


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return a finite number within [low, high]."""
    if not (_is_number(value) and low <= value <= high):
        bounded = math.isfinite(low) or math.isfinite(high)
        allowed = f"a number from {low:g} to {high:g}" if bounded else "a finite number"
        raise ValueError(f"{name} must be {allowed}, not {value!r}")
    return float(value)


def positive(name: str, value: Any) -> float:
    if not (_is_number(value) and value > 0):
        raise ValueError(f"{name} must be a number above 0, not {value!r}")
    return float(value)


def whole(name: str, value: Any, low: int, high: int) -> int:
    """Return an integer within [low, high]. Companion hands over 3.0 for 3, so that passes."""
    if not (_is_number(value) and low <= value <= high and value == int(value)):
        raise ValueError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)


def one_of(name: str, value: Any, allowed: Collection[str]) -> str:
    if not (isinstance(value, str) and value in allowed):
        raise ValueError(f"{name} must be one of {', '.join(allowed)}, not {value!r}")
    return value


def pair(name: str, value: Any, low: float, high: float) -> tuple[float, float]:
    if not isinstance(value, (tuple, list, np.ndarray)) or len(value) != 2:
        raise ValueError(f"{name} must be two numbers from {low:g} to {high:g}, not {value!r}")
    return number(name, value[0], low, high), number(name, value[1], low, high)
