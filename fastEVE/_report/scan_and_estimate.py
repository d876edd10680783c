"""`fe.scan` and `fe.estimate`: the commands' tables, for Python."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any

import polars as pl

from .._arrays.input_options import thread_count
from .._checks import yes_or_no
from .._estimators.methods import parse_estimator
from .._estimators.options import Lags, Memory, drops
from .._series.reader import SeriesReader
from .._tables.log import Log
from .._typing import Flag, Integer, Real
from .arguments import (
    PathLike,
    Texts,
    delivered,
    genome_sources,
    is_frame,
    is_strict,
    paths_of,
    read_options_of,
    texts_of,
)
from .columns import ADDED, ESTIMATES, added_columns
from .jobs import FileJob
from .limits import Limits
from .many_files import Report, report_on
from .paths import expand
from .quality_control import DETAILS, SUMMARY
from .rows import TableOptions, table_of
from .verdicts import judged
from .windows import WindowOptions


def schema_of(
    table_options: TableOptions, keys: dict[str, Any], details: bool = False
) -> dict[str, Any]:
    """Return the columns of a table that has no rows."""
    types = {name: column.dtype for name, column in (ESTIMATES | ADDED).items()}
    types |= keys | dict.fromkeys(["sample", "note", "file", "flag", "verdict"], pl.String)
    names = [*SUMMARY] if table_options.summary else [*keys, *ESTIMATES, "note", "file"]
    names += [*added_columns(table_options.estimator), *["verdict"] * table_options.summary]
    return {name: types.get(name, pl.Float64) for name in names} | (DETAILS if details else {})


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
    details: Flag = False,
    check_above: Mapping[str, Real] | None = None,
    drop_above: Mapping[str, Real] | None = None,
) -> pl.DataFrame:
    """Estimate the noise of each sample and chromosome in genome files, as `fasteve scan` does.

    Parameters
    ----------
    paths : path or list of paths
        Files or folders. The manual's page on file formats lists what they may hold.
    errors : str, default "raise"
        "raise" makes a bad file a ValueError that names the cause. "warn" makes it a warning, and
        returns the other files' rows.
    K, method, outliers, max_K, memory, trend : optional
        As in `fit`.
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
    na : str or list of str, optional
        Further marks of a missing value, such as "-999".
    sep : str, optional
        The separator, where the file leaves it open: "tab", "comma", "semicolon", "space", | or :.
    decimal : str, optional
        The decimal mark, "." or ",", where the file leaves it open.
    encoding : str, optional
        The code page of text that is not Unicode, such as "cp1251".
    skip : int, default 0
        The number of lines to skip above the table.
    header : bool, optional
        Whether the first line names the columns. By default, that is worked out.
    sheet : str, optional
        A workbook's sheet. By default, the first that has cells.
    threads : int, optional
        By default, as many as the process may use. The result does not depend on it.
    scheduler : str, optional
        The address of a Dask cluster, over which to spread the files.
    skip_bad_lines : bool, default False
        Leave out each line that would be an error, and count them in a warning and in the note.
    details : bool, default False
        Add to a summary the columns that `qc` needs to judge it again.
    check_above, drop_above : dict, optional
        Your own limits for a summary's verdict, as in `qc`.

    Returns
    -------
    polars.DataFrame
        A row for each chromosome of each sample, and one that pools its autosomes.

    See Also
    --------
    fastEVE.fit : The estimator, and its options.

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rows = "".join(f"7,{i + 1},{value / 5}\\n" for i, value in enumerate(x))
    ...     _ = pathlib.Path(folder, "S1.csv").write_text("Chr,Position,LRR\\n" + rows)
    ...     table = fe.scan(folder)
    >>> table["chromosome"].to_list(), table["sigma"].round(1).to_list()
    (['7', 'autosomes'], [0.2, 0.2])
    """
    strict, threads = is_strict(errors), thread_count(threads)
    estimator = parse_estimator(K, method, max_K, memory, trend)
    windows = WindowOptions.parse(estimator, window, step, durations=False)
    table_options = TableOptions(estimator, drops(outliers), windows, yes_or_no("summary", summary))
    read_options = read_options_of(na, sep, decimal, encoding, skip, header, sheet)
    limits, details = Limits.parse(check_above, drop_above), yes_or_no("details", details)
    if (limits or details) and not summary:
        raise ValueError(
            "details, check_above and drop_above belong to a summary: add summary=True"
        )
    sources, reader, of_map = genome_sources(
        paths,
        read_options,
        value,
        (chrom, pos, sample, marker),
        map=map,
        exclude=exclude,
        raw=raw,
        log2=log2,
        skip_bad_lines=skip_bad_lines,
    )
    job = FileJob(reader, table_options)
    report = report_on(sources, job, threads, scheduler=scheduler, strict=strict)
    if summary and report.table is not None:
        report = report._replace(table=judged(report.table, limits, details=details))
    keys = {"sample": pl.String, "chromosome": pl.String, "start": pl.Int64, "end": pl.Int64}
    schema = schema_of(table_options, keys, details)
    return delivered(report._replace(warnings=of_map + report.warnings), schema)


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
    errors : str, default "raise"
        "raise" makes a bad file a ValueError that names the cause. "warn" makes it a warning, and
        returns the other files' rows.
    na, sep, decimal, encoding, skip, header, sheet, threads, scheduler : optional
        As in `scan`.
    K, method, outliers, max_K, memory, trend : optional
        As in `fit`.
    rows : bool, default False
        Take each row for a series, named by a leading column of text or by its number.
    skip_bad_lines : bool, default False
        Leave out each line that would be an error, and warn of how many there were. A source that
        is mostly such lines is still an error.

    Returns
    -------
    polars.DataFrame
        A row for each column, group and window. Its `file` is null for a DataFrame.

    See Also
    --------
    fastEVE.fit : The estimator, and its options.

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
    >>> import polars as pl
    >>> frame = pl.DataFrame({"sensor": ["a", "b"] * 5000, "value": x * np.tile([1, 5], 5000)})
    >>> fe.estimate(frame, by="sensor").select("sensor", pl.col("sigma").round()).rows()
    [('a', 1.0), ('b', 5.0)]
    """
    strict, threads = is_strict(errors), thread_count(threads)
    estimator = parse_estimator(K, method, max_K, memory, trend)
    windows = WindowOptions.parse(estimator, window, step, durations=True)
    table_options = TableOptions(estimator, drops(outliers), windows)
    read_options = read_options_of(na, sep, decimal, encoding, skip, header, sheet)
    time = None if time is None else str(time)
    reader = SeriesReader(
        read_options,
        texts_of(columns),
        texts_of(by),
        time,
        time_format,
        windows.seconds if windows else None,
        yes_or_no("rows", rows),
        yes_or_no("skip_bad_lines", skip_bad_lines),
    )
    if not is_frame(source):
        report = report_on(
            expand(paths_of(source)),
            FileJob(reader, table_options),
            threads,
            scheduler=scheduler,
            strict=strict,
        )
        return delivered(report, schema_of(table_options, {"column": pl.String}))
    if scheduler:
        raise ValueError("scheduler spreads files over a cluster, so it cannot take a DataFrame")
    log = Log("the DataFrame")
    table = table_of(reader.of_frame(source, log), table_options, log, threads, file=None)
    if strict and log.errors:
        raise log.errors[0]
    return delivered(Report(table, log.warnings, log.errors, []), {})
