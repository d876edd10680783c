"""A sequence thinned to what a picture can show, and its running level."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._typing import Array, Floats, Ints

BINS = 1500  # Across a picture: about one for each pixel.
_A_BIN = 8  # Evenly spaced values that are kept, beside the least and the greatest.
_NARROWEST = 21  # Values in a running median. Its own error is then about a quarter of sigma.


class Thinned(NamedTuple):
    places: Array
    values: Floats
    level_places: Array
    level: Floats  # NaN breaks the line at a gap.


def _kept(values: Floats, size: int) -> Ints:
    """Keep the two extremes of each bin, so that no spike is lost, and enough to show the rest."""
    if size <= _A_BIN:
        return np.arange(len(values))
    bins = np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size)
    starts = size * np.arange(len(bins))
    spaced = np.arange(0, len(values), size / _A_BIN).astype(np.int64)
    return np.unique(np.concatenate([starts + bins.argmin(1), starts + bins.argmax(1), spaced]))


def thinned(values: Floats, places: Array | None = None, bins: float = BINS) -> Thinned:
    """Without `places`, the values are counted from 0. Missing ones are left out."""
    finite = np.flatnonzero(np.isfinite(values))
    values, places = values[finite], finite if places is None else places[finite]
    if not (n := len(values)):
        return Thinned(places, values, places, values)
    size = int(np.ceil(n / max(bins, 1)))
    kept, width = _kept(values, size), min(max(size, _NARROWEST), n)
    middles = np.unique(np.append(np.arange(0, n, size), n - 1))
    windows = sliding_window_view(values, width)[np.clip(middles - width // 2, 0, n - width)]
    level, at = np.median(windows, axis=1, overwrite_input=True), places[middles]
    steps = np.diff(at.astype(float))
    longest = max(10 * np.median(steps), steps.sum() / 100) if len(steps) else 0
    gaps = 1 + np.flatnonzero(steps > longest)
    return Thinned(
        places[kept], values[kept], np.insert(at, gaps, at[gaps]), np.insert(level, gaps, np.nan)
    )
