"""Delimited text, a chunk at a time."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import polars as pl

from ..hints import Hints
from ..log import counted
from ..source.files import File
from ..table import Rows
from ..values.conversion import stacked, typed_rows
from ..values.numbers import Numbers
from .census import census
from .decoding import LONGEST_LINE, chunks, refuse_binary, tidy, too_long
from .grid import Memo, has_blank_row, parse, parse_whole
from .header import Expect
from .sniff import sniff
from .splitting import Splitter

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
            or rows >= 4 * _TOP_ROWS
            or len(starts) > _TOP_LINES + skip
        ):
            return tidy(chunk[: starts[-1]], file.log).split("\n")[:-1], starts
    if len(chunk) - starts[-1] > LONGEST_LINE:
        refuse_binary(chunk, file.log)
        raise too_long(file.log, f"line {len(starts)}")
    return tidy(chunk, file.log).split("\n"), [*starts, len(chunk)]


def _place(lines: Any, row: int) -> str:
    return f"line {lines[row]}"


class TextTable:
    """A table in a text file.

    A plain grid of plain numbers is parsed straight to numbers: whole and in place if it is
    small, else by chunks. A chunk with other tokens is parsed to text first, and one that is no
    plain grid is split line by line.
    """

    def __init__(self, file: File, hints: Hints, expect: Expect, memo: Memo) -> None:
        self._file, self._numbers, self._memo = file, Numbers(hints), memo
        self._chunks = chunks(file, hints.encoding, hints.skip)
        file.cleanup.callback(self._chunks.close)
        self._first = next(self._chunks, b"")
        top, starts = _top(self._first, hints.skip, file)
        self._dialect = dialect = sniff(top, hints, expect, file.log)
        self._offset = starts[dialect.start]
        self.names, self.titles, self.sample = dialect.names, dialect.titles, dialect.sample
        self.headed = dialect.header is not None

    def _grid_lines(self, chunk: bytes) -> int:
        """Count the lines of a plain grid; -1 for anything else."""
        if self._dialect.sep == " ":
            untidy = any(blanks in chunk for blanks in (b"\t", b"  ", b"\n ", b" \n", b" \r"))
        elif len(self.names) == 1:
            untidy = b" " in chunk
        else:
            untidy = b'"' in chunk and (b' "' in chunk or b'" ' in chunk)
        return (
            -1 if untidy or not chunk else census(chunk, 0, self._dialect.sep, len(self.names))[0]
        )

    def read(
        self, text: Sequence[int], whole: Sequence[int], values: Sequence[int]
    ) -> Iterator[Rows]:
        dialect, log, line = self._dialect, self._file.log, self._dialect.start + 1
        keys: dict[int, Any] = dict.fromkeys(text, pl.String) | dict.fromkeys(whole, pl.Int64)
        reals: dict[int, Any] = dict.fromkeys(values, pl.Float64)
        plain_numbers = bool(whole or values) and len(keys | reals) == len([*text, *whole, *values])

        def typed(columns: Callable[[list[int]], pl.Series], lines: Any) -> Rows:
            place = partial(_place, lines)
            return typed_rows(columns, text, whole, values, self.names, self._numbers, place, log)

        hints, top = self._numbers.hints, self._first[: self._offset]
        as_stored = self._file.opener is open and not hints.encoding and hints.decimal != ","
        if (
            plain_numbers
            and values
            and as_stored
            and dialect.sep != " "
            and (found := parse_whole(self._file.path, top, dialect, keys, reals, self._memo))
        ):
            rows = typed(partial(stacked, found[0]), range(line, line + len(found[0])))
            yield replace(rows, mark=found[1])
            return

        splitter = Splitter(dialect.sep, dialect.fewest, len(self.names), dialect.header, log)
        for chunk in chain([self._first[self._offset :]], self._chunks):
            frame, lines = None, -1 if splitter.unfinished else self._grid_lines(chunk)
            if lines > 0 and plain_numbers and self._numbers.decimal != ",":
                frame = parse(chunk, dialect, keys | reals, lines)
                plain_numbers = frame is not None
            if (
                lines > 0
                and frame is None
                and not (dialect.header and dialect.header.encode() in chunk)
            ):
                frame = parse(chunk, dialect, dict.fromkeys(keys | reals, pl.String), lines)
            if frame is not None and not has_blank_row(frame):
                yield typed(partial(stacked, frame), range(line, line + lines))
            else:
                decoded = tidy(chunk, log)
                grid, lines = splitter.split(decoded, line), decoded.count("\n")
                if len(grid.lines):
                    yield typed(grid.columns, grid.lines)
            line += lines
        if splitter.unfinished:
            splitter.split("", line, last=True)
        if splitter.commented:
            log.warn(f"left out {counted(splitter.commented, 'row')} starting with #")
