"""`fe.scan`."""

import os
from collections.abc import Iterable
from typing import Any

import polars as pl

from .._arrays.options import thread_count
from .._arrays.screening import warn
from .._checks import choice
from .._estimators.choices import Estimator, Lags, Memory, drops
from .._genome.signals import Fields, Options
from .._tables.hints import Hints
from .many_files import scan_files
from .paths import expand

PathLike = str | os.PathLike[str]


def _texts(given: Any) -> tuple[str, ...]:
    """Take one name or several."""
    return tuple(
        map(str, given if isinstance(given, Iterable) and not isinstance(given, str) else [given])
    )


def scan(
    paths: PathLike | Iterable[PathLike],
    *,
    errors: str = "raise",
    K: Lags = None,
    method: str = "eve",
    outliers: str = "keep",
    max_K: int = 20,
    window: int | None = None,
    step: int | None = None,
    exclude: Any = (),
    map: PathLike | None = None,
    value: str | Iterable[str] = (),
    chrom: str | None = None,
    pos: str | None = None,
    sample: str | None = None,
    marker: str | None = None,
    na: Any = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip: int = 0,
    header: bool | None = None,
    sheet: str | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    memory: Memory = 0,
    trend: bool = False,
) -> pl.DataFrame:
    """Return the table of `fasteve scan` for files or folders.

    With `errors="raise"` a bad file raises a ValueError that names the cause; with "warn" it
    gets a warning and the other files' rows are returned. `outliers="drop"` is the command's
    --drop-outliers, and the other arguments are its flags of the same names.
    """
    strict = choice("errors", errors, ("raise", "warn")) == "raise"
    hints = Hints(_texts(na), sep, decimal, encoding, skip, header, sheet)
    fields = Fields(_texts(value), chrom, pos, sample, marker)
    options = Options(
        Estimator.parse(K, method, max_K, memory, trend),
        drops(outliers),
        window,
        step,
        _texts(exclude),
        fields,
        hints,
    )
    map_source = None if map is None else os.fspath(map)
    given = [
        os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)
    ]
    if not given:
        raise ValueError("paths names no file")

    table, warnings, failures = scan_files(
        expand(given, [map_source]),
        options,
        map_source,
        thread_count(threads),
        scheduler,
        strict=strict,
    )
    for message in (*warnings, *failures):
        warn(str(message))
    return table
