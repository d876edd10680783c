"""`fe.scan` and `fe.estimate`: the commands' tables, for Python."""

import os
from collections.abc import Iterable
from datetime import timedelta
from typing import Any

import polars as pl

from .._arrays.array_likes import is_a
from .._arrays.input_options import thread_count
from .._arrays.nan_policy import warn
from .._checks import choice, yes_or_no
from .._docstrings import documented
from .._estimators.methods import parse_estimator
from .._estimators.options import Lags, Memory, drops
from .._genome.marker_maps import read_map
from .._genome.reader import GenomeReader
from .._genome.signals import NamedColumns, ScanOptions
from .._series.reader import SeriesReader
from .._tables.log import Log
from .._tables.read_options import ReadOptions
from .._typing import Flag, Integer, Real
from .columns import ADDED, ESTIMATES, added_columns, visible
from .jobs import FileJob
from .many_files import Report, report_on
from .paths import expand
from .quality_control import SUMMARY
from .rows import TableOptions, table_of
from .windows import WindowOptions

PathLike = str | bytes | os.PathLike[str] | os.PathLike[bytes]

Texts = str | Real | Iterable[str | Real] | None  # One name or mark, or several.


def _texts(given: Texts) -> tuple[str, ...]:
    """Take no name, one, or several."""
    if given is None:
        return ()
    if isinstance(given, str) or not isinstance(given, Iterable):
        return (str(given),)
    return tuple(map(str, given))


def _paths(paths: Any) -> list[str]:
    one = isinstance(paths, str | bytes | os.PathLike) or not isinstance(paths, Iterable)
    try:
        given = [os.fsdecode(path) for path in ([paths] if one else paths)]
    except TypeError:
        raise TypeError(
            "the input must be one or more paths (or, for estimate, a DataFrame), not this "
            f"{type(paths).__name__}; var and fit take arrays"
        ) from None
    if not given:
        raise ValueError("paths names no file")
    return given


def _read_options(na: Texts, *others: Any) -> ReadOptions:
    """Take a user's arguments as they are, since ReadOptions checks them."""
    return ReadOptions(_texts(na), *others)


def _is_strict(errors: str) -> bool:
    return choice("errors", errors, ("raise", "warn")) == "raise"


def _delivered(report: Report, table_options: TableOptions, keys: dict[str, Any]) -> pl.DataFrame:
    """Give the warnings, and return the table; where no file gave rows, an empty one."""
    for message in (*report.warnings, *report.errors):
        warn(str(message))
    if report.table is not None:
        return visible(report.table)
    types = {name: column.dtype for name, column in (ESTIMATES | ADDED).items()}
    types |= keys | dict.fromkeys(["note", "file", "flag", "verdict"], pl.String)
    names = [*SUMMARY] if table_options.summary else [*keys, *ESTIMATES, "note", "file"]
    names += [*added_columns(table_options.estimator), *["verdict"] * table_options.summary]
    return pl.DataFrame(schema={name: types.get(name, pl.Float64) for name in names})


@documented
def scan(
    paths: PathLike | Iterable[PathLike],
    *,
    errors: str = "raise",
    K: Lags = None,
    method: str = "eve",
    outliers: str = "keep",
    max_K: Integer = 20,
    memory: Memory = 0,
    trend: Flag = False,
    window: Integer | None = None,
    step: Integer | None = None,
    summary: Flag = False,
    raw: Flag = False,
    log2: Flag = False,
    exclude: Texts = (),
    map: PathLike | None = None,
    value: Texts = (),
    chrom: str | Integer | None = None,
    pos: str | Integer | None = None,
    sample: str | Integer | None = None,
    marker: str | Integer | None = None,
    na: Texts = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip: Integer = 0,
    header: Flag | None = None,
    sheet: str | None = None,
    threads: Integer | None = None,
    scheduler: str | None = None,
    skip_bad_lines: Flag = False,
) -> pl.DataFrame:
    """Estimate the noise of each sample and chromosome in genome files, as `fasteve scan` does.

    Parameters
    ----------
    paths : path or list of paths
        Files or folders. docs/command.md lists the formats.
    $errors $K $method $outliers $max_K $memory $trend
    window, step : int, optional
        Give a row for every `window` markers, `step` apart, in place of each chromosome's.
    summary : bool, default False
        Give one row for each sample, with lrr_sd, mapd, waviness, a flag and a verdict.
    raw : bool, default False
        Keep the values that a tool's layout calls missing, such as bins without reads.
    log2 : bool, default False
        Convert plain ratios and counts to log2.
    exclude : str or list of str, optional
        Chromosomes to keep out of the autosomes row.
    map : path, optional
        The markers' positions: a .pfb, SNP_Map.txt, manifest, .bim, .map or .pvar.
    value : str or list of str, optional
        The columns of values, by name, by number from 1 or by a pattern such as "cell*"; or a
        VCF's FORMAT field.
    chrom, pos, sample, marker : str, optional
        The columns of chromosomes, positions, samples and marker names, where their names are
        unusual.
    $files
    skip_bad_lines : bool, default False
        Leave out each line that would be an error, and count them in a warning and in the note.

    Returns
    -------
    polars.DataFrame
        A row for each chromosome of each sample, and one that pools its autosomes.

    Notes
    -----
    $formula

    $paper

    $steps
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rows = "".join(f"7,{i + 1},{value / 5}\\n" for i, value in enumerate(x))
    ...     _ = pathlib.Path(folder, "S1.csv").write_text("Chr,Position,LRR\\n" + rows)
    ...     table = fe.scan(folder)
    >>> table["chromosome"].to_list(), table["sigma"].round(1).to_list()
    (['7', 'autosomes'], [0.2, 0.2])
    """
    strict, threads = _is_strict(errors), thread_count(threads)
    estimator = parse_estimator(K, method, max_K, memory, trend)
    windows = WindowOptions.parse(estimator, window, step, durations=False)
    table_options = TableOptions(estimator, drops(outliers), windows, yes_or_no("summary", summary))
    read_options = _read_options(na, sep, decimal, encoding, skip, header, sheet)
    names = [None if name is None else str(name) for name in (chrom, pos, sample, marker)]
    map_source = None if map is None else os.fsdecode(map)
    sources = expand(_paths(paths), [map_source])
    skips = yes_or_no("skip_bad_lines", skip_bad_lines)
    marker_map, of_map = (
        read_map(map_source, read_options, skips) if map_source else (None, Log(""))
    )
    scan_options = ScanOptions(
        read_options, NamedColumns(_texts(value), *names), yes_or_no("raw", raw), marker_map
    )
    job = FileJob(
        GenomeReader(scan_options, _texts(exclude), yes_or_no("log2", log2), skips), table_options
    )
    report = report_on(sources, job, threads, scheduler=scheduler, strict=strict)
    keys = {"sample": pl.String, "chromosome": pl.String, "start": pl.Int64, "end": pl.Int64}
    return _delivered(
        report._replace(warnings=of_map.warnings + report.warnings), table_options, keys
    )


