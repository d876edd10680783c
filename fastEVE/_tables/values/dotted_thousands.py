"""Points that may mark thousands, as in 1.006 beside 972.

Most numbers with three decimals are just that. So a column is in doubt only if its whole numbers
lie nearer to the others when those are taken for thousands, or are far more than chance gives.
"""

import re

import numpy as np

from ..._typing import Bools, Floats

AMBIGUOUS = (
    "is ambiguous beside whole numbers in the hundreds: its point may mark thousands "
    "(--decimal ,) or be a decimal mark (--decimal .)"
)
_GLANCE, _REMEMBERED = 64, 2000
_IN_CACHE = 2**15
_MIDWAY = 1000**0.5
# By chance, one in a thousand numbers with three decimals is whole. Where so large a share is, and
# lies in the hundreds, a leap by this factor between the two kinds is enough for doubt.
_MANY_WHOLE, _SMALL_LEAP = 0.05, 2.0
_FEWEST_WHOLE = 3  # Fewer different ones may be sentinel values.


@np.errstate(invalid="ignore", over="ignore")
def _fit(sizes: Floats) -> Bools:
    """Tell where a number could have been written with a point for thousands, or is missing."""
    has_more_decimals = np.abs(1000 * sizes - np.rint(1000 * sizes)) > 1e-6
    return ~(has_more_decimals | (sizes >= 1000) | ((sizes > 0) & (sizes < 1)))


def _has_point(values: Floats) -> bool:
    parts = (values[start : start + _IN_CACHE] for start in range(0, len(values), _IN_CACHE))
    return any((part > np.floor(part)).any() for part in parts)


def columns_in_doubt(values: Floats) -> list[int]:
    """Rule out most columns at a glance, and most of the rest by their range."""
    rows = np.flatnonzero(_fit(np.abs(values[:, :_GLANCE])).all(axis=1))
    some = values if 2 * len(rows) >= len(values) else values[rows]
    low, high = (
        (ends[rows] if some is values else ends)
        for ends in (np.fmin.reduce(some, 1, initial=np.inf), np.fmax.reduce(some, 1, initial=0))
    )
    is_wide = high >= np.where(high >= 100, _SMALL_LEAP, _MIDWAY) * low
    return [row for row in rows[(high < 1000) & is_wide].tolist() if _has_point(values[row])]


def first_in_doubt(values: Floats, cells: list[str]) -> int | None:
    """Return the place of the first number whose point may mark thousands. `cells` are a sample."""
    sizes = np.abs(values)
    is_dotted = sizes > np.floor(sizes)
    whole = sizes[~is_dotted & (sizes > 0) & (sizes < np.inf)]
    if not is_dotted.any() or len(whole) < _FEWEST_WHOLE:
        return None
    dotted = sizes[is_dotted]
    are_many = np.count_nonzero(whole >= 100) > _MANY_WHOLE * len(values)
    factor = _SMALL_LEAP if are_many else _MIDWAY
    large = whole[whole > factor * dotted.min()]
    if (
        2 * len(large) <= len(whole)
        or len(np.unique(large)) < _FEWEST_WHOLE
        or not _fit(sizes).all()
    ):
        return None
    shown = [cell for cell in cells if "." in cell]
    has_three = all(re.search(r"\.\d{3}$", cell) for cell in shown)
    has_three &= bool(shown) or np.mean(np.rint(1000 * dotted) % 10 > 0) > 0.5
    # In a run of decimals, the whole numbers are like their neighbours.
    borders = np.flatnonzero(is_dotted[1:] != is_dotted[:-1])
    pairs = np.sort([sizes[borders], sizes[borders + 1]], axis=0)
    pairs = pairs[:, (pairs[0] > 0) & (pairs[1] >= 100 * are_many)]  # 20.000 is whole too.
    leap = 2 * np.count_nonzero(pairs[1] > factor * pairs[0]) > pairs.shape[1]
    return int(is_dotted.argmax()) if has_three and leap else None


class DottedWatch:
    """Does the same for a stream, by its latest values."""

    def __init__(self, *, is_settled: bool) -> None:
        self._is_settled, self._recent = is_settled, np.empty(0)

    def doubted(self, values: Floats, cells: list[str]) -> str | None:
        """Return a number whose point may mark thousands, as it was written."""
        self._is_settled = self._is_settled or not _fit(np.abs(values[:_GLANCE])).all()
        if self._is_settled:
            return None
        recent = np.concatenate([self._recent, values])
        self._recent = recent[-_REMEMBERED:]
        place = first_in_doubt(recent, cells) if columns_in_doubt(recent[None]) else None
        return None if place is None else f"{recent[place]:.3f}"
