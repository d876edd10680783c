"""What a file's values are, and their conversion to log2."""

import math

import numpy as np

from .._labelled import COUNT, LOG10, RATIO
from .._typing import Floats, Ints

_LOOKED_AT, _FEWEST = 5000, 20


def scale_of(values: Floats) -> str | None:
    """Tell counts and plain ratios, which are all but never negative, from log ratios."""
    some_values = values.ravel()[:: max(1, values.size // _LOOKED_AT)]
    some_values = some_values[np.isfinite(some_values)]
    if len(some_values) < _FEWEST or np.mean(some_values < 0) > 0.02 or not some_values.any():
        return None
    return COUNT if (some_values == np.round(some_values)).all() else RATIO


def in_log2(values: Floats, scale: str) -> tuple[Floats, Ints]:
    """Convert values, and count for each sample those that have no logarithm."""
    if scale == LOG10:
        return values * math.log2(10), np.zeros(len(values), np.int64)
    none = np.isfinite(values) & (values <= 0)
    return np.log2(np.where(values > 0, values, np.nan)), none.sum(axis=1)