@documented
def estimate(
    source: Any,
    *,
    columns: Texts = None,
    by: Texts = None,
    time: str | Integer | None = None,
    window: Integer | str | timedelta | None = None,
    step: Integer | str | timedelta | None = None,
    time_format: str | None = None,
    errors: str = "raise",
    K: Lags = None,
    method: str = "eve",
    outliers: str = "keep",
    max_K: Integer = 20,
    memory: Memory = 0,
    trend: Flag = False,
    na: Texts = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip: Integer = 0,
    header: Flag | None = None,
    sheet: str | None = None,
    threads: Integer | None = None,
    scheduler: str | None = None,
    rows: Flag = False,
    skip_bad_lines: Flag = False,
) -> pl.DataFrame:
    """Estimate the noise of each numeric column of a table, as `fasteve estimate` does.

    Parameters
    ----------
    source : path, list of paths or DataFrame
        Files, folders, or a pandas or Polars DataFrame. A level of a pandas index may be named as a
        column, and a nameless one as "index".
    columns : str or list of str, optional
        Only these columns, by name or by number from 1.
    by : str or list of str, optional
        Make a series for each value of these columns. Keys keep the types that a DataFrame has.
    time : str, optional
        Order by this column of dates, times or numbers.
    window, step : int, str or timedelta, optional
        Give a row for every window of so many values, or of a duration such as "1h".
    time_format : str, optional
        The form of the dates, such as "%d/%m/%Y".
    $errors $K $method $outliers $max_K $memory $trend $files
    rows : bool, default False
        Take each row for a series, named by a leading column of text or by its number.
    skip_bad_lines : bool, default False
        Leave out each line that would be an error, and warn of how many there were. A source that
        is mostly such lines is still an error.

    Returns
    -------
    polars.DataFrame
        A row for each column, group and window. Its `file` is null for a DataFrame.

    Notes
    -----
    $formula

    $paper

    $steps
    >>> import polars as pl
    >>> frame = pl.DataFrame({"sensor": ["a", "b"] * 5000, "value": x * np.tile([1, 5], 5000)})
    >>> fe.estimate(frame, by="sensor").select("sensor", pl.col("sigma").round()).rows()
    [('a', 1.0), ('b', 5.0)]
    """
    strict, threads = _is_strict(errors), thread_count(threads)
    estimator = parse_estimator(K, method, max_K, memory, trend)
    windows = WindowOptions.parse(estimator, window, step, durations=True)
    table_options = TableOptions(estimator, drops(outliers), windows)
    read_options = _read_options(na, sep, decimal, encoding, skip, header, sheet)
    time = None if time is None else str(time)
    reader = SeriesReader(
        read_options,
        _texts(columns),
        _texts(by),
        time,
        time_format,
        windows.seconds if windows else None,
        yes_or_no("rows", rows),
        yes_or_no("skip_bad_lines", skip_bad_lines),
    )
    if not (is_a(source, "pandas", "DataFrame") or isinstance(source, pl.DataFrame | pl.LazyFrame)):
        report = report_on(
            expand(_paths(source)),
            FileJob(reader, table_options),
            threads,
            scheduler=scheduler,
            strict=strict,
        )
        return _delivered(report, table_options, {"column": pl.String})
    if scheduler:
        raise ValueError("scheduler spreads files over a cluster, so it cannot take a DataFrame")
    log = Log("the DataFrame")
    table = table_of(reader.of_frame(source, log), table_options, log, threads, file=None)
    if strict and log.errors:
        raise log.errors[0]
    return _delivered(Report(table, log.warnings, log.errors, []), table_options, {})
