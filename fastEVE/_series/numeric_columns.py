"""The numeric columns of any table, for `fasteve estimate`."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from .._tables.formats import open_table
from .._tables.hints import Hints
from .._tables.log import InputError, Log, counted, quoted, some
from .._tables.source.files import open_file
from .._tables.table import Rows, Table
from .._tables.text.header import Expect
from .._tables.values.numbers import AmbiguousError, Numbers, complaint
from .._typing import Floats

_TOTAL = r"(?i)^\s*((grand )?totals?|sum|mean|average)\s*:?\s*$"


@dataclass
class _Column:
    name: str
    numbers: Numbers
    parts: list[Floats] = field(default_factory=list)
    strays: int = 0
    totals: int = 0  # Cells that name a total.
    ends_in_total: bool = False
    first_stray: InputError | None = None

    def add(self, cells: pl.Series, rows: Rows, log: Log) -> None:
        def complain(row: int, fault: str) -> InputError:
            return log.error(complaint(cells[row], self.name, fault), rows.place(row))

        values, strays = self.numbers.convert(cells, complain)
        self.parts.append(values)
        self.strays += len(strays)
        if len(strays):
            self.totals += int(cells.str.contains(_TOTAL).sum())
        self.ends_in_total = self.totals == 1 and bool(cells.tail(1).str.contains(_TOTAL).item())
        if len(strays) and not self.first_stray:
            self.first_stray = complain(int(strays[0]), self.numbers.stray(cells[int(strays[0])]))


def _chosen(table: Table, wanted: Sequence[str], log: Log) -> list[int]:
    """Find columns by name, in any case, or by number from 1."""
    chosen: list[int] = []
    for name in wanted:
        found = [i for i, other in enumerate(table.names) if other == name]
        found = found or [
            i for i, other in enumerate(table.names) if other.casefold() == name.casefold()
        ]
        if not found and name.isdecimal() and 1 <= int(name) <= len(table.names):
            found = [int(name) - 1]
        if not found:
            raise log.error(
                f"there is no column {quoted(name)}; -c takes one of {some(table.names, 12)}"
            )
        chosen += [i for i in found if i not in chosen]
    return chosen


def _refuse_dotted_thousands(column: _Column, cells: pl.Series, rows: Rows, log: Log) -> None:
    """Beside decimal commas, a column like 1.234 and 12.500 may well be whole numbers."""
    dotted = cells.str.contains(".", literal=True).arg_true()
    grouped = cells.gather(dotted).str.contains(r"^\s*[+-]?[1-9]\d{0,2}(\.\d{3})+\s*$")
    if column.numbers.decimal == "." and len(dotted) and grouped.all():
        fault = "is ambiguous beside decimal commas; if its point marks thousands, use --decimal ,"
        raise log.error(complaint(cells[dotted[0]], column.name, fault), rows.place(dotted[0]))


def _read(
    table: Table, indices: list[int], label: list[int], hints: Hints, log: Log
) -> list[_Column]:
    columns = [_Column(table.names[i] or f"column_{i + 1}", Numbers(hints)) for i in indices]
    columns += [_Column("", Numbers(Hints(decimal="."))) for _ in label]
    for rows in table.read(indices + label, (), ()):
        doubtful = []
        for column, cells in zip(columns, rows.text, strict=True):
            try:
                column.add(cells, rows, log)
            except AmbiguousError:
                doubtful.append((column, cells))
        for column, cells in doubtful:  # The other columns may show what a comma means here.
            if {other.numbers.decimal for other in columns if not other.strays} - {None} == {","}:
                column.numbers.decimal = ","
            column.add(cells, rows, log)
        if not hints.decimal and any(column.numbers.decimal == "," for column in columns):
            for column, cells in zip(columns[: len(indices)], rows.text, strict=False):
                _refuse_dotted_thousands(column, cells, rows, log)
    return columns


def _drop_total(columns: list[_Column], log: Log) -> None:
    """Leave out a spreadsheet's last row of totals, which would be a huge spike."""
    if any(column.ends_in_total for column in columns):
        log.warn("left out the last row, which is labelled as a total or a mean")
        for column in columns:
            column.parts[-1] = column.parts[-1][:-1]
            if column.ends_in_total and column.strays == 1:
                column.strays, column.first_stray = 0, None


def read_series(
    source: str, wanted: Sequence[str], hints: Hints, log: Log
) -> list[tuple[str, Floats]]:
    """Return the columns asked for, or else all that are mostly numbers, with their names."""
    names = {name.casefold() for name in wanted if not name.isdecimal()}
    expect = Expect(lambda header: bool(names) and names <= {name.casefold() for name in header})
    with open_file(source, log) as file:
        table = open_table(file, hints, expect)
        if not table.names:
            raise log.error("the table has no columns")
        indices = _chosen(table, wanted, log) or list(range(len(table.names)))
        label = [] if 0 in indices else [0]  # The first column may label a row of totals.
        columns = _read(table, indices, label, hints, log)
    if not columns[0].parts:
        raise log.error("the table has a header but no rows")
    _drop_total(columns, log)
    del columns[len(indices) :]

    series, skipped = [], []
    one_line = not wanted and not table.headed and sum(map(len, columns[0].parts)) == 1
    for i, column in enumerate(columns):
        values = np.concatenate(column.parts)
        found = int(np.isfinite(values).sum())
        if column.first_stray and (wanted or one_line or found >= column.strays):
            raise column.first_stray
        row_names = i == 0 and not table.names[0] and len(columns) > 1
        if wanted or one_line or (found and not column.strays and not row_names):
            series.append((column.name, values))
        elif found or column.strays or table.names[i]:
            skipped.append(column.name)
    if not series:
        cause = next((f" ({column.first_stray})" for column in columns if column.first_stray), "")
        raise log.error(f"no column holds numbers{cause}; --sep names the separator")
    if skipped:
        log.warn(
            f"skipped {counted(len(skipped), 'column')} of text, row names or nothing: "
            f"{some(skipped, 20)}"
        )
    if one_line:
        return [(series[0][0], np.concatenate([values for _, values in series]))]
    return series
