"""Writing tables and figures. A file appears whole or not at all."""

import argparse
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import polars as pl

from .._extras import require
from .arguments import UsageError
from .messages import UNPRINTABLE, printable
from .terminal import show

_TABLES = (".tsv", ".txt", ".csv", ".json", ".parquet")
_FIGURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_FORMULA = r"^(\s*[=+\-@])"


@contextmanager
def atomically(name: str) -> Iterator[IO[bytes]]:
    """Write beside a file, and take its place only when everything is on disk."""
    path = Path(name).resolve()
    draft = path.with_name(f".{path.name[:100]}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as out:
            yield out
            out.flush()
            os.fsync(out.fileno())
        if path.exists():
            draft.chmod(path.stat().st_mode)
        draft.replace(path)
    except OSError as error:
        raise OSError(f"{name}: cannot be written: {error.strerror or error}") from None
    finally:
        draft.unlink(missing_ok=True)


def check_target(flag: str, name: str, inputs: Iterable[str | None] = ()) -> None:
    """Refuse, before any work, a file that could not or should not be written."""
    path = Path(name).resolve()
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise UsageError(f"{flag} {name}: its folder does not exist, or cannot be written")
    if path.exists() and not path.is_file():
        raise UsageError(f"{flag} {name}: this is not an ordinary file")
    if path.exists() and any(other and Path(other).resolve() == path for other in inputs):
        raise UsageError(f"{flag} {name}: this would overwrite an input")


def check_outputs(arguments: argparse.Namespace, inputs: list[str | None]) -> None:
    """Check -o and --plot."""
    for flag, name, suffixes in (
        ("-o", arguments.output, _TABLES),
        ("--plot", arguments.plot, _FIGURES),
    ):
        if name is not None:
            if Path(name).suffix.lower() not in suffixes:
                raise UsageError(
                    f"{flag} {name}: the name must end in one of {', '.join(suffixes)}"
                )
            check_target(flag, name, inputs)
    if arguments.plot:
        require("matplotlib", "plot", "--plot")


def _printable(table: pl.DataFrame) -> pl.DataFrame:
    for column in table.select(pl.col(pl.String)):
        if odd := column.filter(column.str.contains(UNPRINTABLE)).unique().to_list():
            table = table.with_columns(column.replace(odd, list(map(printable, odd))))
    return table


def _write_tsv(table: pl.DataFrame, out: IO[bytes]) -> None:
    for start in range(0, max(len(table), 1), 50_000):
        part = _printable(table.slice(start, 50_000))
        out.write(
            part.write_csv(separator="\t", null_value="NA", include_header=not start).encode()
        )


def write_table(table: pl.DataFrame, name: str | None) -> None:
    """Write to a file by its suffix; or to standard output, aligned on a terminal, else as TSV."""
    if name is None:
        if sys.stdout.isatty():
            show(_printable(table))
        else:
            _write_tsv(table, sys.stdout.buffer)
        return
    suffix = Path(name).suffix.lower()
    with atomically(name) as out:
        if suffix == ".parquet":
            table.write_parquet(out)
        elif suffix == ".json":
            out.write(table.write_json().encode() + b"\n")
        elif suffix == ".csv":  # A leading apostrophe keeps a spreadsheet from running a name.
            inert = _printable(table).with_columns(pl.col(pl.String).str.replace(_FORMULA, "'${1}"))
            inert.write_csv(out, null_value="NA")
        else:
            _write_tsv(table, out)


def write_figure(draw: Callable[[], Any], name: str) -> None:
    with warnings.catch_warnings(), atomically(name) as out:
        warnings.filterwarnings("ignore", "Glyph .* missing")  # It is drawn as a box.
        draw().savefig(out, format=Path(name).suffix[1:].lower())
