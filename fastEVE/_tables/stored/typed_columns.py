"""Tables whose columns have types of their own: Parquet and NumPy files."""

from collections.abc import Iterator, Sequence
from functools import partial
from tokenize import TokenError
from typing import Any

import numpy as np
import polars as pl

from ..._arrays.containers import readable
from ..hints import Hints
from ..log import Log, library_faults
from ..source.files import File
from ..table import Rows
from ..values.conversion import stacked, typed_rows
from ..values.numbers import Numbers

_CELLS_A_BATCH = 2**22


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
        return library_faults(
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
    with library_faults(
        file.log, "NumPy", ValueError, TypeError, EOFError, SyntaxError, TokenError
    ):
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
