"""Numbering the keys of a table's rows, a batch at a time."""

from collections.abc import Callable

import numpy as np
import polars as pl

from .._tables.log import Log, some
from .._tables.values.conversion import as_text
from .._typing import Array


def trimmed_text(cells: pl.Series) -> pl.Series:
    """Spell keys as a file's rows are grouped: without outer blanks, and null if empty."""
    return as_text(cells).str.strip_chars().replace("", None)


class KeyNumbers:
    """Gives each distinct key a number, from 0 in the order in which they first come."""

    def __init__(self, spell: Callable[[pl.Series], pl.Series] | None = trimmed_text) -> None:
        self._spell = spell  # None keeps the cells as they are, with their types.
        self._known = pl.DataFrame()

    @property
    def keys(self) -> pl.DataFrame:
        """The keys so far, in the order of their numbers."""
        return self._known.drop("number", strict=False)

    def _look_up(self, rows: pl.DataFrame) -> pl.Series:
        if self._known.drop("number", strict=False).schema != rows.schema:
            return pl.repeat(None, len(rows), dtype=pl.UInt32, eager=True)
        found = rows.join(
            self._known, rows.columns, "left", nulls_equal=True, maintain_order="left"
        )
        return found["number"]

    def of(self, columns: list[pl.Series]) -> Array:
        """Return the number of each row's key, as uint32."""
        rows = pl.DataFrame([cells.alias(f"key {i}") for i, cells in enumerate(columns)])
        numbers = self._look_up(rows)
        if numbers.has_nulls():  # Most rows spell a known key exactly, and are spared this.
            distinct = rows.filter(numbers.is_null()).unique(maintain_order=True)
            spelt = pl.DataFrame(list(map(self._spell, distinct))) if self._spell else distinct
            new = spelt.filter(self._look_up(spelt).is_null()).unique(maintain_order=True)
            first = len(self._known)
            new = new.with_columns(number=np.arange(first, first + len(new), dtype=np.uint32))
            self._known = pl.concat([self._known, new], rechunk=True) if first else new
            numbered = distinct.with_columns(number=self._look_up(spelt))
            found = rows.join(
                numbered, rows.columns, "left", nulls_equal=True, maintain_order="left"
            )
            numbers = numbers.fill_null(found["number"])
        return numbers.to_numpy()

    def warn_of_twins(self, log: Log) -> None:
        """Report keys that differ only in case, in Unicode form, or by a full stop."""
        for column in self.keys if self._spell else ():
            keys = column.unique().drop_nulls()
            plain = keys.str.normalize("NFKC").str.to_lowercase().str.strip_chars_end(".")
            if twins := keys.filter(plain.is_duplicated()).sort().to_list():
                log.warn(f"these keys look alike, and were kept apart: {some(twins)}")
