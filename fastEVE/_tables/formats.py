"""Choosing the reader for a file."""

from dataclasses import replace

from .hints import Hints
from .source.files import File
from .stored.typed_columns import numpy_table, parquet_table
from .stored.workbook import excel_as_text
from .table import Table
from .text.delimited import TextTable
from .text.grid import Memo
from .text.header import Expect


def open_table(file: File, hints: Hints, expect: Expect, memo: Memo | None = None) -> Table:
    """Open any kind of table; its content says which."""
    kind, memo = file.kind(), memo or Memo()
    if kind == "parquet":
        return parquet_table(file, hints)
    if kind == "npy":
        return numpy_table(file, hints)
    if kind == "excel":
        return TextTable(
            excel_as_text(file, hints), replace(hints, sep="\t", encoding=None), expect, memo
        )
    return TextTable(file, hints, expect, memo)
