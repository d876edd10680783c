"""Columns as they were stored or parsed, turned into the text and numbers that were asked for."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from ..._typing import Floats
from ..log import InputError, Log
from ..table import Rows
from .numbers import Complaint, Numbers, complaint


def stacked(frame: pl.DataFrame, columns: list[int]) -> pl.Series:
    """Return columns that are named by their numbers, one after another."""
    parts = [frame.get_column(str(i)) for i in columns]
    if len({part.dtype for part in parts}) > 1:
        common = pl.Float64 if all(part.dtype.is_numeric() for part in parts) else pl.String
        parts = [part.cast(common) for part in parts]
    return pl.concat(parts)


def typed_rows(
    columns: Callable[[list[int]], pl.Series],
    text: Sequence[int],
    whole: Sequence[int],
    values: Sequence[int],
    names: list[str],
    numbers: Numbers,
    place: Callable[[int], str],
    log: Log,
) -> Rows:
    """Convert one batch of rows; `columns` gives any of its columns, one after another."""

    def complainer(cells: pl.Series, indices: Sequence[int]) -> Complaint:
        def complain(index: int, fault: str) -> InputError:
            column, row = divmod(index, len(cells) // len(indices))
            return log.error(complaint(cells[index], names[indices[column]], fault), place(row))

        return complain

    def as_text(column: pl.Series) -> pl.Series:
        if column.dtype.is_float():  # Labels that passed through a float column: 1.0 is 1.
            return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
        return column.cast(pl.String)

    def as_whole(index: int) -> pl.Series:
        column = columns([index])
        if column.dtype.is_integer():
            return column.cast(pl.Int64)
        return numbers.whole(cells := as_text(column), complainer(cells, [index]))

    def as_values(cells: pl.Series, indices: Sequence[int]) -> Floats:
        try:
            return numbers.values(cells, complainer(cells, indices))
        except InputError:
            if len(indices) == 1 or numbers.hints.decimal:
                raise
        # Columns pasted from different programs may each have a decimal mark of their own.
        height = len(cells) // len(indices)
        parts = [(cells.slice(j * height, height), [i]) for j, i in enumerate(indices)]
        return np.concatenate(
            [Numbers(numbers.hints).values(part, complainer(part, i)) for part, i in parts]
        )

    cells = columns(list(values)) if values else pl.Series(dtype=pl.Float64)
    if cells.dtype.is_numeric():
        found = numbers.parsed(cells.cast(pl.Float64).to_numpy())
    else:
        found = as_values(as_text(cells), values)
    texts = [as_text(columns([i])) for i in text]
    return Rows(texts, [as_whole(i) for i in whole], found.reshape(max(len(values), 1), -1), place)
