"""Numbering the keys of a table's rows, a batch at a time."""

from collections.abc import Callable

import numpy as np
import polars as pl

from .._kernels.grouping import HashNumbers
from .._tables.log import Log, some
from .._tables.stored.json_records import as_labels
from .._tables.table import Cells
from .._tables.values.conversion import as_text
from .._typing import Array

# Takes a batch, the columns of its key, and some rows. Returns each column's labels for those rows.
Spelling = Callable[[Cells, list[int], Array], list[pl.Series]]
_FAR_FROM_ONE = r"^-?(0\.0000|\d{16})"  # Polars writes out such a JSON number without its exponent.


def trimmed_text(cells: pl.Series) -> pl.Series:
    """Spell keys as a file's rows are grouped: without outer blanks, and null if empty."""
    return as_text(cells).str.strip_chars().replace("", None)


def typed_keys(cells: Cells, by: list[int], rows: Array) -> list[pl.Series]:
    """Keep a DataFrame's keys as they are."""
    return [cells.columns([column]).gather(rows) for column in by]


def trimmed_keys(cells: Cells, by: list[int], rows: Array) -> list[pl.Series]:
    """Spell a file's keys."""
    labels = list(map(trimmed_text, typed_keys(cells, by, rows)))
    for column, own in zip(by, labels, strict=True):
        if cells.original and (far := own.str.contains(_FAR_FROM_ONE).arg_true().to_list()):
            originals = [cells.original(rows[i], column) for i in far]
            own.scatter(far, trimmed_text(as_labels(originals)))
    return labels


def _as_frame(columns: list[pl.Series]) -> pl.DataFrame:
    return pl.DataFrame([cells.alias(f"key {i}") for i, cells in enumerate(columns)])


def _hashes(keys: pl.DataFrame) -> Array:
    return (keys.to_series().hash() if keys.width == 1 else keys.hash_rows()).to_numpy()


class KeyNumbers:
    """Gives each distinct key a number, from 0 in the order in which they first come.

    Keys are told apart by 64-bit hashes, several times as fast as by a join. Among 100,000 keys,
    two share a hash once in four billion tables.
    """

    def __init__(self, spell: Spelling) -> None:
        self._spell = spell
        self.keys = pl.DataFrame()  # In the order of their numbers.
        # Spelling a key is slow, so it is done once for each way in which the key is written.
        self._written, self._spelt = HashNumbers(), HashNumbers()
        self._number_of_written = np.empty(0, np.uint32)

    def of(self, cells: Cells, by: list[int]) -> Array:
        """Return the number of each row's key, as uint32."""
        written, firsts = self._written.of(_hashes(_as_frame([cells.columns([i]) for i in by])))
        if len(firsts):
            spelt = _as_frame(self._spell(cells, by, firsts))
            numbers, new = self._spelt.of(_hashes(spelt))
            self._number_of_written = np.append(self._number_of_written, numbers)
            self.keys = self.keys.vstack(spelt[new]) if self.keys.width else spelt[new]
        if len(self._number_of_written) == len(self.keys):
            return written
        return self._number_of_written[written]

    def only(self, numbers: Array) -> Array:
        """Forget the keys that some rows lack, as a garbled line's, and number those rows anew."""
        present, firsts = np.unique(numbers, return_index=True)
        order = present[np.argsort(firsts)]
        renumbered = np.zeros(len(self.keys), np.uint32)
        renumbered[order] = np.arange(len(order))
        self.keys = self.keys[order]
        return renumbered[numbers]

    def warn_of_twins(self, log: Log) -> None:
        """Report keys that differ only in case, in Unicode form, or by a full stop."""
        for column in self.keys:
            keys = column.unique().drop_nulls()
            plain = keys.str.normalize("NFKC").str.to_lowercase().str.strip_chars_end(".")
            if twins := keys.filter(plain.is_duplicated()).sort().to_list():
                log.warn(f"these keys look alike, and were kept apart: {some(twins)}")
