"""Delimited text, a chunk at a time."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any

import polars as pl

from .cells import Splitter
from .census import grid_lines
from .decoding import LONGEST_LINE, chunks, refuse_binary, tidy, too_long
from .files import File
from .header import Expect
from .model import Hints, Rows, counted
from .numbers import Numbers
from .sniff import sniff
from .typed import stacked, typed_rows

_LINE_END = re.compile(rb"\r\r\n|\r\n|\r|\n")
_TOP_LINES, _TOP_BYTES = 20_000, 2**16  # Comments may fill thousands of lines above a table.
_TOP_ROWS = 30


def _top(chunk: bytes, skip: int, file: File) -> tuple[list[str], list[int]]:
    """Return the first lines, and where each starts."""
    starts, rows = [0], 0
    for end in _LINE_END.finditer(chunk):
        if end.start() - starts[-1] > LONGEST_LINE:
            break
        rows += len(starts) > skip and end.start() > starts[-1] and chunk[starts[-1]] != ord("#")
        starts.append(end.end())
        if (
            (rows >= _TOP_ROWS and end.end() > _TOP_BYTES)
            or rows >= 10 * _TOP_ROWS
            or len(starts) > _TOP_LINES + skip
        ):
            return tidy(chunk[: starts[-1]], file.log).split("\n")[:-1], starts
    if len(chunk) - starts[-1] > LONGEST_LINE:
        refuse_binary(chunk, file.log)
        raise too_long(file.log, f"line {len(starts)}")
    return tidy(chunk, file.log).split("\n"), [*starts, len(chunk)]


class TextTable:
    """A table in a text file.

    A chunk that is a plain grid of plain numbers is parsed straight to numbers. One with other
    tokens is parsed to text first, and one that is no plain grid is split line by line.
    """

    def __init__(self, file: File, hints: Hints, expect: Expect) -> None:
        self._log, self._numbers = file.log, Numbers(hints)
        self._chunks = chunks(file, hints.encoding)
        file.cleanup.callback(self._chunks.close)  # type: ignore[attr-defined]
        self._first = next(self._chunks, b"")
        top, starts = _top(self._first, hints.skip, file)
        self._dialect = dialect = sniff(top, hints, expect, file.log)
        self._offset = starts[dialect.start]
        self.names, self.titles, self.sample = dialect.names, dialect.titles, dialect.sample
        self.headed = dialect.header is not None

    def _grid(self, chunk: bytes, offset: int, types: dict[int, Any]) -> pl.DataFrame | None:
        """Parse some columns of a plain grid, or return None if Polars finds fault."""
        schema = {str(i): types.get(i, pl.String) for i in range(len(self.names))}
        try:
            return pl.read_csv(
                chunk[offset:],
                has_header=False,
                separator=self._dialect.sep,
                schema=schema,
                columns=sorted(types),
            )
        except pl.exceptions.PolarsError:
            return None

    def _is_tidy(self, chunk: bytes) -> bool:
        """Rule out what a count of separators cannot see."""
        if len(self.names) == 1 and b" " in chunk:
            return False
        if self._dialect.sep == " ":
            return not any(blanks in chunk for blanks in (b"\t", b"  ", b"\n ", b" \n", b" \r"))
        return b'"' not in chunk or not (b' "' in chunk or b'" ' in chunk)

    def read(
        self, text: Sequence[int], whole: Sequence[int], values: Sequence[int]
    ) -> Iterator[Rows]:
        dialect, wanted = self._dialect, [*text, *whole, *values]
        splitter = Splitter(dialect.sep, dialect.fewest, len(self.names), dialect.header, self._log)
        as_text = dict.fromkeys(wanted, pl.String)
        as_numbers = {
            **as_text,
            **dict.fromkeys(whole, pl.Int64),
            **dict.fromkeys(values, pl.Float64),
        }
        plain_numbers = len(as_text) == len(wanted) and bool(whole or values)
        first, offset, line, self._first = self._first, self._offset, dialect.start + 1, b""

        def typed(columns: Callable[[list[int]], pl.Series], place: Callable[[int], str]) -> Rows:
            return typed_rows(
                columns, text, whole, values, self.names, self._numbers, place, self._log
            )

        for chunk in chain([first], self._chunks):
            lines = -1
            if offset < len(chunk) and not splitter.unfinished and self._is_tidy(chunk):
                lines = grid_lines(chunk, offset, dialect.sep, len(self.names))
            frame = None
            if lines > 0 and plain_numbers and self._numbers.decimal != ",":
                frame = self._grid(chunk, offset, as_numbers)
                plain_numbers = frame is not None
            if (
                lines > 0
                and frame is None
                and not (dialect.header and chunk.find(dialect.header.encode(), offset) >= 0)
            ):
                frame = self._grid(chunk, offset, as_text)
            if frame is not None and len(frame) == lines and not _has_blank_row(frame):
                yield typed(partial(stacked, frame), partial(_place, range(line, line + lines)))
            else:
                decoded = tidy(chunk[offset:], self._log)
                grid, lines = splitter.split(decoded, line), decoded.count("\n")
                if len(grid.lines):
                    yield typed(grid.columns, partial(_place, grid.lines))
            offset, line = 0, line + lines
        if splitter.unfinished:
            splitter.split("", line, last=True)
        if splitter.commented:
            self._log.warn(f"left out {counted(splitter.commented, 'row')} starting with #")


def _place(lines: Any, row: int) -> str:
    return f"line {lines[row]}"


def _has_blank_row(frame: pl.DataFrame) -> bool:
    """Tell whether a row may be nothing but separators, as spreadsheets write an empty one."""
    return (
        all(frame.null_count().row(0))
        and frame.select(pl.all_horizontal(pl.all().is_null()).any()).item()
    )
