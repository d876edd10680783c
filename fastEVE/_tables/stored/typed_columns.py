"""Tables whose columns have types of their own: Parquet and NumPy files, and DataFrames."""

import base64
import os
import re
from collections.abc import Iterator
from functools import cached_property, partial
from itertools import chain
from tokenize import TokenError
from typing import IO

import numpy as np
import polars as pl

from ..log import Log, library_faults
from ..source.files import File
from ..table import Cells, WantedColumns, stacked
from ..values.numbers import NumberParser

_CELLS_A_BATCH = 2**22
_SAMPLE_CELLS = 2**16
_SAMPLE_ROWS = 80
_PARQUET = b"PAR1"
_ARROW_KEY = b"ARROW:schema"
# Polars refuses a time zone such as +05:30. Older versions also refuse extension types, such as
# pandas' periods.
_FOREIGN_TYPES = rb"[+-]\d\d:\d\d\0" + (b"" if hasattr(pl, "Extension") else b"|ARROW:extension")
_LIBRARY_FAULTS = (pl.exceptions.PolarsError, pl.exceptions.PanicException)


def _plain(column: pl.Series) -> pl.Series:
    """Give a column a type that reads as a number, a label or a time; or else name its type."""
    dtype = column.dtype
    if dtype == pl.Float32:
        return column.cast(pl.Float64)
    if dtype == pl.Binary:
        try:
            return column.cast(pl.String)
        except pl.exceptions.PolarsError:
            return column.bin.encode("hex")
    if dtype == pl.Duration:
        return column.dt.total_microseconds().cast(pl.String) + "us"
    is_label = dtype in (pl.String, pl.Boolean, pl.Categorical, pl.Enum, pl.Null)
    if dtype.is_numeric() or dtype.is_temporal() or is_label:
        return column
    return pl.repeat(f"({dtype.base_type()})", len(column), eager=True).alias(column.name)


class FrameTable:
    """A table in a Polars frame, or in a file that Polars scans."""

    def __init__(
        self,
        frame: pl.DataFrame | pl.LazyFrame,
        log: Log,
        names: list[str] | None = None,
        *,
        headed: bool = True,
    ) -> None:
        self.headed = headed
        self.titles = list[str]()
        self.only_watched = list[int]()  # Columns that are never values: a pandas index.
        self._frame = frame
        self._log = log
        with library_faults(log, "Parquet", *_LIBRARY_FAULTS):
            self._stored = frame.collect_schema().names()
            self._height: int = (
                len(frame)
                if isinstance(frame, pl.DataFrame)
                else frame.select(pl.len()).collect().item()
            )
        self.names = names or self._stored

    def _read(self, columns: list[int], start: int, count: int) -> pl.DataFrame:
        with library_faults(self._log, "Parquet", *_LIBRARY_FAULTS):
            part = self._frame.slice(start, count)
            part = (
                part[:, columns]
                if isinstance(part, pl.DataFrame)
                else part.select(pl.nth(columns)).collect()
            )
            return pl.DataFrame(
                [_plain(column).alias(str(i)) for i, column in zip(columns, part, strict=True)]
            )

    @cached_property
    def sample(self) -> list[list[str]]:
        rows = max(1, min(_SAMPLE_ROWS, _SAMPLE_CELLS // len(self.names)))
        frame = self._read(list(range(len(self.names))), 0, rows)
        return [
            ["" if cell is None else str(cell) for cell in row]
            for row in frame.cast(pl.String).iter_rows()
        ]

    def last_cell(self, index: int) -> str | None:
        return self._read([index], self._height - 1, 1).cast(pl.String).item()

    def batches(self, wanted: WantedColumns, numbers: NumberParser) -> Iterator[Cells]:
        columns = sorted({*wanted.text, *wanted.integers, *wanted.values})
        step = max(1, _CELLS_A_BATCH // len(columns))
        for start in range(0, self._height, step):
            frame = self._read(columns, start, step)
            yield Cells(partial(stacked, frame), len(frame), partial(_row, start))


def _row(start: int, row: int) -> str:
    return f"row {start + row + 1}"


def is_parquet(file: File) -> bool:
    """Tell Parquet from a text whose first name is PAR1: a binary header follows the mark."""
    return re.match(_PARQUET + rb"(?s:.{0,8})[\0-\x08\x0e-\x1f]", file.start) is not None


def _without_foreign_types(file: File, handle: IO[bytes]) -> IO[bytes]:
    """Hide Arrow's schema from Polars if it has a type at which Polars panics.

    Parquet's own schema then gives the same instants in UTC, and an extension's plain values.
    """
    size = handle.seek(0, os.SEEK_END)
    handle.seek(max(size - 8, 0))
    end = handle.read(8)
    footer_start = size - 8 - int.from_bytes(end[:4], "little")
    if not end.endswith(_PARQUET) or footer_start < 0:
        raise file.log.error(
            "the Parquet file is damaged or cut short (it lacks its footer); copy it again"
        )
    handle.seek(footer_start)
    footer = handle.read()
    schema = re.search(_ARROW_KEY + rb"(?s:.{1,8}?)(/////[A-Za-z0-9+/]+)", footer)
    text = schema[1].ljust(len(schema[1]) // 4 * 4 + 4, b"A") if schema else b""
    handle.seek(0)
    if not re.search(_FOREIGN_TYPES, base64.b64decode(text)):
        return handle
    body = (handle.read(min(2**20, footer_start - at)) for at in range(0, footer_start, 2**20))
    return file.beside(chain(body, [footer.replace(_ARROW_KEY, _ARROW_KEY.lower())])).plain()


def parquet_table(file: File) -> FrameTable:
    return FrameTable(pl.scan_parquet(_without_foreign_types(file, file.plain())), file.log)


def numpy_table(file: File) -> FrameTable:
    """Read a one-dimensional array as one column, and a two-dimensional one as its columns."""
    with library_faults(
        file.log, "NumPy", ValueError, TypeError, EOFError, SyntaxError, TokenError, MemoryError
    ):
        array = np.load(file.plain(), allow_pickle=False)
        dimensions = (1,) if array.dtype.names else (1, 2)  # A record's fields are the second.
        if array.ndim not in dimensions:
            raise file.log.error(f"the array has shape {array.shape}; save one or two dimensions")
        if array.dtype.names:
            columns = {name: np.array(array[name]) for name in array.dtype.names}
        elif array.dtype.kind not in "fiub":
            raise file.log.error(f"the values must be real numbers, not of dtype {array.dtype}")
        else:
            exact = array.dtype.kind in "iu"
            found = array.astype(array.dtype.newbyteorder("=") if exact else np.float64, copy=False)
            columns = {f"column_{i + 1}": column for i, column in enumerate(np.atleast_2d(found.T))}
        frame = pl.DataFrame(columns)
    return FrameTable(frame, file.log, headed=bool(array.dtype.names))
