"""The unit of plain numbers in a column of times. They are seconds, unless they cannot be."""

import numpy as np
import polars as pl

from .._tables.values.times import DAY, Clock, typed_clock
from .._typing import Array, Floats

_UNIX_DAY = 25_569  # A spreadsheet's number for 1 January 1970.
_FEWEST_DAYS = 10
# Steps such as 1/8, 1/16 or 0.0025 lie on this grid. They are whole seconds if taken as days, but
# also exact as seconds.
_ROUND_GRID = 3200
_FEWEST_IN_A_WINDOW = 4
_EPOCH_UNITS = {"nanoseconds": 1e9, "microseconds": 1e6, "milliseconds": 1e3}
_EARLIEST_EPOCH = 3e8  # In seconds, which is 1979.


def _off_whole(values: Floats) -> float:
    return float(np.abs(values - values.round()).max())


def _can_only_be_days(numbers: Floats, window: float | None) -> bool:
    in_range = numbers.min() >= _UNIX_DAY and numbers.max() <= 3 * _UNIX_DAY
    if len(numbers) < _FEWEST_DAYS or not in_range:
        return False
    whole_seconds = _off_whole(numbers * DAY) <= 0.05  # As six decimals leave them.
    round_fractions = _off_whole(numbers * _ROUND_GRID) < 1e-4
    if not whole_seconds or round_fractions:
        return False
    # Frames at 24 or 60 a second look like days too, but nobody asks for windows without values.
    steps = np.diff(np.unique(numbers))
    return window is None or not len(steps) or window >= _FEWEST_IN_A_WINDOW * DAY * steps.min()


def spreadsheet_days(clock: Clock, window: float | None = None) -> Clock | None:
    """Return plain numbers as dates, if they can only be those. `window` is in seconds."""
    if clock.dtype is not None or not clock.ticks.dtype.is_float():
        return None
    if not _can_only_be_days(clock.ticks.drop_nulls().to_numpy(), window):
        return None
    seconds = ((clock.ticks - _UNIX_DAY) * DAY).round().cast(pl.Int64)
    return typed_clock((seconds * 1_000_000).cast(pl.Datetime("us")))


def unit_of(ticks: Array) -> tuple[float, str]:
    """Return the ticks in a second, and their name: finer than seconds for a large epoch number."""
    for unit, per_second in _EPOCH_UNITS.items():
        if np.abs(ticks).min() > _EARLIEST_EPOCH * per_second:
            return per_second, unit
    return 1, "seconds"
