"""Choosing the reader for a file, by its content. A new format of table is a new branch here."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain

from .log import InputError, Log
from .read_options import ReadOptions, warn_of_unused
from .source.files import PROBE, File
from .stored.excel import excel_as_text, is_workbook
from .stored.json_files import json_tables
from .stored.json_lines import JsonLines
from .stored.json_records import LONGEST_INNER, has_records_below, is_json, mostly_records
from .stored.typed_columns import is_parquet, numpy_table, parquet_table
from .table import Table
from .text.decoding import chunks, first_text, whole_text
from .text.delimited import TextTable
from .text.expected_header import ExpectedHeader
from .text.plain_grid import KeyColumnCache

_FOR_CELLS = ("na", "decimal")


def _reads_as_json(looks_so: bool, read_options: ReadOptions, log: Log) -> bool:
    if found := looks_so and not (read_options.sep or read_options.skip):
        warn_of_unused(read_options, log, "JSON", (*_FOR_CELLS, "encoding"))
    return found


def _starts_as_json(start: str) -> bool:
    return is_json(start) or mostly_records(start)


def _json_tables(file: File, read_options: ReadOptions, expected: ExpectedHeader) -> list[Table]:
    """Read JSON by lines if its first records have all the fields needed, and else whole."""
    pieces = chunks(file, read_options.encoding)
    named = {*expected.values, *expected.labels}
    with suppress(InputError):  # A document's line may be too long, or no record.
        first = next(pieces)
        if first.count(b"\n") > LONGEST_INNER:
            lines = JsonLines(chain([first], pieces), expected, file.log, last_line=file.last_line)
            known = expected.values and named <= set(lines.names)
            if lines.top_count > LONGEST_INNER and (known or lines.read_all()):
                return [lines]
    pieces.close()
    file.log.bad_lines = 0  # They will be met again.
    return json_tables(whole_text(file, read_options.encoding), expected, file.log)


def table_in_pieces(
    pieces: Iterator[bytes], read_options: ReadOptions, expected_header: ExpectedHeader, log: Log
) -> Table:
    """Open delimited text or JSON Lines from chunks of whole lines, which come only once.

    An empty chunk is a pause.
    """
    first = next(pieces)
    start = first[:PROBE].decode("latin-1").lstrip()
    looks_so = _starts_as_json(start) or has_records_below(first, expected_header.values)
    if _reads_as_json(looks_so, read_options, log):
        return JsonLines(chain([first], pieces), expected_header, log, waits=True)
    return TextTable(chain([first], filter(None, pieces)), read_options, expected_header, log)


def open_tables(
    file: File,
    read_options: ReadOptions,
    expected_header: ExpectedHeader,
    key_cache: KeyColumnCache | None = None,
) -> list[Table]:
    """Open the tables in a file. Only JSON may hold more than one."""
    if is_parquet(file) or file.start.startswith(b"\x93NUMPY"):
        warn_of_unused(read_options, file.log, "Parquet and NumPy files", _FOR_CELLS)
        return [parquet_table(file) if is_parquet(file) else numpy_table(file)]
    if is_workbook(file):
        applying = (*_FOR_CELLS, "skip", "header", "sheet")
        warn_of_unused(read_options, file.log, "a workbook", applying)
        file = excel_as_text(file, read_options)
        read_options = replace(read_options, sep="\t", encoding=None)
    elif _reads_as_json(_starts_as_json(first_text(file)), read_options, file.log):
        return _json_tables(file, read_options, expected_header)
    else:
        warn_of_unused(read_options, file.log, "text", vars(read_options).keys() - {"sheet"})
    pieces: Iterator[bytes] = chunks(file, read_options.encoding, read_options.skip)
    first = next(pieces, b"")
    pieces = chain([first], pieces)
    if _reads_as_json(has_records_below(first, expected_header.values), read_options, file.log):
        return [JsonLines(pieces, expected_header, file.log, waits=True)]
    return [TextTable(pieces, read_options, expected_header, file.log, file, key_cache)]


def open_table(
    file: File,
    read_options: ReadOptions,
    expected_header: ExpectedHeader,
    key_cache: KeyColumnCache | None = None,
) -> Table:
    """Open a file that must hold one table."""
    table, *more = open_tables(file, read_options, expected_header, key_cache)
    if more:
        raise file.log.error("the JSON holds arrays of several lengths, where one table is needed")
    return table
