"""Delimited text, a chunk at a time."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import chain

from ..bad_lines import leave_out
from ..log import Log, counted, quoted
from ..read_options import ReadOptions
from ..source.files import File
from ..table import Cells, WantedColumns, at_line, stacked
from ..values.numbers import NumberParser, is_missing, is_number
from .decoding import (
    FIRST_BLOCK,
    LONGEST_LINE,
    REMARK_STARTS,
    decoded,
    refuse_binary,
    refuse_binary_top,
    too_long,
)
from .dialect import detect_dialect
from .expected_header import ExpectedHeader
from .grid_check import check_grid
from .later_headers import LaterHeaders
from .plain_grid import GridParser, KeyColumnCache
from .printed_tables import Footer, with_plain_bars, without_rules
from .splitting import LineSplitter, SplitRows, damaged, split_line
from .top_lines import first_digit_row

_LINE_END = re.compile(rb"\r\r\n|\r\n|\r|\n")
_TOP_LINES = 500_000  # Remarks may list every contig of a draft genome.
_TOP_BYTES = 2**16
_WIDEST_GRID = 2000  # Past this many columns, Polars spends more on each than on its cells.
_TOP_ROWS = 30


def _sound_lines(top: bytes, log: Log) -> list[str]:
    """Split the first lines, and blank the damaged ones, which show nothing of the dialect."""
    return ["" if "\0" in line else line for line in decoded(top, log).split("\n")]


def _top(chunk: bytes, skip: int, deep: int, log: Log) -> tuple[list[str], list[int]]:
    """Return the first lines, and where each starts. They reach well past byte `deep`."""
    starts = [0]
    rows = 0
    for end in _LINE_END.finditer(chunk):
        if end.start() - starts[-1] > LONGEST_LINE:
            break
        rows += (
            len(starts) > skip
            and starts[-1] >= deep
            and end.start() > starts[-1]
            and chunk[starts[-1]] not in REMARK_STARTS
        )
        starts.append(end.end())
        has_enough_rows = rows >= (_TOP_ROWS if end.end() > _TOP_BYTES else 4 * _TOP_ROWS)
        if has_enough_rows or len(starts) > _TOP_LINES + skip:
            return _sound_lines(chunk[: starts[-1]], log)[:-1], starts
    if len(chunk) - starts[-1] > LONGEST_LINE:
        refuse_binary(chunk, log)
        raise too_long(log, f"line {len(starts)}")
    return _sound_lines(chunk, log), [*starts, len(chunk)]


class TextTable:
    """A table in chunks of text, from a file or from a pipe. The first chunk shows its dialect.

    A plain grid of plain numbers is parsed straight to numbers: whole and in place if it is
    a small `file`, else by chunks. A chunk with other tokens is parsed to text first, and one that
    is no plain grid is split line by line.
    """

    def __init__(
        self,
        chunks: Iterator[bytes],
        read_options: ReadOptions,
        expected_header: ExpectedHeader,
        log: Log,
        file: File | None = None,
        key_cache: KeyColumnCache | None = None,
    ) -> None:
        self._chunks, self._read_options, self._log = chunks, read_options, log
        self._file, self._expected = file, expected_header
        self._key_cache = key_cache or KeyColumnCache()
        self._first = next(chunks, b"")
        refuse_binary_top(self._first, log)
        deep = 0 if expected_header.mixed else first_digit_row(self._first[:FIRST_BLOCK])
        top, starts = _top(self._first, read_options.skip, deep, log)
        self._dialect = dialect = detect_dialect(top, read_options, expected_header, log)
        self._offset = starts[dialect.start]
        self._damage_above = [
            i
            for i in range(read_options.skip, dialect.start)
            if b"\0" in self._first[starts[i] : starts[i + 1]]
        ]
        self.names, self.titles = dialect.names, dialect.titles
        self.headed = dialect.header is not None
        self._footer = Footer(dialect.header, dialect.is_ruled, self._is_row)

    def _is_row(self, line: str) -> bool:
        """Tell a row, even one that is cut or faulty, from a line of a footer."""
        dialect = self._dialect
        cells = split_line(with_plain_bars(line[:_TOP_BYTES]), dialect.sep)
        own = [cells[i] for i in dialect.numeric if i < len(cells)]
        is_empty = len(cells) >= dialect.fewest and all(
            is_missing(x, self._read_options) for x in own
        )
        return line[0].isdigit() or any(map(is_number, own)) or is_empty

    @property
    def sample(self) -> list[list[str]]:
        return self._dialect.sample

    def last_cell(self, index: int) -> str | None:
        cells = split_line(self._file.last_line if self._file else "", self._dialect.sep)
        return cells[index] if index < len(cells) else None

    def _grid_lines(self, chunk: bytes) -> int:
        """Count the lines of a plain grid; -1 for anything else."""
        if len(self.names) > _WIDEST_GRID or self._dialect.is_ruled:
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
        for chunk in self._footer.removed(chain([self._first[self._offset :]], self._chunks)):
            start = 0
            heading = None
            if section and divider:
                pattern = rb"[\r\n]((?:%s)[^\r\n]*)(?=(\r*\n|\r|$))" % divider.encode()
                for found in re.finditer(pattern, b"\n" + chunk):
                    yield chunk[start : found.start()], heading
                    if not section.recurs:
                        return
                    start = found.end(2) - 1
                    heading = found[1]
            yield chunk[start:] if start else chunk, heading

    def _in_place(self, parser: GridParser) -> Cells | None:
        dialect = self._dialect
        section = self._dialect.section
        suits_polars = (
            not self._read_options.encoding
            and dialect.sep != " "
            and not dialect.is_ruled
            and len(self.names) <= _WIDEST_GRID
        )
        if self._file is None or self._file.unpackers or not suits_polars:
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
        return Cells(partial(stacked, frame), len(frame), partial(at_line, lines), keys_id)

    def _batches(
        self, parser: GridParser, splitter: LineSplitter, headers: LaterHeaders
    ) -> Iterator[Cells]:
        line = self._dialect.start + 1
        heading = None
        for chunk, new_heading in self._parts():
            if new_heading is not None:
                line = line + 1
                heading = decoded(new_heading, self._log)
            lines = -1 if splitter.unfinished else self._grid_lines(chunk)
            frame = parser.chunk(chunk, lines) if lines > 0 else None
            if frame is not None and not headers.may_lie_in(chunk, frame):
                place = partial(at_line, range(line, line + lines))
                yield Cells(partial(stacked, frame), lines, place, heading=heading)
                line += lines
                continue
            text = decoded(chunk, self._log)
            if self._dialect.is_ruled:
                text = without_rules(text, self._dialect.sep, self._read_options)
            rows = splitter.split(text, line)
            yield from self._cells(rows, splitter, heading)
            line += text.count("\n")
        if splitter.unfinished:
            yield from self._cells(splitter.split("", line, last=True), splitter, heading)

    @staticmethod
    def _cells(rows: SplitRows, splitter: LineSplitter, heading: str | None) -> Iterator[Cells]:
        if height := len(rows.lines):
            yield Cells(rows.columns, height, partial(at_line, rows.lines), heading=heading)
        splitter.raise_fault()

    def batches(self, wanted: WantedColumns, numbers: NumberParser) -> Iterator[Cells]:
        """Read the rows. Those before a faulty line come before its error."""
        faults = [damaged(self._log, place + 1) for place in self._damage_above]
        leave_out(len(faults), faults, self._log)
        parser = GridParser(self._dialect, wanted, numbers)
        if whole := self._in_place(parser):
            yield whole
            return
        dialect = self._dialect
        headers = LaterHeaders(dialect, wanted, self._expected, self._log)
        splitter = LineSplitter(
            dialect.sep,
            dialect.fewest,
            len(self.names),
            dialect.header,
            dialect.hash_row,
            headers.sift,
            self._log,
        )
        try:
            yield from self._batches(parser, splitter, headers)
        finally:
            if lines := self._footer.lines:
                count = counted(len(lines), "line")
                self._log.warn(f"left out {count} below the table, from {quoted(lines[0].strip())}")
            if headers.repeats:
                self._log.warn(f"left out {counted(headers.repeats, 'repeat')} of titles or units")
            if splitter.commented:
                self._log.warn(f"left out {counted(splitter.commented, 'row')} starting with #")
