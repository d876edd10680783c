"""Signals from a text VCF, read as the table that it is.

A kernel checks each line's width and copies out three fixed columns and one FORMAT field, which
Polars then parses. htslib would parse every field, a record at a time through Python; it also
crashes on a blank line, and reads an empty value as 0.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import polars as pl

from .._kernels.compiler import helper, kernel
from .._tables.bad_lines import leave_out
from .._tables.log import InputError, Log, counted
from .._tables.read_options import ReadOptions
from .._tables.source.files import File
from .._tables.text.decoding import chunks, first_text, tidy
from .._tables.values.numbers import NOT_WHOLE, NumberParser, as_floats, cell_message
from .._typing import Bytes, Ints
from .signals import MarkerBlock, ScanOptions, Signals
from .vcf_header import FIXED_COLUMNS, Header, check_found, read_header, several_values

_TAB, _LF, _COLON, _HASH, _POINT, _SPACE = b"\t\n:#. "
_MARKERS = {"chrom": pl.String, "pos": pl.Int64, "name": pl.String}


def is_vcf(file: File) -> bool:
    return first_text(file).startswith("##fileformat=VCF")


@helper
def _end_of_cell(text: Bytes, at: int) -> int:
    while text[np.uint64(at)] > _LF:  # A tab, a line feed or a control byte ends it.
        at += 1
    return at


@helper
def _place_of(field: Bytes, text: Bytes, at: int, stop: int) -> int:
    """Return a field's place in a FORMAT cell, or -1."""
    place = 0
    start = at
    for i in range(at, stop + 1):
        if i == stop or text[i] == _COLON:
            same = i - start == len(field)
            for j in range(len(field) if same else 0):
                same &= text[start + j] == field[j]
            if same:
                return place
            place, start = place + 1, i + 1
    return -1


@helper
def _copy_value(text: Bytes, at: int, place: int, out: Bytes, filled: int) -> tuple[int, int]:
    """Copy a sample's field to a line of its own; return where its cell and the copy end."""
    u = np.uint64
    start = filled
    while place > 0 and text[u(at)] > _LF:
        place -= text[u(at)] == _COLON
        at += 1
    while place == 0 and text[u(at)] > _LF and text[u(at)] != _COLON:
        out[u(filled)] = text[u(at)]
        at, filled = at + 1, filled + 1
    if filled == start:
        out[u(filled)] = _POINT
        filled += 1
    out[u(filled)] = _LF
    return _end_of_cell(text, at), filled + 1


@kernel
def _project(
    text: Bytes, field: Bytes, samples: int, markers: Bytes, values: Bytes, lines: Ints
) -> tuple[int, int, int, int, int, int, int]:
    """Copy out the records of text that ends in a line feed, and note the line of each.

    Return the counts of lines, records, records with the field, and bytes of markers and of
    values; the width of a faulty line, at which the counts stop, or 0; and the bytes read.
    """
    at = line = records = with_field = markers_filled = values_filled = 0
    while at < len(text):
        start = at
        column = 0
        place = -1
        remark = text[at] == _HASH
        marked, filled = markers_filled, values_filled
        while True:
            if FIXED_COLUMNS <= column < FIXED_COLUMNS + samples:
                stop, filled = _copy_value(text, at, place, values, filled)
            else:
                stop = _end_of_cell(text, at)
            if column < 3:
                for i in range(at, stop):
                    markers[np.uint64(marked + i - at)] = text[np.uint64(i)]
                marked += stop - at + 1
                markers[marked - 1] = _LF if column == 2 else _TAB
            elif column == FIXED_COLUMNS - 1:
                place = _place_of(field, text, at, stop)
            at, column = stop + 1, column + 1
            if text[stop] == _LF:
                break
        is_record = not remark and text[start] > _LF
        if is_record and column == FIXED_COLUMNS + samples:
            markers_filled, values_filled = marked, filled
            lines[records] = line
            records += 1
            with_field += place >= 0
        elif not remark:
            for i in range(start, at):
                if text[i] > _SPACE:
                    return line, records, with_field, markers_filled, values_filled, column, at
        line += 1
    return line, records, with_field, markers_filled, values_filled, 0, at


