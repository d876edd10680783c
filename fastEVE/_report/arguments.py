"""What the functions that read files share: their arguments, and their warnings."""

import os
from collections.abc import Iterable
from typing import Any

import polars as pl

from .._arrays.array_likes import is_a
from .._arrays.nan_policy import warn
from .._checks import choice, yes_or_no
from .._genome.marker_maps import read_map
from .._genome.reader import GenomeReader
from .._genome.signals import NamedColumns, ScanOptions
from .._tables.read_options import ReadOptions
from .._typing import Flag, Real
from .columns import visible
from .many_files import Report
from .paths import InputPath, expand

PathLike = str | bytes | os.PathLike[str] | os.PathLike[bytes]

Texts = str | Real | Iterable[str | Real] | None  # One name or mark, or several.


def texts_of(given: Texts) -> tuple[str, ...]:
    """Take no name, one, or several."""
    if given is None:
        return ()
    if isinstance(given, str) or not isinstance(given, Iterable):
        return (str(given),)
    return tuple(map(str, given))


def paths_of(paths: Any) -> list[str]:
    one = isinstance(paths, str | bytes | os.PathLike) or not isinstance(paths, Iterable)
    try:
        given = [os.fsdecode(path) for path in ([paths] if one else paths)]
    except TypeError:
        raise TypeError(
            "the input must be one or more paths (or, for estimate and qc, a DataFrame), not this "
            f"{type(paths).__name__}; var and fit take arrays"
        ) from None
    if not given:
        raise ValueError("paths names no file")
    return given


def read_options_of(na: Texts, *others: Any) -> ReadOptions:
    """Take a user's arguments as they are, since ReadOptions checks them."""
    return ReadOptions(texts_of(na), *others)


def is_strict(errors: str) -> bool:
    return choice("errors", errors, ("raise", "warn")) == "raise"


def is_frame(source: Any) -> bool:
    return is_a(source, "pandas", "DataFrame") or isinstance(source, pl.DataFrame | pl.LazyFrame)


def genome_sources(
    paths: Any,
    read_options: ReadOptions,
    value: Texts,
    other_columns: Iterable[Any],
    *,
    map: PathLike | None,
    exclude: Texts,
    raw: Flag,
    log2: Flag,
    skip_bad_lines: Flag,
) -> tuple[list[InputPath], GenomeReader, list[str]]:
    """Return the files, their reader, and the warnings about the map."""
    names = [None if name is None else str(name) for name in other_columns]
    map_source = None if map is None else os.fsdecode(map)
    sources = expand(paths_of(paths), [map_source])
    skips = yes_or_no("skip_bad_lines", skip_bad_lines)
    marker_map, log = read_map(map_source, read_options, skips) if map_source else (None, None)
    columns = NamedColumns(texts_of(value), *names)
    scan_options = ScanOptions(read_options, columns, yes_or_no("raw", raw), marker_map)
    reader = GenomeReader(scan_options, texts_of(exclude), yes_or_no("log2", log2), skips)
    return sources, reader, log.warnings if log else []


def delivered(report: Report, schema: dict[str, Any]) -> pl.DataFrame:
    """Give the warnings, and return the table; where no file gave rows, an empty one."""
    for message in (*report.warnings, *report.errors):
        warn(str(message))
    return pl.DataFrame(schema=schema) if report.table is None else visible(report.table)
