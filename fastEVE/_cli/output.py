"""Writing tables and figures. A file appears whole or not at all."""

import io
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from .atomic_write import write_whole
from .messages import UNPRINTABLE, printable, write_out

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_LIKE_A_FORMULA = r"^(\s*[=+\-@])"
# Programs read a .tsv more often than people do, so there a name such as -ctrl or +/- stays.
_FORMULA = r"^(\s*(=|[+\-@].*(\w\(|[|!])|[+\-][\d.]+[+\-*/^][\d(]))"


def _printable(table: pl.DataFrame) -> pl.DataFrame:
    for column in table.select(pl.col(pl.String)):
        if odd := column.filter(column.str.contains(UNPRINTABLE)).unique().to_list():
            table = table.with_columns(column.replace(odd, list(map(printable, odd))))
    return table.rename(printable)


def _inert(table: pl.DataFrame, formula: str) -> pl.DataFrame:
    """Keep a spreadsheet from running a name, by a leading apostrophe."""
    inert = _printable(table).with_columns(pl.col(pl.String).str.replace(formula, "'${1}"))
    return inert.rename(lambda name: re.sub(formula, r"'\1", name))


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
        return [_inert(table, _LIKE_A_FORMULA).write_csv(null_value="NA").encode()]
    return _as_tsv(_inert(table, _FORMULA))


def write_table(table: pl.DataFrame, name: str | None) -> None:
    """Write to a file by its suffix; or to standard output, aligned on a terminal, else as TSV."""
    if name is not None:
        write_whole(name, _encoded(table, Path(name).suffix.lower()))
    elif sys.stdout.isatty():
        from .terminal import show  # Rich takes a while to load.

        show(_printable(table))
    else:
        write_out(_as_tsv(_printable(table)))


def write_figure(draw: Callable[[], "Figure"], name: str) -> None:
    with warnings.catch_warnings():
        # A character that the font lacks is drawn as a box.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw().savefig(out := io.BytesIO(), format=Path(name).suffix[1:].lower())
    write_whole(name, [out.getvalue()])
