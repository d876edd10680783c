"""Reading the summaries that `scan --summary --details` wrote.

A pipeline may leave 100,000 files of one row, so text is split by the standard library, whose
calls cost little, and all the cells are converted together.
"""

import csv
import io
import json
import os
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from operator import itemgetter
from typing import Any

import polars as pl

from .._tables.log import InputError, Log, counted, library_faults, quoted, some
from .._tables.source.files import STDIN, display_name, open_file
from .._tables.stored.typed_columns import is_parquet
from .columns import ADDED, ESTIMATES
from .earlier_output import is_figure
from .inert_text import unmarked
from .jobs import namesakes
from .many_files import Report
from .paths import InputPath
from .quality_control import DETAILS, SUMMARY

_NAMES = ("sample", "file")  # These always have a value, which may be spelt NA.
_NEEDED = [*(name for name in SUMMARY if name not in ("flag", "note")), *DETAILS]
_TYPES = (
    dict.fromkeys(_NEEDED, pl.Float64)
    | dict.fromkeys(_NAMES, pl.String)
    | {name: column.dtype for name, column in ESTIMATES.items() if name in _NEEDED}
    | DETAILS
    | {name: column.dtype for name, column in ADDED.items()}
)
_NEVER_EMPTY = ("n", "missing", "segments", "kind", "options")

Cells = tuple[Sequence[str], Iterable[Sequence[str | None]]]  # The header, and the rows as text.


def _of_records(names: Sequence[Any], rows: Iterable[Iterable[Any]]) -> Cells:
    texts = ([None if cell is None else str(cell) for cell in row] for row in rows)
    return list(map(str, names)), texts


def _of_frame(frame: Any) -> Cells:
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        frame = frame.lazy().collect()
        return _of_records(frame.columns, frame.iter_rows())
    return _of_records(frame.columns, frame.astype(object).where(frame.notna(), None).to_numpy())


def _of_text(text: str, log: Log) -> Cells:
    separator = "\t" if "\t" in text.partition("\n")[0] else ","
    header, *rows = [*filter(None, csv.reader(io.StringIO(text), delimiter=separator))] or [[]]
    if "'" in text:
        rows = [[unmarked(cell, separator) for cell in row] for row in rows]
    rows = [row for row in rows if row != header]  # Summaries that were joined by `cat`.
    if "sample" in header and (odd := [row for row in rows if len(row) != len(header)]):
        raise log.error(
            f"the row of {quoted(odd[0][0])} has {counted(len(odd[0]), 'cell')}, and the header "
            f"{len(header)}; the file may be cut short"
        )
    return header, rows


def _plain_content(path: str) -> bytes | None:
    """Read a file that is just as `scan` writes it, without the cost of looking for compression."""
    if path != STDIN and os.path.isfile(path):  # noqa: PTH113
        with suppress(OSError), open(path, "rb") as file:  # noqa: PTH123
            if file.peek().startswith((b"sample", b'[{"sample"', b"PAR1")):
                return file.read()
    return None


def _of_content(content: bytes, log: Log) -> Cells:
    faults = pl.exceptions.PolarsError, csv.Error, ValueError, TypeError, AttributeError
    with library_faults(log, "summary", *faults):
        if content.startswith(b"PAR1"):
            return _of_frame(pl.read_parquet(content))
        text = content.decode("utf-8-sig", "replace")
        if not text.lstrip().startswith("["):
            return _of_text(text, log)
        records = json.loads(text)
        names = list(records[0]) if records else _NEEDED
        return _of_records(names, [list(map(record.get, names)) for record in records])


@lru_cache(maxsize=16)
def _layout(header: tuple[str, ...]) -> tuple[list[str], set[str], Callable[[Any], Any]]:
    """Return the absent columns, the added ones, and what picks the cells of a padded row."""
    places = {name: place for place, name in enumerate(header)}
    picker = itemgetter(*(places.get(name, -2) for name in _TYPES), -1)
    return [name for name in _NEEDED if name not in places], ADDED.keys() & header, picker


