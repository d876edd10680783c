"""Tables that are not text: Parquet, NumPy and Excel files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from tokenize import TokenError
from typing import Any

import numpy as np
import polars as pl

from .._arrays.containers import readable
from .._extras import require
from .files import File
from .model import Hints, InputError, Log, Rows, quoted, some
from .numbers import Numbers
from .typed import stacked, typed_rows

_CELLS_A_BATCH = 2**22


@contextmanager
def _reading(log: Log, kind: str, *faults: type[BaseException]) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except faults as error:
        cause = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise log.error(
            f"the {kind} file is damaged, cut short or not a table of numbers ({cause})"
        ) from None


class FrameTable:
    """A table whose columns have types of their own."""

    def __init__(self, frame: pl.LazyFrame, hints: Hints, log: Log, *, headed: bool = True) -> None:
        self.headed, self.titles, self.sample = headed, list[str](), list[list[str]]()
        self._frame, self._numbers, self._log = frame, Numbers(hints), log
        with self._guard():
            self._schema = frame.collect_schema()
            self._height: int = frame.select(pl.len()).collect().item()
        self.names = self._schema.names()

    def _guard(self) -> Any:
        return _reading(
            self._log, "Parquet", pl.exceptions.PolarsError, pl.exceptions.PanicException
        )

    def _column(self, index: int) -> pl.Expr:
        dtype, column = self._schema[self.names[index]], pl.nth(index)
        if dtype.is_nested() or dtype in (pl.Binary, pl.Duration):
            column = column.is_null().replace_strict({True: None, False: f"({dtype.base_type()})"})
        return (column.cast(pl.Float64) if dtype == pl.Float32 else column).alias(str(index))

    def read(
        self, text: Sequence[int], whole: Sequence[int], values: Sequence[int]
    ) -> Iterator[Rows]:
        wanted = sorted({*text, *whole, *values})
        step = max(1, _CELLS_A_BATCH // len(wanted))
        for start in range(0, self._height, step):
            with self._guard():
                frame = self._frame.slice(start, step).select(map(self._column, wanted)).collect()
            place = partial(_place, start)
            yield typed_rows(
                partial(stacked, frame),
                text,
                whole,
                values,
                self.names,
                self._numbers,
                place,
                self._log,
            )


def _place(start: int, row: int) -> str:
    return f"row {start + row + 1}"


def parquet_table(file: File, hints: Hints) -> FrameTable:
    return FrameTable(pl.scan_parquet(file.plain().resolve(), glob=False), hints, file.log)


def numpy_table(file: File, hints: Hints) -> FrameTable:
    """Read a one-dimensional array as one column, and a two-dimensional one as its columns."""
    with _reading(file.log, "NumPy", ValueError, TypeError, EOFError, SyntaxError, TokenError):
        array = np.load(file.plain(), mmap_mode="r", allow_pickle=False)
        if array.ndim not in (1, 2) or (array.dtype.names and array.ndim != 1):
            raise file.log.error(f"the array has shape {array.shape}; save one or two dimensions")
        if array.dtype.names:
            columns = {name: np.array(array[name]) for name in array.dtype.names}
        else:
            found = readable(array[:, None] if array.ndim == 1 else array)
            native = found.dtype.newbyteorder("=")
            columns = {f"column_{i + 1}": column.astype(native) for i, column in enumerate(found.T)}
        frame = pl.DataFrame(columns)
    return FrameTable(frame.lazy(), hints, file.log, headed=bool(array.dtype.names))


def excel_as_text(file: File, hints: Hints) -> File:
    """Write a sheet as tab-separated text, so that titles and headers are found as in any table."""
    fastexcel = require("fastexcel", "excel", f"{file.log.name}: reading a workbook")
    try:
        book = fastexcel.read_excel(file.plain().read_bytes())
    except fastexcel.FastExcelError:
        raise file.log.error(
            "the file is a damaged workbook, or a zip archive (unzip it first)"
        ) from None
    if not book.sheet_names:
        raise file.log.error("the workbook has no sheet")
    sheet = hints.sheet or book.sheet_names[0]
    if sheet not in book.sheet_names:
        raise file.log.error(
            f"there is no sheet {quoted(sheet)}; --sheet takes {some(book.sheet_names, 9)}"
        )
    if len(book.sheet_names) > 1 and not hints.sheet:
        file.log.warn(
            f"read the sheet {quoted(sheet)} and not {some(book.sheet_names[1:])}; --sheet chooses"
        )
    with _reading(file.log, "Excel", fastexcel.FastExcelError):
        text, real = (
            pl.DataFrame(book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=kind))
            for kind in ("string", "float")
        )
    # Numbers read as text are rounded to nine decimals, so those that lose by it are written anew.
    columns = [
        exact.cast(pl.String).zip_with(
            (cells.cast(pl.Float64, strict=False) != exact).fill_null(False), cells
        )
        for cells, exact in zip(text, real, strict=True)
    ]
    return file.beside(
        [pl.DataFrame(columns).write_csv(separator="\t", include_header=False).encode()]
    )
