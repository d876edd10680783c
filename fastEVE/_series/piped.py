"""The values of a pipe, as soon as they arrive. A table in it is read as a file's would be."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import NamedTuple

from .._tables.bad_lines import refuse_mostly_bad, report_count
from .._tables.formats import table_in_pieces
from .._tables.log import InputError, Log, quoted, some
from .._tables.read_options import ReadOptions
from .._tables.source.pipe import PAUSE, Pipe
from .._tables.stored.json_lines import JsonLines
from .._tables.table import Cells, Table, find_columns, sample_column
from .._tables.text.decoding import Block, as_utf8, refuse_binary_top, shows_table, whole_lines
from .._tables.text.number_list import bare_numbers
from .._tables.values.conversion import CellConverter
from .._tables.values.numbers import NumberParser, is_missing, is_number
from .._typing import Array, Floats
from .keys import KeyNumbers
from .named_columns import check_names, header_with
from .numeric_columns import batches_of
from .stream_keys import Key, stream_keys

_PATIENCE = 5.0  # Seconds for which a missing column may still turn up below some settings.
_ENOUGH_ROWS = 12
_ENOUGH_BAD_LINES = 10_000  # Until so many, a running stream is not judged to be mostly bad.


class PipeChunk(NamedTuple):
    """Consecutive values. Under --by, also the number of each one's key, and the keys so far."""

    values: Floats
    numbers: Array | None = None
    keys: Sequence[Key] = ()

    def part(self, start: int, stop: int | None = None) -> "PipeChunk":
        numbers = None if self.numbers is None else self.numbers[start:stop]
        return PipeChunk(self.values[start:stop], numbers, self.keys)


def _first_text(blocks: Iterator[Block]) -> Block:
    """Wait for the first byte that is no blank, and return all so far."""
    top = b""
    for block, last in blocks:
        if (top := top + block).strip() or last:
            return top, last
    return top, False


