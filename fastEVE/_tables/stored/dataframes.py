"""A user's pandas or Polars DataFrame as a table."""

from collections.abc import Collection
from typing import Any

import numpy as np
import polars as pl

from ..._arrow import decoded
from ..log import Log
from .typed_columns import FrameTable


def _of_pandas(column: Any) -> pl.Series:
    """Convert a column without Arrow, which pandas does not always bring."""
    column = decoded(column)
    if column.dtype.name == "category":
        column = column.astype(object if column.hasnans else column.dtype.categories.dtype)
    elif column.dtype.name.startswith("period"):
        column = column.dt.start_time
    if getattr(column.dtype, "tz", None):
        return _of_pandas(column.dt.tz_convert(None)).dt.replace_time_zone("UTC")
    kind = column.dtype.kind
    if isinstance(column.dtype, np.dtype) and kind in "fiubMm":
        values = column.to_numpy()
        if kind in "Mm" and np.datetime_data(values.dtype)[0] == "s":
            values = values.astype(f"{kind}8[ms]")
        return pl.Series(values.astype(values.dtype.newbyteorder("="), copy=False))
    cells = column.to_numpy(object, na_value=None).tolist()
    try:
        series = pl.Series(cells)
    except (TypeError, ValueError, OverflowError):
        series = None
    if series is None or series.dtype == pl.Object:
        return pl.Series([None if cell is None else str(cell) for cell in cells], dtype=pl.String)
    return series


def frame_table(frame: Any, named: Collection[str], log: Log, *, rows: bool = False) -> FrameTable:
    """Open a DataFrame. A level of a pandas index is a column if it is among the `named`.

    Otherwise it gives no result, but is still watched for what it shows of order and keys.
    """
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return FrameTable(frame, log)
    names = list(map(str, frame.columns))
    columns = [column for _, column in frame.items()]
    watched = []
    is_plain = rows or not names or type(frame.index).__name__ == "RangeIndex"
    for place, level in enumerate(frame.index.names):
        if_unnamed = f"level_{place}" if "index" in names else "index"
        name = if_unnamed if level is None else str(level)
        if name not in names and (name in named or not is_plain):
            watched += [len(names)] * (name not in named)
            names.append(name)
            columns.append(frame.index.get_level_values(place).to_series())
    converted = [_of_pandas(column).alias(str(i)) for i, column in enumerate(columns)]
    table = FrameTable(pl.DataFrame(converted), log, names)
    table.only_watched = watched
    return table
