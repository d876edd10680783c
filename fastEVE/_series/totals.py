"""A spreadsheet's last row of totals, which would be a huge spike."""

import re
from collections.abc import Iterable, Iterator

import polars as pl

from .._tables.log import Log
from .._tables.table import Cells

_TOTAL = r"(?i)^\s*((grand )?totals?|sum|mean|average)\s*:?\s*$"
_LOOK_BACK = 10_000  # Such a label is an ordinary key if it also stands within so many rows.


def _is_lone_label(recent: pl.Series) -> bool:
    """Tell whether the last of a column's cells, and no other, labels a total."""
    return bool(re.search(_TOTAL, recent[-1] or "")) and recent.str.contains(_TOTAL).sum() == 1


def without_total(batches: Iterable[Cells], columns: list[int], log: Log) -> Iterator[Cells]:
    """Leave out the last row if one of some columns labels it as a total.

    A batch that ends in such a row gives it up until more rows show that it was not the last.
    """
    recent = dict.fromkeys(columns, pl.Series(dtype=pl.String))
    held: Cells | None = None
    for cells in batches:
        if held:
            yield held
        held = None
        height = cells.height
        latest = cells.part(max(0, height - _LOOK_BACK), height)
        for index in columns:
            if (text := latest.columns([index])).dtype == pl.String:
                recent[index] = pl.concat([recent[index], text]).tail(_LOOK_BACK).rechunk()
                if _is_lone_label(recent[index]):
                    held = cells.part(height - 1, height)
        if not held or height > 1:
            yield cells.part(0, height - 1) if held else cells
    if held:
        log.warn("left out the last row, which is labelled as a total or a mean")
