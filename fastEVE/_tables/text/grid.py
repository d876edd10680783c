"""Plain grids, which Polars parses as they are."""

import mmap
from pathlib import Path
from typing import Any

import polars as pl

from .census import census
from .sniff import Dialect

LARGEST_WHOLE = 2**27  # Bytes. A larger file is read in chunks, to bound memory.


class Memo:
    """The leading columns of the last file that was read whole.

    The files of a cohort start each line with the same marker, and parsing those columns again
    would take a third of a scan. A 64-bit hash of their bytes tells when that can be spared.
    """

    def __init__(self) -> None:
        self.last: tuple[object, pl.DataFrame] = (None, pl.DataFrame())


def parse(
    source: bytes | Path, dialect: Dialect, types: dict[int, Any], lines: int
) -> pl.DataFrame | None:
    """Parse some columns, named by their numbers; or return None if Polars finds fault."""
    schema = {str(i): types.get(i, pl.String) for i in range(len(dialect.names))}
    options: dict[str, Any] = {"separator": dialect.sep, "glob": False}
    if isinstance(source, Path):  # `parse_whole` has seen that it has no quotes.
        options |= {"skip_lines": dialect.start, "quote_char": None}
    try:
        frame = pl.read_csv(
            source, has_header=False, schema=schema, columns=sorted(types), **options
        )
    except pl.exceptions.PolarsError:
        return None
    return frame if len(frame) == lines else None


def has_blank_row(frame: pl.DataFrame) -> bool:
    """Tell whether a row may be nothing but separators, as spreadsheets write an empty one."""
    if not all(frame.null_count().row(0)):
        return False
    return bool(frame.select(pl.all_horizontal(pl.all().is_null()).any()).item())


def parse_whole(
    path: Path,
    top: bytes,
    dialect: Dialect,
    keys: dict[int, Any],
    values: dict[int, Any],
    memo: Memo,
) -> tuple[pl.DataFrame, object] | None:
    """Parse a file in place, if after `top` it is a plain grid without quotes.

    Return the frame, and a mark that is equal for files with the same `keys`, or None.
    """
    if not len(top) < path.stat().st_size <= LARGEST_WHOLE or top.count(b"\n") != dialect.start:
        return None
    leading = max(keys) + 1 if keys and max(keys) < min(values) else 0
    try:
        with path.open("rb") as raw:
            text = mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ)
    except OSError:  # Not every file system maps files.
        return None
    if text[: len(top)] != top or text.find(b'"', len(top)) >= 0:
        return None
    lines, digest = census(text, len(top), dialect.sep, len(dialect.names), leading)
    del text
    if lines <= 0:
        return None
    mark = (digest, lines, dialect.sep, keys) if leading else None
    last_mark, remembered = memo.last
    known = mark is not None and mark == last_mark
    frame = parse(path.resolve(), dialect, values if known else keys | values, lines)
    if frame is None or has_blank_row(frame := remembered.hstack(frame) if known else frame):
        return None
    if mark and not known:
        memo.last = mark, frame.select(map(str, keys))
    return frame, mark
