"""Checks on users' arguments, which name what is wrong."""

import math
import numbers
from collections.abc import Collection

import numpy as np


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """Return an integer argument, or say what is wrong with it."""
    if isinstance(value, bool) or not isinstance(value, int | numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    number = int(value)
    if number < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    if most is not None and number > most:
        raise ValueError(f"{name}={value} is past the limit of {most:,}")
    return number


def real_number(name: str, value: object, least: float) -> float:
    """Return a finite real argument, or say what is wrong with it."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not math.isfinite(float(value)):
        raise ValueError(f"{name} must be finite, not {value}")
    if value < least:
        raise ValueError(f"{name} must be at least {least:g}, not {value}")
    return float(value)


def choice(name: str, value: object, allowed: Collection[str]) -> str:
    """Return an argument that must be one of a few words."""
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}")
    return value


def yes_or_no(name: str, value: object) -> bool:
    """Return an argument that must be True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)
