"""Numbers that are written with a unit or a label, as "207.85 W" and "Lux:827.5" are."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import polars as pl

from ..log import InputError, Log, quoted
from ..read_options import ReadOptions
from ..table import Cells, Table, WantedColumns, sample_column
from .numbers import NumberParser, cell_message, is_missing, is_number

_LABEL = r"[^\W\d](?:[\w./%°()\[\]-]| [^\W\d]| [(\[])* ?[:=]"
# A unit that touches its number must be a known one, since 12A3, 1st and 7F are no measurements.
_KNOWN_UNIT = (
    r"[%°‰℃][^\d\s]{0,2}|(?:[nuµμmchkKMGT]i?)?(?:s|B|V|A|Wh?|Hz|g|m|Pa|Ω|bar|bps|N|J)(?:/[sh])?"
    r"|dBm?|rpm|RPM|pp[mb]|lu?x|C|K|[$€£]"
)
_NO_UNIT = r"(?i:[ap]m|utc|gmt|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_CELL = re.compile(
    rf"(?P<label>{_LABEL})? *[-+]?(?P<money>[$€£])? ?"
    r"(?P<number>[-+−]?[.,]?\d[\d.,'’]*(?:[eE][-+]?\d+)?)"
    rf"(?P<unit>{_KNOWN_UNIT}|\s(?!{_NO_UNIT})[^\d\s]{{1,8}}[23²³]?|(?(label)[^\W\d]{{1,8}}|(?!)))?"
)
_PLAIN = "0123456789.,+-eE"
_MOST_COLUMNS = 2000  # In a wider table, no unit is looked for.


class Affixes(NamedTuple):
    label: str
    money: str
    unit: str

    def __str__(self) -> str:
        return quoted("…".join(filter(None, self)))

    @property
    def is_known_unit(self) -> bool:
        return re.fullmatch(_KNOWN_UNIT, self.unit) is not None

    def removed(self, cells: pl.Series) -> pl.Series:
        cells = cells.str.strip_chars().str.strip_prefix(self.label)
        if self.money:
            cells = cells.str.replace(self.money, "", literal=True)
        return cells.str.strip_suffix(self.unit).str.strip_chars()


def affixes_of(cell: str) -> Affixes | None:
    """Return what stands round a cell's number, if it has one and anything does."""
    if len(cell) > 80 or not (found := _CELL.fullmatch(cell.strip())):
        return None
    parts = [(found[name] or "").strip() for name in Affixes._fields]
    return Affixes(*parts) if any(parts) and is_number(found["number"]) else None


def _usual_affixes(cells: list[str], read_options: ReadOptions) -> Affixes | None:
    """Near miss: a column of plain numbers in which a few have a unit. Those are bad lines."""
    if not any(map(affixes_of, cells[:20])):
        return None
    cells = [cell for cell in cells if not is_missing(cell, read_options)]
    counts = Counter(filter(None, map(affixes_of, cells)))
    return counts.most_common(1)[0][0] if 2 * counts.total() > len(cells) else None


class WithoutUnits:
    """A table in which some columns of values are read without their one unit or label."""

    def __init__(
        self, table: Table, affixes: dict[int, Affixes], na: Iterable[str], log: Log
    ) -> None:
        self.names, self.headed, self.titles = table.names, table.headed, table.titles
        self.last_cell, self.affixes = table.last_cell, affixes
        self.mixed: dict[int, InputError] = {}  # The columns in which another unit has come.
        self._with_bare_numbers: set[int] = set()
        self._table, self._na, self._log = table, list(na), log
        self.sample = [row.copy() for row in table.sample]
        for index, own in affixes.items():
            cells = own.removed(pl.Series(sample_column(table, index)))
            for row, cell in zip(self.sample, cells, strict=True):
                row[index : index + 1] = [cell] * (index < len(row))

    def report(self, columns: Iterable[int]) -> None:
        for index in self.affixes.keys() & columns:
            name = quoted(self.names[index])
            self._log.warn(f"read the numbers of {name} without their {self.affixes[index]}")

    def _plain(self, cells: Cells, index: int) -> pl.Series:
        written, own = cells.columns([index]).cast(pl.String), self.affixes[index]
        plain = written.zip_with(written.str.strip_chars().is_in(self._na), own.removed(written))
        odd = plain.cast(pl.Float64, strict=False).is_null() & plain.str.contains(r"[^\d.,'’\s-]")
        for cell in written.filter(odd).unique(maintain_order=True).head(1000):
            if index not in self.mixed and (other := affixes_of(cell)) not in (None, own):
                fault = f"has {other} where others have {own}; export it with one unit or label"
                place = cells.place(row := int((written == cell).arg_true()[0]))
                self.mixed[index] = self._log.error(
                    cell_message(cell, self.names[index], fault), place
                )
                self.mixed[index].row = row
        if own.unit and index not in self._with_bare_numbers:
            bare = written.filter((plain == written) & ~written.is_in(self._na))
            if (bare.cast(pl.Float64, strict=False).fill_nan(0).abs() > 0).any():
                self._with_bare_numbers.add(index)
                name = quoted(self.names[index])
                self._log.warn(f"some numbers of {name} have no unit, and were taken for {own}")
        return plain  # Of "1 kW", taking "W" away leaves "1 k", which is no number.

    def batches(self, wanted: WantedColumns, numbers: NumberParser) -> Iterator[Cells]:
        own = self.affixes.keys() & {*wanted.values, *wanted.text}
        values = [index for index in wanted.values if index not in own]
        as_text = wanted._replace(text=sorted({*wanted.text, *own}), values=values)
        for cells in self._table.batches(as_text, numbers):
            plain = {index: self._plain(cells, index) for index in own}
            yield replace(cells, columns=partial(_columns, cells, plain))


def _columns(cells: Cells, plain: dict[int, pl.Series], columns: list[int]) -> pl.Series:
    if plain.keys().isdisjoint(columns):
        return cells.columns(columns)
    return pl.concat(
        plain[i] if i in plain else cells.columns([i]).cast(pl.String) for i in columns
    )


def without_units(
    table: Table, columns: list[int], read_options: ReadOptions, log: Log
) -> WithoutUnits | None:
    """Return None if none of some columns has units."""
    first_rows = table.sample[:3] if len(table.names) <= _MOST_COLUMNS else []
    odd = {i for row in first_rows for i, cell in enumerate(row) if not cell or cell.strip(_PLAIN)}
    found = {
        index: affixes
        for index in sorted(odd.intersection(columns))
        if (affixes := _usual_affixes(sample_column(table, index), read_options))
    }
    return WithoutUnits(table, found, read_options.na, log) if found else None
