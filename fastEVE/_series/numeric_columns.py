"""Which columns of a table are numbers, and their values. A faulty one costs only itself."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import polars as pl

from .._notes import Note
from .._tables.bad_lines import MOST_NAMED, leave_out, refuse_mostly_bad
from .._tables.log import InputError, Log, counted, some
from .._tables.read_options import ReadOptions
from .._tables.stored.typed_columns import FrameTable
from .._tables.table import Cells, Table, WantedColumns, sample_column
from .._tables.text.delimited import TextTable
from .._tables.values.conversion import CellConverter, as_text
from .._tables.values.dotted_thousands import AMBIGUOUS, columns_in_doubt, first_in_doubt
from .._tables.values.numbers import AmbiguousError, NumberParser, as_floats, cell_message
from .._tables.values.units import WithoutUnits, without_units
from .._typing import Array, Floats, Ints
from .column_heuristics import SAMPLE_ROWS, wordy_columns
from .keys import KeyNumbers
from .skipped_columns import SkippedColumns
from .totals import without_total

_ROW_NAMES = re.compile(r"|__index_level_\d+__")  # As pandas names them in text and in Parquet.
_LIKE_A_NUMBER = r"^\s*[+\-−]?[.,]?\d[\d.,'’\s]*([eE][+-]?\d+)?\s*$"
_LEADING = 8  # So many columns of numbers are looked at for the label of a total.


@dataclass(frozen=True)
class NumericColumns:
    """The sound columns of a table, and what labels its rows."""

    names: list[str]
    values: Floats  # [column, row]
    key_numbers: Array | None
    times: pl.Series | None
    place: Callable[[int], str]
    notes: list[Note | None]  # For each, what the columns that were skipped say of it.


@dataclass
class _IrregularColumn:
    """A column with cells that do not read as the others' do."""

    numbers: NumberParser
    non_numbers: int = 0
    fault: InputError | None = None  # Of the first cell that is no number, or of an ambiguity.
    ambiguous: bool = False
    # Only where bad lines are left out: the rows that are no numbers, and the faults of the first.
    bad_rows: list[Ints] = field(default_factory=list)
    first_faults: dict[int, InputError] = field(default_factory=dict)

    def is_meant_as_numbers(self, values: Floats) -> bool:
        return bool(self.ambiguous) or self.is_mostly_numbers(values)

    def is_mostly_numbers(self, values: Floats) -> bool:
        return int(np.isfinite(values).sum()) >= self.non_numbers


