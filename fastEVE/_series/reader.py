"""Any table as labelled sequences: a track for each numeric column, a run for each group."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from .._labelled import LabelledSequences, Labels, SequenceSource
from .._tables.formats import open_tables
from .._tables.log import InputError, Log, counted, quoted, some
from .._tables.read_options import ReadOptions, warn_of_unused
from .._tables.source.files import File
from .._tables.stored.dataframes import frame_table
from .._tables.table import Table
from .._tables.text.header import ExpectedHeader
from .._tables.values.conversion import as_text
from .._tables.values.numbers import cell_message
from .._tables.values.times import ParsedTimes, read_clock, spreadsheet_days
from .._typing import Array
from .column_heuristics import CLOCK_NOTE, clocks, grouping_note, similar_keys
from .grouping import Groups, group_rows, time_notes
from .numeric_columns import NoNumbersError, NumericColumns, read_columns
from .time_order import ordered_groups


@dataclass(frozen=True)
class SeriesReader:
    """What `estimate` is told about its inputs."""

    read_options: ReadOptions
    columns: tuple[str, ...] = ()
    by: tuple[str, ...] = ()
    time: str | None = None
    time_format: str | None = None
    timed_windows: bool = False

    def __post_init__(self) -> None:
        if self.time is None and (self.timed_windows or self.time_format):
            needing = "a window that is a duration" if self.timed_windows else "time_format"
            raise ValueError(f"{needing} needs a column of times: name it with --time")

    @property
    def named(self) -> list[str]:
        return [*self.columns, *self.by, *filter(None, [self.time])]

    def __call__(self, file: File) -> SequenceSource:
        names = {name.casefold() for name in self.named if not name.isdecimal()}
        expected_header = ExpectedHeader(
            lambda header: bool(names) and names <= {name.casefold() for name in header}
        )
        return _Series(
            self, open_tables(file, self.read_options, expected_header), file.log, keep_types=False
        )

    def of_frame(self, frame: Any, log: Log) -> SequenceSource:
        warn_of_unused(self.read_options, log, "a DataFrame", ("na", "decimal"))
        return _Series(self, [frame_table(frame, self.named, log)], log, keep_types=True)


def _matching(names: list[str], name: str) -> list[int]:
    """Find columns by name, in any case; by the end of a path in JSON; or by number from 1."""
    folded = name.casefold()
    found = [i for i, other in enumerate(names) if other == name]
    found = found or [i for i, other in enumerate(names) if other.casefold() == folded]
    if not found and name.isdecimal():
        return [int(name) - 1] if 1 <= int(name) <= len(names) else []
    return found or [i for i, other in enumerate(names) if other.casefold().endswith(f".{folded}")]


def _epoch_unit(ticks: Array) -> tuple[float, str]:
    """Take plain numbers for seconds, unless they are the size of a finer count since 1970."""
    for per_second, unit in ((1e9, "nanoseconds"), (1e6, "microseconds"), (1e3, "milliseconds")):
        if np.abs(ticks).min() > 3e8 * per_second:
            return per_second, unit
    return 1, "seconds"


class _Series:
    def __init__(
        self, reader: SeriesReader, tables: list[Table], log: Log, *, keep_types: bool
    ) -> None:
        self.reader, self.tables, self.log, self.keep_types = reader, tables, log, keep_types
        self._tracks, self._runs = list[str](), list[pl.DataFrame]()
        self._run_count = 0
        self._shown: Callable[[Array], pl.Series] = pl.Series

    def _check_names(self) -> None:
        reader, names = self.reader, [name for table in self.tables for name in table.names]
        if not names:
            raise self.log.error("the table has no columns")
        for flag, given in (
            ("-c", reader.columns),
            ("--by", reader.by),
            ("--time", filter(None, [reader.time])),
        ):
            for name in given:
                if not any(_matching(table.names, name) for table in self.tables):
                    raise self.log.error(
                        f"there is no column {quoted(name)}; {flag} takes one of {some(names, 12)}"
                    )

    def _key(self, cells: pl.Series) -> pl.Series:
        if self.keep_types:
            return cells
        text = as_text(cells)
        distinct = text.unique().drop_nulls()
        if twins := similar_keys(distinct.str.strip_chars().unique()):
            self.log.warn(f"these keys look alike, and were kept apart: {some(twins)}")
        if (distinct.str.strip_chars() != distinct).any() or (distinct == "").any():
            return text.str.strip_chars().replace("", None)
        return text

    def _clock(
        self, columns: NumericColumns, index: int, name: str, keys: list[pl.Series]
    ) -> tuple[ParsedTimes, Groups]:
        cells, log = columns.labels[index], self.log

        def make_error(row: int, fault: str) -> InputError:
            return log.error(cell_message(str(cells[row]), name, fault), columns.place(row))

        clock = read_clock(cells, self.reader.time_format, self.reader.read_options, make_error)
        if clock.ticks.null_count() == len(cells):
            raise log.error(f"the column {quoted(name)} holds no time")
        if clock.ticks.null_count():
            log.warn(
                f"left out {counted(clock.ticks.null_count(), 'row')} without a time in "
                f"{quoted(name)}"
            )
        if self.reader.timed_windows and (dates := spreadsheet_days(clock)):
            log.warn(f"the numbers in {quoted(name)} are taken as a spreadsheet's days")
            clock = dates
        return ordered_groups(clock, keys, name, self.reader.timed_windows, log, make_error)

    def _part(self, table: Table) -> LabelledSequences | None:
        reader, log, find = self.reader, self.log, partial(_matching, table.names)
        asked = list(dict.fromkeys(i for name in reader.columns for i in find(name)))
        found = [find(name) for name in reader.named[len(reader.columns) :]]
        if (reader.columns and not asked) or not all(found):
            if not reader.columns or asked:
                log.warn(f"skipped {some(table.names)}, whose length is not that of --by or --time")
            return None
        labels = [indices[0] for indices in found]
        by = list(dict.fromkeys(labels[: len(reader.by)]))
        if len(set(labels)) == len(table.names) and not asked:
            raise NoNumbersError(
                *log.error("no column is left beside those of --by and --time").args
            )
        columns = read_columns(table, asked, labels, reader.read_options, log)
        keys = [self._key(columns.labels[i]) for i in by]

        per_second, notes = None, np.full(1, None, object)
        if reader.time:
            name = table.names[labels[-1]]
            clock, groups = self._clock(columns, labels[-1], name, keys)
            notes, self._shown, per_second = (
                time_notes(groups, clock, name, log),
                clock.shown,
                clock.ticks_a_second,
            )
            if reader.timed_windows and per_second is None:
                per_second, unit = _epoch_unit(groups.ticks)  # type: ignore[arg-type]
                log.warn(f"the numbers in {quoted(name)} are taken as {unit}")
        else:
            groups = group_rows(columns.values.shape[1], keys, None)

        values = columns.values if groups.rows is None else columns.values.take(groups.rows, axis=1)
        shape = len(values), len(groups.bounds) - 1
        is_clock = clocks(columns.names, values, groups.bounds)
        tracks, runs = (
            len(self._tracks) + np.arange(shape[0]),
            self._run_count + np.arange(shape[1]),
        )
        self._tracks += columns.names
        self._run_count += shape[1]
        self._runs.append(
            groups.keys.rename(
                dict(zip(groups.keys.columns, self._key_names(table, by), strict=True))
            )
        )
        overriding_notes = np.where(is_clock, CLOCK_NOTE, None)  # type: ignore[call-overload]
        if not by and (hint := grouping_note(table, labels, reader.read_options)):
            notes[:] = hint
        return LabelledSequences(
            values,
            tracks,
            runs,
            groups.bounds,
            groups.ticks,
            groups.ticks,
            per_second,
            notes=np.broadcast_to(notes, shape),
            overriding_notes=np.broadcast_to(overriding_notes[:, None], shape),
        )

    @staticmethod
    def _key_names(table: Table, by: list[int]) -> list[str]:
        names = [table.names[i] or f"column_{i + 1}" for i in by]
        return [
            name if names.count(name) == 1 else f"{name}_{i + 1}"
            for name, i in zip(names, by, strict=True)
        ]

    def parts(self) -> Iterator[LabelledSequences]:
        self._check_names()
        faults: list[InputError] = []
        for table in self.tables:
            try:
                part = self._part(table)
            except InputError as error:
                faults.append(error)
            else:
                if part:
                    yield part
        if not self._tracks:
            raise (
                faults[0]
                if faults
                else self.log.error("the columns that were named have different lengths")
            )
        for fault in faults:  # Of one of a document's several tables.
            if isinstance(fault, NoNumbersError):
                self.log.warnings.append(str(fault))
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
