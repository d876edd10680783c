"""Integers past 2**53, which float64 rounds. They keep their differences, or are refused."""

import numpy as np
import polars as pl

from ..._typing import Floats
from .numbers import CellError

EXACT = 2**53  # float64 holds every integer up to this one.
_HARMLESS = 1000  # Rounding does no harm to values that lie so many of its steps apart.
_REMEMBERED = 100
TOO_LONG = "past 2**53, whose last digits would be lost; subtract a constant from each series first"


def are_long(values: Floats) -> np.ndarray:
    """Tell which rows of an array have a finite value past 2**53."""
    long = (np.fmax.reduce(values, axis=-1) >= EXACT) | (np.fmin.reduce(values, axis=-1) <= -EXACT)
    for row in np.flatnonzero(long).tolist():
        long[row] = ((np.abs(values[row]) >= EXACT) & np.isfinite(values[row])).any()
    return long


def may_have_rounded(frame: pl.DataFrame) -> bool:
    """Tell whether columns that were parsed as floats must be read again, as text."""
    floats = [column for column in frame.iter_columns() if column.dtype == pl.Float64]
    if not floats:
        return False
    sizes = pl.concat(floats, rechunk=False).abs()
    return bool(sizes.is_between(EXACT, np.inf, closed="left").any())


def is_blurred(ordered: Floats) -> bool:
    """Tell whether sorted values lie so close together that their rounding matters."""
    close = np.diff(ordered) < _HARMLESS * np.spacing(np.abs(ordered[1:]))
    return len(close) > 2 and bool(close.mean() > 0.5)


class LongIntegers:
    """One column's long integers. If its first values all lie near one, that is the origin."""

    def __init__(self, *, may_shift: bool) -> None:
        self._may_shift = may_shift
        self.origin = 0
        self._rounded = pl.Series(dtype=pl.Int128)  # The latest that float64 may not hold.

    def measured(self, cells: pl.Series, values: Floats, make_error: CellError) -> Floats:
        """Return the values less the origin. `values` are the same cells, rounded."""
        if cells.dtype.is_float():
            return values - self.origin
        whole = cells.str.strip_chars() if cells.dtype == pl.String else cells
        missing = pl.Series(~np.isfinite(values))  # Those that --na names, too.
        whole = pl.select(pl.when(~missing).then(whole)).to_series().cast(pl.Int128, strict=False)
        found = values[np.isfinite(values)]
        all_are_whole = len(found) == whole.count() > 0
        if self._may_shift and all_are_whole and np.ptp(found) < EXACT / 2:
            self.origin = whole.drop_nulls()[0]
        self._may_shift = False
        offsets = whole - pl.Series([self.origin], dtype=pl.Int128)
        exact = offsets.cast(pl.Float64).to_numpy()
        self._refuse_if_blurred(offsets, np.flatnonzero(np.abs(exact) >= EXACT), make_error)
        return np.where(np.isnan(exact), values - self.origin, exact)

    def _refuse_if_blurred(
        self, offsets: pl.Series, rows: np.ndarray, make_error: CellError
    ) -> None:
        self._rounded = pl.concat([self._rounded.tail(_REMEMBERED), offsets.gather(rows)])
        distinct = self._rounded.unique().cast(pl.Float64).sort().to_numpy()
        if len(rows) and is_blurred(distinct):
            raise make_error(int(rows[0]), f"is an integer {TOO_LONG}")
