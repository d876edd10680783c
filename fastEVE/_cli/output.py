"""Writing tables and figures. A file appears whole or not at all."""

import io
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from .._report.inert_text import formula
from .atomic_write import write_whole
from .messages import UNPRINTABLE, printable, write_out

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _printable(table: pl.DataFrame) -> pl.DataFrame:
    for column in table.select(pl.col(pl.String)):
        if odd := column.filter(column.str.contains(UNPRINTABLE)).unique().to_list():
            table = table.with_columns(column.replace(odd, list(map(printable, odd))))
    return table.rename(printable)


def _inert(table: pl.DataFrame, separator: str) -> pl.DataFrame:
    start = formula(separator)
    inert = _printable(table).with_columns(pl.col(pl.String).str.replace(start, "'${1}"))
    return inert.rename(lambda name: re.sub(start, r"'\1", name))


def _as_tsv(table: pl.DataFrame) -> Iterator[bytes]:
    for start in range(0, max(len(table), 1), 50_000):
        part = table.slice(start, 50_000)
        yield part.write_csv(separator="\t", null_value="NA", include_header=not start).encode()


def _encoded(table: pl.DataFrame, suffix: str) -> Iterable[bytes]:
    """Polars writes to memory, so that a full disk is met, and named, in one place."""
    if suffix == ".parquet":
        table.write_parquet(out := io.BytesIO())
        return [out.getvalue()]
    if suffix == ".json":
        return [table.write_json().encode(), b"\n"]
    if suffix == ".csv":
        return [_inert(table, ",").write_csv(null_value="NA").encode()]
    return _as_tsv(_inert(table, "\t"))


def write_table(table: pl.DataFrame, name: str | None) -> None:
    """Write to a file by its suffix; or to standard output, aligned on a terminal, else as TSV."""
    if name is not None:
        write_whole(name, _encoded(table, Path(name).suffix.lower()))
    elif sys.stdout.isatty():
        from .terminal import show  # Rich takes a while to load.

        show(_printable(table))
    else:
        write_out(_as_tsv(_printable(table)))


def _pages(out: io.BytesIO, kind: str) -> AbstractContextManager[Any]:
    if kind != "pdf":
        return nullcontext(out)
    from matplotlib.backends.backend_pdf import PdfPages  # It is slow to import.

    return PdfPages(out)


def write_figures(draws: Iterable[Callable[[], "Figure"]], name: str) -> None:
    """Write each figure as it is drawn. Only a PDF can take more than one."""
    out, kind = io.BytesIO(), Path(name).suffix[1:].lower()
    with warnings.catch_warnings(), _pages(out, kind) as pages:
        # A character that the font lacks is drawn as a box.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for draw in draws:
            draw().savefig(pages, format=kind)
    write_whole(name, [out.getvalue()])
