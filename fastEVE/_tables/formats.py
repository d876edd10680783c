"""Choosing the reader for a file, by its content. A new format of table is a new branch here."""

from dataclasses import replace

from .read_options import Hints, warn_of_unused
from .source.files import File
from .stored.excel import excel_as_text, is_workbook
from .stored.json_files import is_json, json_tables
from .stored.typed_columns import is_parquet, numpy_table, parquet_table
from .table import Table
from .text.delimited import TextTable
from .text.header import Expect
from .text.plain_grid import Memo


def open_tables(file: File, hints: Hints, expect: Expect, memo: Memo | None = None) -> list[Table]:
    """Open the tables in a file. Only JSON may hold more than one."""
    memo, for_cells = memo or Memo(), ("na", "decimal")
    if is_parquet(file) or file.start.startswith(b"\x93NUMPY"):
        warn_of_unused(hints, file.log, "Parquet and NumPy files", for_cells)
        return [parquet_table(file) if is_parquet(file) else numpy_table(file)]
    if is_workbook(file):
        warn_of_unused(hints, file.log, "a workbook", (*for_cells, "skip", "header", "sheet"))
        return [
            TextTable(
                excel_as_text(file, hints), replace(hints, sep="\t", encoding=None), expect, memo
            )
        ]
    if is_json(file) and not (hints.sep or hints.skip):
        warn_of_unused(hints, file.log, "JSON", (*for_cells, "encoding"))
        return json_tables(file, hints)
    warn_of_unused(hints, file.log, "text", vars(hints).keys() - {"sheet"})
    return [TextTable(file, hints, expect, memo)]


def open_table(file: File, hints: Hints, expect: Expect, memo: Memo | None = None) -> Table:
    """Open a file that must hold one table."""
    table, *more = open_tables(file, hints, expect, memo)
    if more:
        raise file.log.error("the JSON holds arrays of several lengths, where one table is needed")
    return table
