"""A table whose every row is a series."""

import re

import numpy as np
import polars as pl

from .._tables.bad_lines import refuse_mostly_bad
from .._tables.log import Log, counted, some
from .._tables.read_options import ReadOptions
from .._tables.table import Table, WantedColumns, sample_column
from .._tables.values.conversion import read_rows
from .._tables.values.long_integers import TOO_LONG, are_long, is_blurred
from .._tables.values.numbers import is_number
from .._typing import Floats
from .column_heuristics import clocks, wordy_columns
from .numeric_columns import NoNumbersError

# A first column of numbers names the rows if this is its own name.
_IDENTIFIER = re.compile(r"(?i)|#|no\.?|(.*[\W_])?(id|index|name|label|series|sample|row)")


def _text_columns(table: Table, read_options: ReadOptions) -> list[int]:
    """Find the columns whose first cells are mostly words."""
    widest = max(map(len, table.sample), default=0)
    wordy = wordy_columns(table.sample, range(widest), read_options)
    found = [
        i
        for i in sorted(wordy)
        if 2 * sum(map(is_number, sample_column(table, i))) < len(table.sample)
    ]
    corner, *rest = table.names if table.headed or not table.sample else table.sample[0]
    numbered = _IDENTIFIER.fullmatch(corner) and (table.headed or all(map(str.isdecimal, rest)))
    return sorted({0, *found}) if numbered else found


def read_row_series(table: Table, read_options: ReadOptions, log: Log) -> tuple[list[str], Floats]:
    """Return each row's name, from a leading column of text or its number, and its values."""
    text = _text_columns(table, read_options)
    numeric = sorted(set(range(len(table.names))) - set(text))
    if not numeric:
        raise NoNumbersError(*log.error("no column holds numbers").args)
    naming = text[:1] if 0 in text else []
    if skipped := [table.names[i] for i in text[len(naming) :]]:
        log.warn(f"skipped {counted(len(skipped), 'column')} of text: {some(skipped, 20)}")
    batches = list(
        read_rows(table, WantedColumns(naming, (), numeric), read_options, log, may_shift=False)
    )
    if not batches:
        refuse_mostly_bad(0, log)
        raise log.error("the table has a header but no rows")
    values = np.ascontiguousarray(np.concatenate([rows.values.T for rows in batches]))
    labels = pl.concat(rows.text[0] for rows in batches).to_list() if naming else [""] * len(values)
    for row in np.flatnonzero(are_long(values)).tolist():
        if is_blurred(np.sort(values[row])):
            raise log.error(f"the row holds integers {TOO_LONG}", f"row {row + 1}")

    # A header of years or of positions looks like one more row.
    unsaid = read_options.header is None and not table.headed and len(values) > 1
    if unsaid and clocks([""], values[:1], np.array([0, len(numeric)]), evenly=True)[0]:
        log.warn("took the first row for a header, since it counts evenly; --no-header keeps it")
        labels, values = labels[1:], values[1:]
    return [(label or "").strip() or str(i) for i, label in enumerate(labels, 1)], values
