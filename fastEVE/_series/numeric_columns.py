"""Which columns of a table are numbers, and their values. A faulty one costs only itself."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from .._tables.log import InputError, Log, counted, some
from .._tables.read_options import Hints
from .._tables.table import Cells, Table, Wanted
from .._tables.values.conversion import Converter, as_text
from .._tables.values.numbers import AmbiguousError, Numbers, as_floats, is_missing, is_number
from .._typing import Floats

_TOTAL = r"(?i)^\s*((grand )?totals?|sum|mean|average)\s*:?\s*$"
_ROW_NAMES = re.compile(r"|__index_level_\d+__")  # As pandas names them in text and in Parquet.
_SAMPLE_ROWS = 12


@dataclass(frozen=True)
class NumericColumns:
    """The sound columns of a table, and the cells of those that label its rows."""

    names: list[str]
    values: Floats  # [column, row]
    labels: dict[int, pl.Series]
    place: Callable[[int], str]


@dataclass
class _Odd:
    """A column with cells that do not read as the others' do."""

    numbers: Numbers
    strays: int = 0
    fault: InputError | None = None  # Of the first stray, or of an ambiguity.
    ambiguous: bool = False


class _Gatherer:
    """Converts batches of cells: all the likely columns at once, and then any odd one alone."""

    def __init__(self, table: Table, chosen: list[int], hints: Hints, log: Log) -> None:
        self.table, self.hints, self.shared = table, hints, Converter(table, Numbers(hints), log)
        self.row_of = {index: row for row, index in enumerate(chosen)}
        wordy = {
            i
            for row in table.sample[:_SAMPLE_ROWS]
            if not _all_plain(row)
            for i, cell in enumerate(row)
            if i in self.row_of and not is_number(cell) and not is_missing(cell, hints)
        }
        self.likely = [i for i in chosen if i not in wordy]
        self.odd = {i: _Odd(Numbers(hints)) for i in sorted(wordy)}

    def _together(self, cells: Cells, columns: list[int], out: Floats) -> None:
        stack, numbers = cells.columns(columns), self.shared.numbers
        if stack.dtype.is_numeric():
            values, strays = numbers.parsed(as_floats(stack)), np.empty(0, np.int64)
        else:
            stack = as_text(stack)
            try:
                values, strays = numbers.convert(
                    stack, self.shared.complainer(cells, stack, columns)
                )
            except AmbiguousError:
                values, strays = np.full(len(stack), np.nan), np.arange(0, len(stack), cells.height)
        out[[self.row_of[i] for i in columns]] = values.reshape(len(columns), -1)
        for place in np.unique(strays // cells.height).tolist():
            self.odd[columns[place]] = _Odd(Numbers(self.hints))

    def _alone(self, cells: Cells, index: int, out: Floats) -> None:
        odd, text = self.odd[index], as_text(cells.columns([index]))
        complain = self.shared.complainer(cells, text, [index])
        if not text.str.contains(
            r"^\s*[+\-−]?[.,]?\d[\d.,'’\s]*([eE][+-]?\d+)?\s*$"
        ).any():  # Words alone.
            text, out[:] = text.head(_SAMPLE_ROWS), np.nan
            strays = odd.numbers.convert(text, complain)[1]
            odd.strays += len(strays) * cells.height // len(text)
        else:
            try:
                out[:], strays = odd.numbers.convert(text, complain)
            except AmbiguousError as error:
                if self._marks() == {","}:  # The other columns show what a comma means here.
                    odd.numbers.decimal = ","
                    return self._alone(cells, index, out)
                odd.fault, odd.ambiguous, out[:] = odd.fault or error, True, np.nan
                return
            odd.strays += len(strays)
        if len(strays) and not odd.fault:
            odd.fault = complain(int(strays[0]), odd.numbers.stray(text[int(strays[0])]))

    def _marks(self) -> set[str | None]:
        sound = [odd.numbers for odd in self.odd.values() if not odd.strays]
        return {numbers.decimal for numbers in (self.shared.numbers, *sound)} - {None}

    def _doubt_dotted_thousands(self, cells: Cells, index: int) -> None:
        """Beside decimal commas, a column like 1.234 and 12.500 may well be whole numbers."""
        text = as_text(cells.columns([index]))
        dotted = text.str.contains(".", literal=True).arg_true()
        if (
            len(dotted)
            and text.gather(dotted).str.contains(r"^\s*[+-]?[1-9]\d{0,2}(\.\d{3})+\s*$").all()
        ):
            fault = (
                "is ambiguous beside decimal commas; if its point marks thousands, use --decimal ,"
            )
            odd = self.odd.setdefault(index, _Odd(Numbers(self.hints)))
            odd.fault, odd.ambiguous = (
                self.shared.complainer(cells, text, [index])(dotted[0], fault),
                True,
            )

    def convert(self, cells: Cells) -> Floats:
        out = np.empty((len(self.row_of), cells.height))
        if columns := [i for i in self.likely if i not in self.odd]:
            self._together(cells, columns, out)
        for index in self.odd:
            self._alone(cells, index, out[self.row_of[index]])
        if not self.hints.decimal and self._marks() == {".", ","}:
            for index in self.row_of:
                if self.odd.get(index, self.shared).numbers.decimal == ".":
                    self._doubt_dotted_thousands(cells, index)
        return out


def _all_plain(row: list[str]) -> bool:
    """Pass a row of plain numbers at once: a table may have 500,000 columns."""
    return re.fullmatch(r"[\d.\t+\-eE]*", text := "\t".join(row)) is not None and not re.search(
        r"\d-|[eE](\t|$)|(^|\t)[eE]", text
    )


def _ends_in_total(texts: list[pl.Series]) -> bool:
    """Tell whether a spreadsheet's last row is one of totals, which would be a huge spike."""
    return any(
        text.dtype == pl.String
        and text.tail(1).str.contains(_TOTAL).any()
        and text.str.contains(_TOTAL).sum() == 1
        for text in texts
    )


def _sound(gatherer: _Gatherer, values: Floats, asked: bool, log: Log) -> list[int]:
    """Choose the columns to keep. Of the others, warn, or record the fault."""
    names, kept, skipped, faults = gatherer.table.names, [], [], []
    found = np.isfinite(values).sum(axis=1).tolist()
    for index, row in gatherer.row_of.items():
        odd = gatherer.odd.get(index)
        row_names = (
            len(names) > 1 and _ROW_NAMES.fullmatch(names[index]) and (names[index] or not index)
        )
        if odd and odd.fault and (asked or odd.ambiguous or found[row] >= odd.strays):
            faults.append(odd.fault)
        elif asked or (found[row] and not (odd and odd.fault) and not row_names):
            kept.append(index)
        elif found[row] or odd or names[index]:
            skipped.append(names[index] or f"column_{index + 1}")
    if not kept and faults:
        log.errors += faults[1:]
        raise faults[0]
    if not kept:
        cause = next((f" ({odd.fault})" for odd in gatherer.odd.values() if odd.fault), "")
        raise NoNumbersError(
            *log.error(f"no column holds numbers{cause}; --sep names the separator").args
        )
    log.errors += [
        InputError(f"{fault}; the column is left out, and -c chooses the others")
        for fault in faults
    ]
    if skipped:
        log.warn(
            f"skipped {counted(len(skipped), 'column')} of text, row names or nothing: "
            f"{some(skipped, 20)}"
        )
    return kept


class NoNumbersError(InputError):
    """A table of text alone."""


def read_columns(
    table: Table, asked: list[int], labels: list[int], hints: Hints, log: Log
) -> NumericColumns:
    """Return the columns asked for, or else all but the `labels` that are mostly numbers."""
    chosen = asked or sorted(set(range(len(table.names))) - set(labels))
    gatherer = _Gatherer(table, chosen, hints, log)
    # The first column, and the first few of words, may label a row of totals.
    first = [0] if 0 not in gatherer.row_of else []
    texts: dict[int, list[pl.Series]] = {i: [] for i in (*labels, *first, *list(gatherer.odd)[:3])}
    wanted = Wanted(sorted({*texts, *gatherer.odd}), (), gatherer.likely)
    blocks, places, last = [], [], None
    for last in table.batches(wanted, gatherer.shared.numbers):
        blocks.append(gatherer.convert(last))
        places.append((last.height, last.place))
        for index, parts in texts.items():
            parts.append(last.columns([index]))
    if last is None:
        raise log.error("the table has a header but no rows")
    values = np.concatenate(blocks, axis=1) if blocks[1:] else blocks[0]
    cells = {index: pl.concat(parts) for index, parts in texts.items()}

    late = {i: last.columns([i]) for i, odd in gatherer.odd.items() if odd.strays == 1}
    if _ends_in_total([*cells.values(), *late.values()]):
        log.warn("left out the last row, which is labelled as a total or a mean")
        values, cells = values[:, :-1], {index: column[:-1] for index, column in cells.items()}
        for index in (i for i, column in late.items() if _ends_in_total([column])):
            del gatherer.odd[index]

    one_line = not asked and not labels and not table.headed and values.shape[1] == 1
    if one_line and (faults := [odd.fault for odd in gatherer.odd.values() if odd.fault]):
        raise faults[0]
    kept = _sound(gatherer, values, bool(asked) or one_line, log)
    if len(kept) < len(chosen):
        values = values[[gatherer.row_of[index] for index in kept]]
    names = [table.names[i] or f"column_{i + 1}" for i in kept]
    if one_line:
        names, values = names[:1], values.T
    return NumericColumns(
        names,
        np.ascontiguousarray(values),
        {i: cells[i] for i in labels},
        partial(_place_among, places),
    )


def _place_among(batches: list[tuple[int, Callable[[int], str]]], row: int) -> str:
    for height, place in batches:
        if row < height:
            return place(row)
        row -= height
    raise IndexError(row)
