"""The values of a pipe, as soon as they arrive. A table in it is read as a file's would be."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, zip_longest
from math import isfinite
from typing import Any

from .._tables.bad_lines import refuse_mostly_bad, report_count
from .._tables.formats import table_in_pieces
from .._tables.log import InputError, Log, quoted, some
from .._tables.read_options import ReadOptions
from .._tables.source.pipe import Pipe
from .._tables.stored.json_lines import JsonLines
from .._tables.table import Cells, Table, find_columns, sample_column
from .._tables.text.decoding import Block, as_utf8, refuse_binary_top, whole_lines
from .._tables.text.number_list import bare_numbers
from .._tables.values.conversion import CellConverter, as_text
from .._tables.values.dotted_thousands import AMBIGUOUS, DottedWatch
from .._tables.values.numbers import NumberParser, cell_message
from .._tables.values.units import affixes_of, without_units
from .._typing import Ints
from .first_lines import FirstLines
from .keys import KeyNumbers
from .named_columns import check_names, header_with
from .numeric_columns import batches_of
from .pipe_chunk import PipeChunk
from .stream_keys import Key, stream_keys

_TOP = 2**14  # Bytes.
_NUMBERS = re.compile(r"[-+−.]?\d[-+−\d.,eE\s]*")
_ENOUGH_BAD_LINES = 10_000  # Until so many, a running stream is not judged to be mostly bad.


def _telling_line(top: bytes) -> str:
    """Return the first line that shows what a pipe holds: numbers, JSON, or numbers with units.

    A header may come before it, or the end of a line that was cut.
    """
    lines = [line.strip() for line in top[:_TOP].decode(errors="replace").splitlines()]
    for line, below in zip_longest(lines, lines[1:], fillvalue=""):
        own, other = affixes_of(line), affixes_of(below)
        is_like_next = own and (own == other or (not below and own.is_known_unit))
        if is_like_next or _NUMBERS.fullmatch(line) or re.match(r'\{\s*"', line):
            return line
    return ""


def _first_text(blocks: Iterator[Block], awaits_telling_line: bool) -> Block:
    """Wait for the first byte that is no blank, or for a telling line. Return all so far."""
    top = b""
    for block, last in blocks:
        top += block
        ended = top[: max(top.rfind(b"\n"), top.rfind(b"\r")) + 1]
        is_told = not awaits_telling_line or len(top) > _TOP or _telling_line(ended)
        if last or (top.strip() and is_told):
            return top, last
    return top, False


def _kept(cells: Cells, columns: list[int], rows: Ints) -> list[list[Any]]:
    """Return some rows of each column: as trimmed text, or as the JSON has them."""
    found = []
    for column in columns:
        own = as_text(cells.columns([column]).gather(rows)).str.strip_chars().to_list()
        if cells.original:
            for i, row in enumerate(rows.tolist()):
                own[i] = None if own[i] is None else cells.original(row, column)
                if isinstance(own[i], float) and not isfinite(own[i]):
                    own[i] = None
        found.append(own)
    return found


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
    keep: Sequence[str] = ()

    def _table(self, pieces: Iterator[bytes], log: Log) -> Table:
        expected = header_with([self.column] if self.column else [], self.by, *self.keep)
        return table_in_pieces(pieces, self.read_options, expected, log)

    def _column_of_values(self, table: Table, log: Log) -> int:
        named = [self.column] if self.column else []
        check_names([table], {"-c": named, "--by": self.by, "--keep": self.keep}, log)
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
            return found[0]
        numeric = [
            name
            for name in (table.first_numbers if isinstance(table, JsonLines) else ())
            if name not in self.by
        ]
        if numeric[1:]:
            numeric = [name for name in numeric if name not in self.keep]
        if len(numeric) != 1:
            choices = some(numeric or table.names, 12)
            raise log.error(f"these are JSON Lines; choose a field with -c from {choices}")
        return table.names.index(numeric[0])

    def _rows(self, table: Table, log: Log) -> Iterator[PipeChunk]:
        column = self._column_of_values(table, log)
        by = [find_columns(table.names, name)[0] for name in self.by]
        keep = [find_columns(table.names, name)[0] for name in self.keep]
        numbering = KeyNumbers(partial(stream_keys, self.stored_keys))
        keys: list[Key] = []
        is_json = isinstance(table, JsonLines)
        points = DottedWatch(is_settled=is_json or bool(self.read_options.decimal))
        if units := without_units(table, [column] * (column not in by), self.read_options, log):
            units.report([column])
            table = units
        sample = sample_column(table, column)
        converter = CellConverter(
            table, NumberParser(self.read_options), log, may_shift=self.may_shift
        )

        def converted(cells: Cells) -> PipeChunk:
            (values,) = converter.values(cells, [column])
            if converter.numbers.decimal != "," and (doubted := points.doubted(values, sample)):
                raise log.error(cell_message(doubted, table.names[column], AMBIGUOUS))
            numbers = numbering.of(cells, by) if by else None
            keys.extend(numbering.keys[len(keys) :].rows() if by else ())
            return PipeChunk(values, numbers, keys, partial(_kept, cells, keep))

        for batch in batches_of(table, [column], sorted({*by, *keep}), converter.numbers, log):
            if units and (mixed := units.mixed.get(column)):
                if (
                    before := converter.without_bad_rows(batch.part(0, mixed.row or 0), [column])
                ).height:
                    yield converted(before)
                raise mixed
            if not (cells := converter.without_bad_rows(batch, [column])).height:
                continue
            try:
                yield converted(cells)
            except InputError as error:
                if error.row:  # The values before a faulty cell come before its error.
                    yield converted(cells.part(0, error.row))
                raise
        numbering.warn_of_twins(log)

    def _table_chunks(self, pipe: Pipe, blocks: Iterator[Block]) -> Iterator[PipeChunk]:
        pieces = whole_lines(blocks, pipe.log)
        is_named = not (self.column or "").isdecimal()
        first = FirstLines(self._table, self._rows, pipe.log, self.first_due, is_named)
        yield from first.early_chunks(pieces, self.read_options.skip)
        if not first.text.strip():
            return
        has_values = False
        try:
            table = self._table(chain([first.text], pieces), pipe.log)
            for chunk in first.after_those_given(self._rows(table, pipe.log)):
                has_values = True
                yield chunk
        except InputError:
            if has_values or not pipe.stopped:  # Else the table was still awaited.
                raise

    def _chunks(self, pipe: Pipe, raw: Iterator[Block]) -> Iterator[PipeChunk]:
        """Read a column of delimited lines, a field of JSON Lines, or else bare numbers."""
        blocks = as_utf8(raw, self.read_options.encoding, pipe.log)
        first = _first_text(blocks, self.skip_bad_lines and not self.column)
        blocks = chain([first], blocks)
        line = _telling_line(first[0])
        is_json = first[0].lstrip().startswith(b"{") or (self.skip_bad_lines and line[:1] == "{")
        if self.column or is_json:
            yield from self._table_chunks(pipe, blocks)
            return
        # A comma may as well part a key from a value, as in "cuda:0,21.5".
        has_one_cell = "," not in line or self.read_options.decimal or self.read_options.sep
        if affixes_of(line) and has_one_cell and not (self.by or self.keep):
            yield from replace(self, column="1")._table_chunks(pipe, blocks)
            return
        refuse_binary_top(first[0], pipe.log)
        given = {"--by": self.by, "--keep": self.keep, "--sep": self.read_options.sep}
        if first[0].strip() and (flags := [flag for flag, value in given.items() if value]):
            raise pipe.log.error(f"{flags[0]} needs -c, to name the column of values")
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
                good = len(chunk.values) + (0 if chunk.anew else good)
                yield chunk
        finally:
            report_count(log)
        if not pipe.stopped:
            refuse_mostly_bad(good, log)
