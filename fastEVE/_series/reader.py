"""Any table as labelled sequences: a track for each numeric column, a run for each group."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from .._labelled import LabelledSequences, Labels, SequenceSource
from .._tables.bad_lines import leave_out, refuse_mostly_bad, report_count
from .._tables.formats import open_tables
from .._tables.log import InputError, Log, counted, quoted, some
from .._tables.read_options import ReadOptions, warn_of_unused
from .._tables.source.files import File
from .._tables.stored.dataframes import frame_table
from .._tables.table import Table, find_columns
from .._tables.values.numbers import cell_message
from .._tables.values.time_format import TimeFormat
from .._tables.values.times import Clock, as_plain_text, read_clocks
from .._typing import Array, Floats, Ints
from .column_heuristics import CLOCK_NOTE, ROWS_NOTE, clocks, grouping_note
from .date_order import likeliest_clock
from .grouping import Groups, Keys, group_values, time_notes
from .keys import KeyNumbers, trimmed_keys, typed_keys
from .named_columns import check_names, header_with
from .numeric_columns import NoNumbersError, NumericColumns, read_columns, skipping
from .numeric_times import spreadsheet_days, unit_of
from .row_series import read_row_series
from .time_order import ordered_groups

_FEW_ROWS = 20  # Fewer are too short for the default K.
_NO_TIME = (
    "is not a date, a time or a number that is known here; give its form, as in "
    "--time-format '%d/%m/%Y %H:%M'"
)


@dataclass(frozen=True)
class SeriesReader:
    """What `estimate` is told about its inputs."""

    read_options: ReadOptions
    columns: tuple[str, ...] = ()
    by: tuple[str, ...] = ()
    time: str | None = None
    time_format: str | None = None
    window_seconds: float | None = None  # Set if the windows are durations.
    rows: bool = False
    skip_bad_lines: bool = False

    def __post_init__(self) -> None:
        if self.rows and self.named:
            raise ValueError(
                "with a series in each row, no column can be chosen, nor be a key or the time"
            )
        if self.time is None and (self.window_seconds or self.time_format):
            needing = "a window that is a duration" if self.window_seconds else "time_format"
            raise ValueError(f"{needing} needs a column of times: name it with --time")
        if self.time_format:
            TimeFormat(self.time_format)  # A faulty one is a wrong call, and no file's fault.

    @property
    def named(self) -> list[str]:
        return [*self.columns, *self.by, *filter(None, [self.time])]

    def __call__(self, file: File) -> SequenceSource:
        file.log.skips_bad_lines = self.skip_bad_lines
        expected_header = replace(header_with(self.columns, self.by, self.time), rows=self.rows)
        return _Series(
            self, open_tables(file, self.read_options, expected_header), file.log, keep_types=False
        )

    def of_frame(self, frame: Any, log: Log) -> SequenceSource:
        log.skips_bad_lines = self.skip_bad_lines
        warn_of_unused(self.read_options, log, "a DataFrame", ("na", "decimal"))
        return _Series(
            self, [frame_table(frame, self.named, log, rows=self.rows)], log, keep_types=True
        )


class _Series:
    def __init__(
        self, reader: SeriesReader, tables: list[Table], log: Log, *, keep_types: bool
    ) -> None:
        self.reader = reader
        self.tables = tables
        self.log = log
        self.keep_types = keep_types
        self._tracks = list[str]()
        self._runs = list[pl.DataFrame]()
        self._run_count = 0
        self._shown: Callable[[Array], pl.Series] = pl.Series

    def _clock(self, columns: NumericColumns, name: str, keys: Keys | None) -> tuple[Clock, Groups]:
        """Read the column of times, and order each group's rows by it."""
        assert columns.times is not None
        cells = columns.times.alias(name)
        reader = self.reader
        log = self.log
        timed = reader.window_seconds is not None

        def make_error(row: int, fault: str) -> InputError:
            (cell,) = as_plain_text(cells[row : row + 1])
            return log.error(cell_message(cell, name, fault), columns.place(row))

        form = TimeFormat(reader.time_format) if reader.time_format else None
        readings, unread = read_clocks(cells, form, reader.read_options, make_error)
        fault = form.misfit if form else _NO_TIME
        leave_out(len(unread), (make_error(row, fault) for row in unread), log)
        if form and (doubt := form.doubt):
            log.warn(doubt)
        refuse_mostly_bad(len(cells) - len(unread), log)
        if readings[0].ticks.null_count() == len(cells):
            raise log.error(f"the column {quoted(name)} holds no time")
        clock = likeliest_clock(readings, cells, keys, timed, log, make_error)
        if timeless := clock.ticks.null_count() - len(unread):
            log.warn(f"left out {counted(timeless, 'row')} without a time in {quoted(name)}")
        if timed and (dates := spreadsheet_days(clock, reader.window_seconds)):
            log.warn(f"the numbers in {quoted(name)} are taken as a spreadsheet's days")
            clock = dates
        return clock, ordered_groups(clock, keys, name, timed, log, make_error)

    def _part(self, table: Table) -> LabelledSequences | None:
        reader = self.reader
        log = self.log
        find = partial(find_columns, table.names)
        asked = list(dict.fromkeys(i for name in reader.columns for i in find(name)))
        found = [find(name) for name in reader.named[len(reader.columns) :]]
        lacks_values = bool(reader.columns) and not asked
        if lacks_values or not all(found):
            if not lacks_values:
                log.warn(f"skipped {some(table.names)}, for lack of its own --by or --time column")
            return None
        labels = [indices[0] for indices in found]
        by = list(dict.fromkeys(labels[: len(reader.by)]))
        if len(set(labels)) == len(table.names) and not asked:
            raise NoNumbersError(
                *log.error("no column is left beside those of --by and --time").args
            )
        numbering = KeyNumbers(typed_keys if self.keep_types else trimmed_keys)
        time = labels[-1] if reader.time else None
        columns = read_columns(table, asked, by, time, numbering, reader.read_options, log)
        keys = None if columns.key_numbers is None else Keys(columns.key_numbers, numbering.keys)
        if not self.keep_types:
            numbering.warn_of_twins(log)

        ticks: Array | None = None
        per_second: float | None = None
        notes = np.full(1, None, object)
        if time is None:
            values, bounds = group_values(columns.values, keys)
            group_keys = numbering.keys
        else:
            clock, groups = self._clock(columns, name := table.names[time], keys)
            notes = time_notes(groups, clock, name, log)
            self._shown = clock.shown
            values = columns.values.take(groups.rows, axis=1)
            bounds = groups.bounds
            group_keys = groups.keys
            ticks = groups.ticks
            per_second = clock.ticks_a_second
            if reader.window_seconds and per_second is None:
                per_second, unit = unit_of(ticks)
                log.warn(f"the numbers in {quoted(name)} are taken as {unit}")
        if not reader.named and values.shape[1] < _FEW_ROWS <= len(values):
            log.warn(ROWS_NOTE.worded(as_flags=True))
            notes[:] = ROWS_NOTE
        elif not by and (hint := grouping_note(table, labels, reader.read_options)):
            notes[:] = hint
        elif any(columns.notes):
            own = np.array(columns.notes, object)[:, None]
            notes = np.where(own.astype(bool), own, notes)
        group_keys = pl.DataFrame(dict(zip(self._key_names(table, by), group_keys, strict=True)))
        part = self._labelled(columns.names, values, bounds, group_keys)
        notes = np.broadcast_to(notes, (len(values), len(bounds) - 1))
        return replace(part, starts=ticks, ends=ticks, ticks_a_second=per_second, notes=notes)

    def _row_part(self, table: Table) -> LabelledSequences:
        names, values = read_row_series(table, self.reader.read_options, self.log)
        refuse_mostly_bad(len(names), self.log)
        return self._labelled(names, values, np.array([0, values.shape[1]]), pl.DataFrame())

    def _labelled(
        self, names: list[str], values: Floats, bounds: Ints, keys: pl.DataFrame
    ) -> LabelledSequences:
        """Number a table's tracks and runs after those of the file's earlier tables."""
        tracks = len(self._tracks) + np.arange(len(names))
        runs = self._run_count + np.arange(len(bounds) - 1)
        self._tracks += names
        self._run_count += len(runs)
        self._runs.append(keys)
        notes = np.where(clocks(names, values, bounds), CLOCK_NOTE, None)  # type: ignore[call-overload]
        notes = np.broadcast_to(notes[:, None], (len(tracks), len(runs)))
        return LabelledSequences(values, tracks, runs, bounds, overriding_notes=notes)

    @staticmethod
    def _key_names(table: Table, by: list[int]) -> list[str]:
        names = [table.names[i] or f"column_{i + 1}" for i in by]
        return [
            name if names.count(name) == 1 else f"{name}_{i + 1}"
            for name, i in zip(names, by, strict=True)
        ]

    def parts(self) -> Iterator[LabelledSequences]:
        reader = self.reader
        given = {
            "-c": reader.columns,
            "--by": reader.by,
            "--time": [reader.time] if reader.time else [],
        }
        check_names(self.tables, given, self.log)
        faults: list[tuple[Table, InputError]] = []
        for table in self.tables:
            try:
                part = self._row_part(table) if reader.rows else self._part(table)
            except InputError as error:
                faults.append((table, error))
            else:
                if part:
                    yield part
        if not self._tracks:
            raise (
                faults[0][1]
                if faults
                else self.log.error("the columns that were named have different lengths")
            )
        report_count(self.log)
        for table, fault in faults:  # Of one of a document's several tables.
            if isinstance(fault, NoNumbersError):
                self.log.warn(skipping(table.names))
            else:
                self.log.errors.append(fault)

    def labels(self) -> Labels:
        runs = pl.concat(self._runs, how="diagonal_relaxed") if self._runs[1:] else self._runs[0]
        return Labels(
            pl.Series("column", self._tracks, pl.String),
            runs,
            np.arange(self._run_count),
            self._shown,
        )