@dataclass(frozen=True)
class PipeReader:
    """What `stream` is told about its input."""

    read_options: ReadOptions
    column: str | None
    by: Sequence[str]
    first_due: int | None  # So many values may come before an answer is due, if one ever is.
    # A checkpoint cannot keep the origin from which long integers would be measured.
    may_shift: bool
    stored_keys: frozenset[Key] = frozenset()  # Those of the checkpoint.
    skip_bad_lines: bool = False

    def _open(self, pieces: Iterator[bytes], log: Log) -> tuple[Table, int]:
        """Return the table, and its column of values."""
        named = [self.column] if self.column else []
        table = table_in_pieces(pieces, self.read_options, header_with(named, self.by), log)
        check_names([table], {"-c": named, "--by": self.by}, log)
        if self.column:
            found = find_columns(table.names, self.column)
            names = list(dict.fromkeys(table.names[i] for i in found))
            if names[1:] and isinstance(table, JsonLines):
                raise log.error(
                    f"{quoted(self.column)} names several fields ({some(names)}); choose one, or "
                    "give a whole JSON document to fasteve estimate"
                )
            if found[1:]:
                log.warn(f"{quoted(self.column)} names {len(found)} columns; the first is read")
            return table, found[0]
        numeric = [
            name
            for name in (table.first_numbers if isinstance(table, JsonLines) else ())
            if name not in self.by
        ]
        if len(numeric) != 1:
            choices = some(numeric or table.names, 12)
            raise log.error(f"these are JSON Lines; choose a field with -c from {choices}")
        return table, table.names.index(numeric[0])

    def _rows_in(self, top: bytes) -> int | None:
        """Count the values that the first lines show so far; None if they show no such table."""
        try:
            table, column = self._open(iter([top]), Log("", skips_bad_lines=self.skip_bad_lines))
        except InputError:
            return None
        cells = sample_column(table, column)
        return sum(is_number(cell) or is_missing(cell, self.read_options) for cell in cells)

    def _top(self, pieces: Iterator[bytes]) -> bytes:
        """Gather as many first lines as a file's dialect is found from, unless an answer is due."""
        top = tried = b""
        rows = None
        began = 0.0
        next_try = 0.0
        for piece in pieces:
            now = time.monotonic()
            if not top:
                began = now
                next_try = now + PAUSE
            if shows_table(top := top + piece, self.read_options.skip):
                break
            if top != tried and now >= next_try:
                tried = top
                next_try = now + PAUSE
                rows = self._rows_in(top)
            if rows and self.first_due and rows >= min(self.first_due, _ENOUGH_ROWS):
                break
            if now > began + _PATIENCE:  # A fault, too, should not wait for the end.
                lines = sum(line[:1] not in b"#" for line in tried.splitlines())
                is_unreadable = rows is None and lines > self.read_options.skip
                if is_unreadable or (rows or 0) >= _ENOUGH_ROWS:
                    break
        return top

    def _table_chunks(self, pipe: Pipe, blocks: Iterator[Block]) -> Iterator[PipeChunk]:
        pieces = whole_lines(blocks, pipe.log)
        log = pipe.log
        top = self._top(pieces)
        if not top.strip() or (pipe.stopped and not self._rows_in(top)):
            return
        try:
            table, column = self._open(chain([top], pieces), log)
        except InputError:
            if pipe.stopped:  # A field was still awaited.
                return
            raise
        by = [find_columns(table.names, name)[0] for name in self.by]
        numbering = KeyNumbers(partial(stream_keys, self.stored_keys))
        keys: list[Key] = []
        converter = CellConverter(
            table, NumberParser(self.read_options), log, may_shift=self.may_shift
        )

        def converted(cells: Cells) -> PipeChunk:
            (values,) = converter.values(cells, [column])
            if not by:
                return PipeChunk(values)
            numbers = numbering.of(cells, by)
            keys.extend(numbering.keys[len(keys) :].rows())
            return PipeChunk(values, numbers, keys)

        for batch in batches_of(table, [column], by, converter.numbers, log):
            if not (cells := converter.without_bad_rows(batch, [column])).height:
                continue
            try:
                yield converted(cells)
            except InputError as error:
                if error.row:  # The values before a faulty cell come before its error.
                    yield converted(cells.part(0, error.row))
                raise
        numbering.warn_of_twins(log)

    def _chunks(self, pipe: Pipe, raw: Iterator[Block]) -> Iterator[PipeChunk]:
        """Read a column of delimited lines, a field of JSON Lines, or else bare numbers."""
        blocks = as_utf8(raw, self.read_options.encoding, pipe.log)
        first = _first_text(blocks)
        refuse_binary_top(first[0], pipe.log)
        blocks = chain([first], blocks)
        if self.column or first[0].lstrip().startswith(b"{"):
            yield from self._table_chunks(pipe, blocks)
        elif first[0].strip() and (self.by or self.read_options.sep):
            flag = "--by" if self.by else "--sep"
            raise pipe.log.error(f"{flag} needs -c, to name the column of values")
        else:
            yield from map(PipeChunk, bare_numbers(blocks, self.read_options, pipe.log))

    def chunks(self, pipe: Pipe) -> Iterator[PipeChunk]:
        """Yield the values as they come. Lines that were left out are counted at the end."""
        log = pipe.log
        good = 0
        log.skips_bad_lines = self.skip_bad_lines

        def judged(blocks: Iterator[Block]) -> Iterator[Block]:
            for block in blocks:
                if log.bad_lines >= _ENOUGH_BAD_LINES:
                    refuse_mostly_bad(good, log)
                yield block

        try:
            for chunk in self._chunks(pipe, judged(pipe.blocks())):
                good += len(chunk.values)
                yield chunk
        finally:
            report_count(log)
        if not pipe.stopped:
            refuse_mostly_bad(good, log)