class _Records:
    """Turns the chunks of one file into blocks."""

    def __init__(self, header: Header, read_options: ReadOptions, log: Log, line: int) -> None:
        self.header, self.log, self.line = header, log, line
        self.numbers = NumberParser(ReadOptions(read_options.na, decimal="."), grouping=False)
        self.records = self.with_field = 0
        self._room = np.empty(0, np.uint8)

    def _parsed(
        self, text: bytes, schema: dict[str, Any], lines: Ints, names: Sequence[str]
    ) -> tuple[pl.DataFrame, dict[int, InputError]]:
        """Parse what was copied out. The one numeric column has a cell for each name, by line.

        Return too the fault of each record with a cell that is no number.
        """
        read = partial(
            pl.read_csv, text, has_header=False, separator="\t", quote_char=None, null_values="."
        )
        with suppress(pl.exceptions.PolarsError):
            return read(schema=schema), {}
        frame = read(schema=dict.fromkeys(schema, pl.String))
        is_position = "pos" in schema
        cells = frame["pos" if is_position else "value"]

        def make_error(index: int, fault: str) -> InputError:
            record, column = divmod(index, len(names))
            message = cell_message(cells[index], names[column], fault)
            return self.log.error(message, f"line {self.line + lines[record]}")

        numbers = self.numbers
        found, wrong = (
            numbers.whole_numbers(cells) if is_position else numbers.convert(cells, make_error)
        )
        faults = {}
        for index in wrong[np.unique(wrong // len(names), return_index=True)[1]].tolist():
            if "," in cells[index] and not is_position:
                raise make_error(index, f"is not one number: {several_values(self.header)}")
            cause = NOT_WHOLE if is_position else numbers.why_not_a_number(cells[index])
            faults[index // len(names)] = make_error(index, cause)
        return frame.with_columns(pl.Series(cells.name, found)), faults

    def _good(self, markers: Bytes, values: Bytes, lines: Ints) -> Iterator[MarkerBlock]:
        frame, faults = self._parsed(markers.tobytes(), _MARKERS, lines, ["POS"])
        samples = self.header.samples
        cells, more = self._parsed(values.tobytes(), {"value": pl.Float64}, lines, samples)
        by_record = self.numbers.parsed(as_floats(cells["value"])).reshape(len(lines), -1)
        if faults := more | faults:
            leave_out(len(faults), map(faults.__getitem__, sorted(faults)), self.log)
            good = np.delete(np.arange(len(lines)), list(faults))
            frame, by_record = frame[good], by_record[good]
        if len(frame):
            yield MarkerBlock(frame, np.ascontiguousarray(by_record.T))

    def _odd_width(self, width: int, may_be_cut: bool) -> InputError:
        expected = FIXED_COLUMNS + len(self.header.samples)
        fault = f"the line has {counted(width, 'column')} where the #CHROM line has {expected}"
        fault += "; is the file cut short?" * may_be_cut
        return self.log.error(
            "the record names no chromosome" if width == expected else fault, f"line {self.line}"
        )

    def blocks(self, chunk: bytes) -> Iterator[MarkerBlock]:
        """Yield a chunk's records: those before each line of another width, and the rest."""
        samples = len(self.header.samples)
        ended = chunk.endswith(b"\n")
        text = np.frombuffer(chunk if ended else chunk + b"\n", np.uint8)
        if len(self._room) < 3 * len(text):  # An empty cell's one byte becomes two.
            self._room = np.empty(3 * len(text), np.uint8)
        markers, values = self._room[: len(text)], self._room[len(text) :]
        lines = np.empty(len(text) // (FIXED_COLUMNS + samples) + 1, np.int64)
        field = np.frombuffer(self.header.field.encode(), np.uint8)
        while len(text):
            count, records, with_field, marked, filled, width, end = _project(
                text, field, samples, markers, values, lines
            )
            if records:
                yield from self._good(markers[:marked], values[:filled], lines[:records])
            text = text[end:]
            self.line += count
            self.records += records
            self.with_field += with_field
            if width:
                leave_out(1, [self._odd_width(width, not ended and not len(text))], self.log)
                self.line += 1


def _clean_chunks(file: File, read_options: ReadOptions) -> Iterator[bytes]:
    for chunk in chunks(file, read_options.encoding):
        plain = chunk.isascii() and not any(odd in chunk for odd in (b"\r", b"\0", b"\x1a"))
        yield chunk if plain else tidy(chunk, file.log).encode()


def read_vcf(file: File, scan_options: ScanOptions) -> Signals:
    """Open FORMAT/LRR, or the field that --value names."""
    rest = _clean_chunks(file, scan_options.read_options)
    top = b""
    columns = None
    for chunk in rest:
        top += chunk
        if columns := re.search(rb"(?m)^[ \t]*(#CHROM|[^#\s]).*\n?", top):
            break
    if columns and columns[1] != b"#CHROM":
        raise file.log.error(
            "a record comes before the #CHROM line", f"line {top.count(10, 0, columns.start()) + 1}"
        )
    end = columns.end() if columns else len(top)
    header = read_header(re.sub(r"(?m)^[ \t]+", "", top[:end].decode()), scan_options, file.log)
    records = _Records(header, scan_options.read_options, file.log, top.count(b"\n", 0, end) + 1)

    def blocks() -> Iterator[MarkerBlock]:
        for chunk in chain([top[end:]], rest):
            yield from records.blocks(chunk) if chunk else ()
        check_found(records.records, records.with_field, header, file.log)

    return Signals(header.samples, blocks(), header.scale, names=header.field, kind=header.field)
