"""Two ways of recording that no model of the noise covers: held readings, and angles that wrap.

Each function takes some values of each sequence, end to end, and returns the variance that the
first differences give once the fault is mended, or 0 where it is not there.
"""

from functools import partial

import numpy as np

from .._typing import Bools, Floats, Ints

_FULL_TURNS = (360.0, 2 * np.pi)
_NEARLY = 0.9  # Angles that wrap span at least this share of a turn.


def _steps(values: Floats, counts: Ints) -> tuple[Floats, Ints]:
    """Return the first differences within each sequence, and their sequences."""
    owners = np.repeat(np.arange(len(counts)), counts)
    is_within = owners[1:] == owners[:-1]
    return np.diff(values)[is_within], owners[1:][is_within]


def held_variances(values: Floats, counts: Ints, resolution: Floats) -> Floats:
    """Find readings that repeat far more often than their rounding explains.

    Rounded noise has many ties too. But then its changes are of about one step of rounding, and
    many of them are undone at once.
    """
    steps, owners = _steps(values, counts)
    total = partial(np.bincount, owners, minlength=len(counts))
    changes = total(steps != 0)
    tie_share = 1 - changes / total()
    mean_change = total(np.abs(steps)) / changes
    returns = total(np.append((steps[1:] == -steps[:-1]) & (steps[1:] != 0), False))
    is_held = (tie_share * mean_change > 2 * resolution) & (4 * returns < tie_share * changes)
    return np.where(is_held, np.pi / 4 * mean_change**2, 0)


def spans_a_turn(spans: Floats) -> Bools:
    """Tell where the range of some values is nearly a full turn, in degrees or in radians."""
    turns = np.where(spans > _FULL_TURNS[1], *_FULL_TURNS)
    return np.abs(spans / turns - (1 + _NEARLY) / 2) <= (1 - _NEARLY) / 2 + 1e-6


def unwrapped_variances(values: Floats, counts: Ints, least: Floats, greatest: Floats) -> Floats:
    """Of sequences that span a turn, find those whose steps are far smaller round the circle."""
    turns = np.where(greatest - least > _FULL_TURNS[1], *_FULL_TURNS)
    start = np.where(least < 0, -turns / 2, 0)
    is_within = (least >= start - turns / 1000) & (greatest <= start + turns * 1.001)
    steps, owners = _steps(values, counts)
    total = partial(np.bincount, owners, minlength=len(counts))
    shortest = steps - turns[owners] * np.round(steps / turns[owners])
    is_within &= (turns == _FULL_TURNS[0]) | (total(steps % 1 != 0) > 0)  # Counts are no radians.
    squares = total(shortest**2)
    return np.where(is_within & (4 * squares < total(steps**2)), squares / (2 * total()), 0)
