"""Choosing the reader for a file, by its content. A new format of table is a new branch here."""

from dataclasses import replace

from .read_options import ReadOptions, warn_of_unused
from .source.files import File
from .stored.excel import excel_as_text, is_workbook
from .stored.json_files import is_json, json_tables
from .stored.typed_columns import is_parquet, numpy_table, parquet_table
from .table import Table
from .text.delimited import TextTable
from .text.header import ExpectedHeader
from .text.plain_grid import KeyColumnCache


def open_tables(
    file: File,
    read_options: ReadOptions,
    expected_header: ExpectedHeader,
    key_cache: KeyColumnCache | None = None,
) -> list[Table]:
    """Open the tables in a file. Only JSON may hold more than one."""
    key_cache, for_cells = key_cache or KeyColumnCache(), ("na", "decimal")
    if is_parquet(file) or file.start.startswith(b"\x93NUMPY"):
        warn_of_unused(read_options, file.log, "Parquet and NumPy files", for_cells)
        return [parquet_table(file) if is_parquet(file) else numpy_table(file)]
    if is_workbook(file):
        warn_of_unused(
            read_options, file.log, "a workbook", (*for_cells, "skip", "header", "sheet")
        )
        return [
            TextTable(
                excel_as_text(file, read_options),
                replace(read_options, sep="\t", encoding=None),
                expected_header,
                key_cache,
            )
        ]
    if is_json(file) and not (read_options.sep or read_options.skip):
        warn_of_unused(read_options, file.log, "JSON", (*for_cells, "encoding"))
        return json_tables(file, read_options)
    warn_of_unused(read_options, file.log, "text", vars(read_options).keys() - {"sheet"})
    return [TextTable(file, read_options, expected_header, key_cache)]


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
