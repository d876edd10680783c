"""Choosing the reader for a file."""

from dataclasses import replace

from .files import File
from .grid import Memo
from .header import Expect
from .model import Hints, Table
from .stored import excel_as_text, numpy_table, parquet_table
from .text import TextTable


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
