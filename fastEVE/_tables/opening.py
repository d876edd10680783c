"""Choosing the reader for a file."""

from dataclasses import replace

from .files import File
from .header import Expect
from .model import Hints, Table
from .stored import excel_as_text, numpy_table, parquet_table
from .text import TextTable


def open_table(file: File, hints: Hints, expect: Expect) -> Table:
    """Open any kind of table; its content says which."""
    kind = file.kind()
    if kind == "parquet":
        return parquet_table(file, hints)
    if kind == "npy":
        return numpy_table(file, hints)
    if kind == "excel":
        return TextTable(
            excel_as_text(file, hints), replace(hints, sep="\t", encoding=None), expect
        )
    return TextTable(file, hints, expect)