class SavedSummaries:
    """Gathers the rows of files and DataFrames. A bad source costs only its own rows."""

    def __init__(self) -> None:
        self._rows: list[tuple[str | None, ...]] = []
        self._added: set[str] = set()
        self._warnings: list[str] = []
        self._errors: list[Exception] = []
        self._piped_starts: list[bytes] = []

    def _add(self, cells: Cells, log: Log) -> None:
        header, rows = cells
        absent, added, picker = _layout(tuple(header))
        if absent:
            if {"sample", "sigma", "lrr_sd"} <= set(header):
                raise log.error(
                    f"this summary lacks the details that a verdict needs ({some(absent)}); scan "
                    "the samples again with --summary --details, or details=True"
                )
            raise log.error("this is no summary; `fasteve scan --summary --details` writes one")
        self._added |= added
        self._rows += (picker((*row, None, log.name)) for row in rows)

    def add_frame(self, frame: Any) -> None:
        try:
            self._add(_of_frame(frame), Log("the DataFrame"))
        except InputError as error:
            self._errors.append(error)

    def add_file(self, source: InputPath) -> None:
        log = Log(display_name(source.path))
        try:
            if (content := _plain_content(source.path)) is None:
                with open_file(source.path, log) as file, file.open() as stream:
                    if source.found and is_figure(file):
                        log.warn("skipped, since it is a figure")
                    else:
                        # What is no summary may be a huge file, and its start is enough to say so.
                        may_be = b"lrr_sd" in file.start or is_parquet(file)
                        content = stream.read() if may_be else b""
            if content is not None:
                self._add(_of_content(content, log), log)
        except InputError as error:
            self._errors.append(error)
        self._warnings += log.warnings
        self._piped_starts += filter(None, [log.piped_start])

    def _converted(self) -> pl.DataFrame:
        """Give each column its type, and leave out the sources that have a faulty cell."""
        texts = pl.DataFrame(
            self._rows, dict.fromkeys([*_TYPES, "source"], pl.String), orient="row"
        )
        columns, faulty = [], set[str]()
        for name, dtype in _TYPES.items():
            cells = texts[name]
            cells = cells.fill_null("NA") if name in _NAMES else cells.replace(["NA", ""], None)
            if dtype == pl.Boolean:
                truths = {"true": True, "false": False}
                column = cells.str.to_lowercase().replace_strict(
                    truths, default=None, return_dtype=dtype
                )
            elif dtype != pl.String:
                column = cells.cast(pl.Float64, strict=False).cast(dtype, strict=False)
            else:
                column = cells
            is_faulty = column.is_null() & (cells.is_not_null() | (name in _NEVER_EMPTY))
            for source, sample, cell in (
                texts.filter(is_faulty).select("source", "sample", cell=name).rows()
            ):
                if source not in faulty:
                    faulty.add(source)
                    fault = f"{quoted(cell or '')} is no value of the column {name}"
                    self._errors.append(Log(source).error(fault, f"sample {quoted(sample or '')}"))
            columns.append(column)
        table = pl.DataFrame(columns).filter(~texts["source"].is_in(faulty))
        return table.drop(ADDED.keys() - self._added)

    def report(self) -> Report:
        table, warnings = self._converted(), self._warnings
        if not len(table):
            errors = self._errors or [InputError("the summaries hold no sample")]
            return Report(None, warnings, errors, self._piped_starts)
        if len(options := Counter(table["options"].to_list())) > 1:
            each = (f"{counted(count, 'sample')} with {own}" for own, count in options.items())
            warnings.append(
                f"the summaries were made with different options ({'; '.join(each)}), so these "
                "are judged as separate cohorts; scan them alike to compare them"
            )
        return Report(table, warnings + namesakes(table), self._errors, self._piped_starts)
