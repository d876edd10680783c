"""What all table readers take and give."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import polars as pl

from .._typing import Floats


@dataclass(frozen=True)
class Rows:
    """Consecutive rows of the columns that were asked for."""

    text: list[pl.Series]
    whole: list[pl.Series]  # Int64.
    values: Floats  # [column, row], with NaN for missing values.
    place: Callable[[int], str]  # Where a row stands in the file, such as "line 12".
    # If not None, these are all the rows, and any with an equal mark have the same text and whole.
    mark: object = None


class Table(Protocol):
    """An open table."""

    names: list[str]
    headed: bool  # False if the names are made up.
    titles: list[str]  # The lines above the header.
    sample: list[list[str]]  # Cells of the first rows.

    def read(
        self, text: Sequence[int], whole: Sequence[int], values: Sequence[int]
    ) -> Iterator[Rows]:
        """Read some columns as text, some as whole numbers and some as values, once."""
