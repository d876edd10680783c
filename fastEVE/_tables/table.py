"""What every format gives: a table whose cells come in batches."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
import polars as pl

from .._typing import Ints
from .values.numbers import NumberParser


class WantedColumns(NamedTuple):
    """Column numbers, by what is expected of their cells."""

    text: Sequence[int] = ()
    integers: Sequence[int] = ()
    values: Sequence[int] = ()
    long_integers: bool = False  # Values may be integers past 2**53, and must not be rounded.


@dataclass(frozen=True)
class Cells:
    """Consecutive rows of the wanted columns: numbers where that was quick, and otherwise text."""

    columns: Callable[[list[int]], pl.Series]  # Gives any of them, one after another.
    height: int
    place: Callable[[int], str]  # Where a row stands in the file, such as "line 12".
    # Set only if these are all the rows. Tables with equal ids have the same text and integers.
    keys_id: object = None
    heading: str | None = None  # The line that began their part of the table, if it has parts.
    # For JSON Lines, what a row and column hold as Python reads it, such as 1.0 for the cell "1".
    original: Callable[[int, int], object] | None = None

    def part(self, start: int, stop: int) -> Self:
        """Return consecutive rows."""
        return self.take(range(start, stop))

    def take(self, rows: range | Ints) -> Self:
        """Return some of the rows."""

        def columns(indices: list[int]) -> pl.Series:
            if len(indices) == 1 and isinstance(rows, range):
                return self.columns(indices)[rows.start : rows.stop]
            numbers = np.arange(rows.start, rows.stop) if isinstance(rows, range) else rows
            places = np.arange(len(indices))[:, None] * self.height + numbers
            return self.columns(indices).gather(places.ravel())

        place = partial(_among, self.place, rows)
        original = partial(_among, self.original, rows) if self.original else None
        return type(self)(columns, len(rows), place, heading=self.heading, original=original)


def _among(of_row: Callable[..., Any], rows: range | Ints, row: int, *column: int) -> Any:
    return of_row(int(rows[row]), *column)


def at_line(lines: Any, row: int) -> str:
    """Name a row's place, given the line numbers of all the rows."""
    return f"line {lines[row]}"


class Table(Protocol):
    """An open table."""

    names: list[str]
    headed: bool  # False if the names are made up.
    titles: list[str]  # The lines above the header.

    @property
    def sample(self) -> list[list[str]]:
        """The cells of the first rows."""

    def last_cell(self, index: int) -> str | None:
        """Return a column's last cell, if that can be had without reading the rest."""

    def batches(self, wanted: WantedColumns, numbers: NumberParser) -> Iterator[Cells]:
        """Read the rows, once. `numbers` is what the caller converts values with."""


def stacked(frame: pl.DataFrame, columns: list[int]) -> pl.Series:
    """Return columns that are named by their numbers, one after another."""
    parts = [frame.get_column(str(i)) for i in columns]
    if len({part.dtype for part in parts}) > 1:
        common = pl.Float64 if all(part.dtype.is_numeric() for part in parts) else pl.String
        parts = [part.cast(common) for part in parts]
    return pl.concat(parts, rechunk=False)


def find_columns(names: list[str], name: str) -> list[int]:
    """Find columns by name, in any case; by number from 1; or by an end of a name such as a.b."""
    folded = name.casefold()
    found = [i for i, other in enumerate(names) if other == name]
    found = found or [i for i, other in enumerate(names) if other.casefold() == folded]
    if not found and name.isdecimal():
        return [int(name) - 1] if 1 <= int(name) <= len(names) else []
    found = found or [i for i, other in enumerate(names) if other.casefold().endswith(f".{folded}")]
    return found or [
        i for i, other in enumerate(names) if other.casefold().startswith(f"{folded}.")
    ]


def sample_column(table: Table, index: int) -> list[str]:
    return [row[index] if index < len(row) else "" for row in table.sample]