class _ColumnConverter:
    """Converts batches of cells: all the likely columns at once, and then any odd one alone."""

    def __init__(
        self, table: Table, chosen: list[int], read_options: ReadOptions, log: Log
    ) -> None:
        self.table = table
        self.read_options = read_options
        self.shared = CellConverter(table, NumberParser(read_options), log)
        self.chosen = chosen
        self.rows_done = 0
        self.row_of = {index: row for row, index in enumerate(chosen)}
        wordy = wordy_columns(table.sample[:SAMPLE_ROWS], self.row_of, read_options)
        self.likely = [i for i in chosen if i not in wordy]
        self.odd = {i: _IrregularColumn(NumberParser(read_options)) for i in sorted(wordy)}

    def _together(self, cells: Cells, columns: list[int], out: Floats) -> None:
        stack = cells.columns(columns)
        numbers = self.shared.numbers
        if stack.dtype.is_numeric():
            values = numbers.parsed(as_floats(stack))
            non_numbers = np.empty(0, np.int64)
        else:
            stack = as_text(stack)
            try:
                values, non_numbers = numbers.convert(
                    stack, self.shared.cell_error(cells, stack, columns)
                )
            except AmbiguousError:
                values = np.full(len(stack), np.nan)
                non_numbers = np.arange(0, len(stack), cells.height)
        out[[self.row_of[i] for i in columns]] = values.reshape(len(columns), -1)
        for place in np.unique(non_numbers // cells.height).tolist():
            self.odd[columns[place]] = _IrregularColumn(NumberParser(self.read_options))

    def _alone(self, cells: Cells, index: int, out: Floats) -> None:
        odd = self.odd[index]
        text = as_text(cells.columns([index]))
        make_error = self.shared.cell_error(cells, text, [index])
        skips = self.shared.log.skips_bad_lines
        if not skips and not text.str.contains(_LIKE_A_NUMBER).any():  # A few cells tell the rest.
            text = text.head(SAMPLE_ROWS)
            out[:] = np.nan
            non_numbers = odd.numbers.convert(text, make_error)[1]
            odd.non_numbers += len(non_numbers) * cells.height // len(text)
        else:
            try:
                out[:], non_numbers = odd.numbers.convert(text, make_error)
            except AmbiguousError as error:
                if self._marks() == {","}:  # The other columns show what a comma means here.
                    odd.numbers.decimal = ","
                    return self._alone(cells, index, out)
                odd.fault = odd.fault or error
                odd.ambiguous = True
                out[:] = np.nan
                return
            odd.non_numbers += len(non_numbers)
        for row in non_numbers[: max(0, MOST_NAMED - len(odd.first_faults))].tolist():
            fault = make_error(row, odd.numbers.why_not_a_number(text[row]))
            odd.fault = odd.fault or fault
            odd.first_faults[self.rows_done + row] = fault
        if skips:
            odd.bad_rows.append(self.rows_done + non_numbers.astype(np.int64))

    def _marks(self) -> set[str | None]:
        sound = [odd.numbers for odd in self.odd.values() if not odd.non_numbers]
        return {numbers.decimal for numbers in (self.shared.numbers, *sound)} - {None}

    def refuse(self, index: int, fault: InputError) -> None:
        """Give a column a fault that leaving out lines would not mend."""
        odd = self.odd.setdefault(index, _IrregularColumn(NumberParser(self.read_options)))
        odd.fault, odd.ambiguous = odd.fault if odd.ambiguous else fault, True

    def check_points(self, values: Floats, place: Callable[[int], str]) -> None:
        """Once all the rows have come, refuse the columns whose points may mark thousands."""
        if self.read_options.decimal or "." not in self._marks():
            return
        for row in columns_in_doubt(values):
            index = self.chosen[row]
            if (at := first_in_doubt(values[row], sample_column(self.table, index))) is not None:
                message = cell_message(f"{values[row, at]:.3f}", self.table.names[index], AMBIGUOUS)
                self.refuse(index, self.shared.log.error(message, place(at)))

    def _check_dotted_thousands(self, cells: Cells, index: int) -> None:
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
            self.refuse(index, self.shared.cell_error(cells, text, [index])(dotted[0], fault))

    def convert(self, cells: Cells) -> Floats:
        out = np.empty((len(self.row_of), cells.height))
        if columns := [i for i in self.likely if i not in self.odd]:
            self._together(cells, columns, out)
        for index in self.odd:
            self._alone(cells, index, out[self.row_of[index]])
        if not self.read_options.decimal and self._marks() == {".", ","}:
            for index in self.row_of:
                if self.odd.get(index, self.shared).numbers.decimal == ".":
                    self._check_dotted_thousands(cells, index)
        for row in self.shared.long_columns(self.chosen, out):
            try:
                out[row] = self.shared.from_origin(cells, index := self.chosen[row], out[row])
            except InputError as error:
                self.refuse(index, error)
        self.rows_done += cells.height
        return out

    def good_rows(self, values: Floats, asked: bool) -> Ints:
        """Leave out the rows where a column of numbers has a word, which clears its fault."""
        bad = np.zeros(self.rows_done, bool)
        faults = dict[int, InputError]()
        for index, odd in self.odd.items():
            if not odd.ambiguous and (asked or odd.is_mostly_numbers(values[self.row_of[index]])):
                bad[np.concatenate(odd.bad_rows)] = True
                faults = odd.first_faults | faults
                odd.fault = None
        leave_out(int(bad.sum()), map(faults.__getitem__, sorted(faults)), self.shared.log)
        refuse_mostly_bad(int((~bad).sum()), self.shared.log)
        return np.flatnonzero(~bad)


def skipping(names: list[str]) -> str:
    return (
        f"skipped {counted(len(names), 'column')} of text, row names or nothing: {some(names, 20)}"
    )


def _sound(converter: _ColumnConverter, values: Floats, asked: bool, log: Log) -> list[int]:
    """Choose the columns to keep. Of the others, warn, or record the fault."""
    names = converter.table.names
    kept = []
    skipped = []
    faults: dict[int, InputError] = {}
    found = np.isfinite(values).sum(axis=1).tolist()
    for index, row in converter.row_of.items():
        odd = converter.odd.get(index)
        is_named_as_index = _ROW_NAMES.fullmatch(names[index]) and (names[index] or not index)
        row_names = len(names) > 1 and is_named_as_index
        is_sound = found[row] and not (odd and odd.fault)
        if odd and odd.fault and (asked or odd.is_meant_as_numbers(values[row])):
            faults[index] = odd.fault
        elif asked or (is_sound and not row_names):
            kept.append(index)
        elif found[row] or odd or names[index]:
            skipped.append(names[index] or f"column_{index + 1}")
    if not kept and faults:
        first, *others = faults.values()
        log.errors += others
        raise first
    if not kept:
        cause = next((f" ({odd.fault})" for odd in converter.odd.values() if odd.fault), "")
        unsplit = len(names) == 1 and any(
            re.search(r"\d.*[:;,| ]", row[0]) for row in converter.table.sample
        )
        advice = "; --sep names the separator" if unsplit else ""
        raise NoNumbersError(*log.error(f"no column holds numbers{cause}{advice}").args)
    units = converter.table if isinstance(converter.table, WithoutUnits) else None
    for index, fault in faults.items():
        message = f"{fault}; the column is left out, and -c chooses the others"
        if units and index in units.affixes and not asked:  # It may be text, such as addresses.
            log.warnings.append(message)
        else:
            log.errors.append(InputError(message))
    if units:
        units.report(kept)
    if skipped:
        log.warn(skipping(skipped))
    return kept


class NoNumbersError(InputError):
    """A table of text alone."""


def batches_of(
    table: Table, values: list[int], text: list[int], numbers: NumberParser, log: Log
) -> Iterator[Cells]:
    """Read some columns, without a last row of totals. The first column may label that too."""
    text = text if 0 in values else sorted({0, *text})
    batches = table.batches(WantedColumns(text, (), values, long_integers=True), numbers)
    return without_total(batches, sorted({*text[:_LEADING], *values[:_LEADING]}), log)


def read_columns(
    table: Table,
    asked: list[int],
    by: list[int],
    time: int | None,
    keys: KeyNumbers,
    read_options: ReadOptions,
    log: Log,
) -> NumericColumns:
    """Return the columns asked for, or else all that are mostly numbers and label no rows."""
    labels = by if time is None else [*by, time]
    watched = table.only_watched if isinstance(table, FrameTable) else []
    chosen = asked or sorted(set(range(len(table.names))) - {*labels, *watched})
    is_text = isinstance(table, TextTable)
    units = without_units(table, [i for i in chosen if i not in labels], read_options, log)
    table = units or table
    converter = _ColumnConverter(table, chosen, read_options, log)
    skipped = SkippedColumns(table, {*chosen, *watched}, by, time, read_options)
    text = sorted({*labels, *converter.odd, *skipped.needed, *watched})
    blocks = []
    places = []
    numbers = []
    times = []
    for cells in batches_of(table, converter.likely, text, converter.shared.numbers, log):
        blocks.append(converter.convert(cells))
        places.append((cells.height, cells.place))
        skipped.watch(cells)
        if by:
            numbers.append(keys.of(cells, by))
        if time is not None:
            times.append(cells.columns([time]))
    if not blocks:
        refuse_mostly_bad(0, log)
        raise log.error("the table has a header but no rows")
    values = np.concatenate(blocks, axis=1) if blocks[1:] else blocks[0]
    key_numbers = np.concatenate(numbers) if by else None
    clock = _joined(times) if times else None
    place = partial(_place_among, places)
    notes = skipped.notes(values, key_numbers)
    for index, fault in units.mixed.items() if units else ():
        converter.refuse(index, fault)
    if is_text:
        converter.check_points(values, place)
    if (
        log.skips_bad_lines
        and len(good := converter.good_rows(values, bool(asked))) < values.shape[1]
    ):
        values = values[:, good]
        place = partial(_place_of_kept, place, good)
        key_numbers = None if key_numbers is None else keys.only(key_numbers[good])
        clock = None if clock is None else clock.gather(good)

    is_bare = not labels and not table.headed
    one_line = not asked and is_bare and values.shape[1] == 1
    if one_line and (faults := [odd.fault for odd in converter.odd.values() if odd.fault]):
        raise faults[0]
    kept = _sound(converter, values, bool(asked) or one_line, log)
    if len(kept) < len(chosen):
        values = values[[converter.row_of[index] for index in kept]]
    names = [table.names[i] or f"column_{i + 1}" for i in kept]
    own_notes = [notes[converter.row_of[index]] for index in kept]
    if one_line:
        names, own_notes = names[:1], own_notes[:1]
        values = values.T
    return NumericColumns(names, np.ascontiguousarray(values), key_numbers, clock, place, own_notes)


def _place_of_kept(place: Callable[[int], str], kept: Ints, row: int) -> str:
    return place(int(kept[row]))


def _joined(parts: list[pl.Series]) -> pl.Series:
    return pl.concat(map(as_text, parts) if len({part.dtype for part in parts}) > 1 else parts)


def _place_among(batches: list[tuple[int, Callable[[int], str]]], row: int) -> str:
    for height, place in batches:
        if row < height:
            return place(row)
        row -= height
    raise IndexError(row)
