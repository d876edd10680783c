"""A table's cells, turned into the text and numbers that were asked for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
import polars as pl

from ..._typing import Floats
from ..bad_lines import advised, leave_out
from ..log import InputError, Log
from ..read_options import ReadOptions
from ..table import Cells, Table, WantedColumns
from .long_integers import LongIntegers, are_long
from .numbers import (
    NOT_A_NUMBER,
    NOT_WHOLE,
    CellError,
    NumberParser,
    as_floats,
    cell_message,
    is_number,
)

_MOST_MARKS = 4  # Of a missing value, in one column.


@dataclass(frozen=True)
class Rows:
    """Consecutive rows of the wanted columns."""

    text: list[pl.Series]
    integers: list[pl.Series]  # Int64.
    values: Floats  # [column, row], with NaN for missing values.
    cells: Cells


def as_text(column: pl.Series) -> pl.Series:
    if column.dtype.is_float():  # Labels that passed through a float column: 1.0 is 1.
        return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return column if column.dtype == pl.String else column.cast(pl.String)


def _is_text(cells: pl.Series) -> bool:
    """Tell cells of which too many are words for --na or --skip-bad-lines to help."""
    words = [cell for cell in cells.cast(pl.String) if cell and not is_number(cell.strip())]
    return 2 * len(words) > len(cells) and len(set(words)) > _MOST_MARKS


class CellConverter:
    """Converts the batches of one table, and words its errors."""

    def __init__(
        self, table: Table, numbers: NumberParser, log: Log, *, may_shift: bool = True
    ) -> None:
        self.names = table.names
        self.numbers = numbers
        self.log = log
        self._long: dict[int, LongIntegers] = {}
        self._may_shift = may_shift
        self._begun = set[int]()

    def cell_error(self, cells: Cells, stack: pl.Series, columns: Sequence[int]) -> CellError:
        """Return what makes the error for a cell of some stacked columns."""

        def make_error(index: int, fault: str) -> InputError:
            column, row = divmod(index, cells.height)
            name = self.names[columns[column]]
            is_bad_line = fault.startswith((NOT_A_NUMBER, NOT_WHOLE))
            if is_bad_line and _is_text(stack.slice(index - row, min(cells.height, 80))):
                fault, is_bad_line = f"{NOT_A_NUMBER}, and nor are most cells of that column", False
            error = self.log.error(cell_message(str(stack[index]), name, fault), cells.place(row))
            if is_bad_line:
                error = advised(error, self.log)
            error.row = row
            return error

        return make_error

    def without_bad_rows(
        self, cells: Cells, columns: Sequence[int], whole: Sequence[int] = ()
    ) -> Cells:
        """Leave out the rows with a cell that is no number, if such lines are to be left out."""
        if not self.log.skips_bad_lines:
            return cells
        faults: dict[int, tuple[pl.Series, int]] = {}
        for index in (*columns, *whole):
            if not (column := cells.columns([index])).dtype.is_numeric():
                text = as_text(column)
                if index in whole:
                    rows = self.numbers.whole_numbers(text)[1]
                else:
                    rows = self.numbers.convert(text, self.cell_error(cells, text, [index]))[1]
                faults = dict.fromkeys(rows.tolist(), (text, index)) | faults
        if not faults:
            return cells

        def fault(row: int) -> InputError:
            text, index = faults[row]
            cause = NOT_WHOLE if index in whole else self.numbers.why_not_a_number(text[row])
            return self.cell_error(cells, text, [index])(row, cause)

        leave_out(len(faults), map(fault, sorted(faults)), self.log)
        return cells.take(np.delete(np.arange(cells.height), list(faults)))

    def integers(self, cells: Cells, index: int) -> pl.Series:
        column = cells.columns([index])
        if column.dtype.is_integer():
            return column.cast(pl.Int64)
        return self.numbers.integers(text := as_text(column), self.cell_error(cells, text, [index]))

    def long_columns(self, columns: Sequence[int], values: Floats) -> list[int]:
        """Return the places of the columns that `from_origin` must see in this batch."""
        if len(self._begun) < len(columns):
            begun = self._begun
            first = np.isfinite(values).any(axis=1)
            self._begun = begun | set(compress(columns, np.atleast_1d(first)))
        else:
            begun = self._begun
        for index in compress(columns, are_long(values).tolist()):
            may_shift = self._may_shift and index not in begun
            self._long.setdefault(index, LongIntegers(may_shift=may_shift))
        return [j for j, index in enumerate(columns) if index in self._long] if self._long else []

    def from_origin(self, cells: Cells, index: int, values: Floats) -> Floats:
        """Measure a column of long integers from its origin, or refuse it."""
        column = cells.columns([index])
        return self._long[index].measured(column, values, self.cell_error(cells, column, [index]))

    def values(self, cells: Cells, columns: Sequence[int]) -> Floats:
        """Convert columns in which every cell must be a number or missing."""
        values = self.rounded(cells, columns)
        if long := self.long_columns(columns, values):
            values = values.copy()
            values[long] = [self.from_origin(cells, columns[j], values[j]) for j in long]
        return values

    def rounded(self, cells: Cells, columns: Sequence[int]) -> Floats:
        """Do the same, with no care for long integers."""
        if not columns:
            return np.empty((0, cells.height))
        stack = cells.columns(list(columns))
        if stack.dtype.is_numeric():
            return self.numbers.parsed(as_floats(stack)).reshape(len(columns), -1)
        stack = as_text(stack)
        read_options = self.numbers.read_options
        try:
            found = self.numbers.values(stack, self.cell_error(cells, stack, columns))
            return found.reshape(len(columns), -1)
        except InputError:
            if len(columns) == 1 or read_options.decimal:
                raise
        # Columns pasted from different programs may each have a decimal mark of their own.
        parts = [stack.slice(j * cells.height, cells.height) for j in range(len(columns))]
        return np.array(
            [
                NumberParser(read_options).values(part, self.cell_error(cells, part, [i]))
                for part, i in zip(parts, columns, strict=True)
            ]
        )


def read_rows(
    table: Table,
    wanted: WantedColumns,
    read_options: ReadOptions,
    log: Log,
    *,
    may_shift: bool = True,
) -> Iterator[Rows]:
    """Read columns in which every cell must be what is wanted of it, or missing."""
    converter = CellConverter(table, NumberParser(read_options), log, may_shift=may_shift)
    for batch in table.batches(wanted, converter.numbers):
        if not (cells := converter.without_bad_rows(batch, wanted.values, wanted.integers)).height:
            continue
        whole = wanted.values and cells.columns([wanted.values[0]]).dtype.is_integer()
        values = (converter.values if whole else converter.rounded)(cells, wanted.values)
        text = [as_text(cells.columns([i])) for i in wanted.text]
        yield Rows(text, [converter.integers(cells, i) for i in wanted.integers], values, cells)
