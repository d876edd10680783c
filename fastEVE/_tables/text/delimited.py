"""Delimited text, a chunk at a time."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import Any

from ..log import counted
from ..read_options import ReadOptions
from ..source.files import File
from ..table import Cells, WantedColumns, stacked
from ..values.numbers import NumberParser
from .decoding import LONGEST_LINE, REMARK_STARTS, chunks, refuse_binary, tidy, too_long
from .dialect import detect_dialect
from .grid_check import check_grid
from .header import ExpectedHeader
from .plain_grid import GridParser, KeyColumnCache
from .splitting import LineSplitter

_LINE_END = re.compile(rb"\r\r\n|\r\n|\r|\n")
_TOP_LINES, _TOP_BYTES = 500_000, 2**16  # Remarks may list every contig of a draft genome.
_WIDEST_GRID = 2000  # Past this many columns, Polars spends more on each than on its cells.
_TOP_ROWS = 30


def _top(chunk: bytes, skip: int, file: File) -> tuple[list[str], list[int]]:
    """Return the first lines, and where each starts."""
    starts, rows = [0], 0
    for end in _LINE_END.finditer(chunk):
        if end.start() - starts[-1] > LONGEST_LINE:
            break
        rows += (
            len(starts) > skip
            and end.start() > starts[-1]
            and chunk[starts[-1]] not in REMARK_STARTS
        )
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

    def __init__(
        self,
        file: File,
        read_options: ReadOptions,
        expected_header: ExpectedHeader,
        key_cache: KeyColumnCache,
    ) -> None:
        self._file, self._read_options, self._key_cache = file, read_options, key_cache
        self._chunks = chunks(file, read_options.encoding, read_options.skip)
        self._first = next(self._chunks, b"")
        top, starts = _top(self._first, read_options.skip, file)
        self._dialect = dialect = detect_dialect(top, read_options, expected_header, file.log)
        self._offset = starts[dialect.start]
        self.names, self.titles = dialect.names, dialect.titles
        self.headed = dialect.header is not None

    @property
    def sample(self) -> list[list[str]]:
        return self._dialect.sample

    def _grid_lines(self, chunk: bytes) -> int:
        """Count the lines of a plain grid; -1 for anything else."""
        if len(self.names) > _WIDEST_GRID:
            return -1
        if self._dialect.sep == " ":
            untidy = any(blanks in chunk for blanks in (b"\t", b"  ", b"\n ", b" \n", b" \r"))
        elif len(self.names) == 1:
            untidy = b" " in chunk
        else:
            untidy = b'"' in chunk and (b' "' in chunk or b'" ' in chunk)
        return (
            -1
            if untidy or not chunk
            else check_grid(chunk, 0, self._dialect.sep, len(self.names))[0]
        )

    def _parts(self) -> Iterator[tuple[bytes, bytes | None]]:
        """Yield the table's chunks, each with the heading that stands before it, if one does."""
        section = self._dialect.section
        divider = section and (section.opens if section.recurs else section.closes)
        for chunk in chain([self._first[self._offset :]], self._chunks):
            start, heading = 0, None
            if section and divider:
                pattern = rb"[\r\n]((?:%s)[^\r\n]*)(?=(\r*\n|\r|$))" % divider.encode()
                for found in re.finditer(pattern, b"\n" + chunk):
                    yield chunk[start : found.start()], heading
                    if not section.recurs:
                        return
                    start, heading = found.end(2) - 1, found[1]
            yield chunk[start:] if start else chunk, heading

    def _in_place(self, parser: GridParser) -> Cells | None:
        dialect, section = self._dialect, self._dialect.section
        if (
            self._file.unpackers
            or self._read_options.encoding
            or dialect.sep == " "
            or len(self.names) > _WIDEST_GRID
        ):
            return None
        if section and (section.closes or section.recurs):
            return None
        if not (
            found := parser.whole_file(
                self._file.handle, self._first[: self._offset], self._key_cache
            )
        ):
            return None
        frame, keys_id = found
        lines = range(dialect.start + 1, dialect.start + 1 + len(frame))
        return Cells(partial(stacked, frame), len(frame), partial(_place, lines), keys_id)

    def batches(self, wanted: WantedColumns, numbers: NumberParser) -> Iterator[Cells]:
        dialect, log, parser = (
            self._dialect,
            self._file.log,
            GridParser(self._dialect, wanted, numbers),
        )
        if whole := self._in_place(parser):
            yield whole
            return

        splitter = LineSplitter(dialect.sep, dialect.fewest, len(self.names), dialect.header, log)
        line, heading = dialect.start + 1, None
        for chunk, new_heading in self._parts():
            if new_heading is not None:
                line, heading = line + 1, tidy(new_heading, log)
            lines = -1 if splitter.unfinished else self._grid_lines(chunk)
            if lines > 0 and (frame := parser.chunk(chunk, lines)) is not None:
                place = partial(_place, range(line, line + lines))
                yield Cells(partial(stacked, frame), lines, place, heading=heading)
            else:
                decoded = tidy(chunk, log)
                grid, lines = splitter.split(decoded, line), decoded.count("\n")
                if len(grid.lines):
                    yield Cells(
                        grid.columns, len(grid.lines), partial(_place, grid.lines), heading=heading
                    )
            line += lines
        if splitter.unfinished:
            splitter.split("", line, last=True)
        if splitter.commented:
            log.warn(f"left out {counted(splitter.commented, 'row')} starting with #")
