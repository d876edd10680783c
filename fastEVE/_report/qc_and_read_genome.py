"""`fe.qc` and `fe.read_genome`: the steps of a lab's pipeline after and beside `scan`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from .._arrays.input_options import thread_count
from .._checks import yes_or_no
from .._estimators.methods import parse_estimator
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
)
from .limits import Limits
from .many_files import report_on
from .markers import MARKERS, MarkerJob
from .paths import expand
from .rows import TableOptions
from .saved_summaries import SavedSummaries
from .scan_and_estimate import schema_of
from .verdicts import judged


def qc(
    summaries: Any,
    *,
    check_above: Mapping[str, Real] | None = None,
    drop_above: Mapping[str, Real] | None = None,
    details: Flag = False,
    errors: str = "raise",
) -> pl.DataFrame:
    """Judge saved summaries together, as `fasteve qc` does. The raw data are not needed.

    Parameters
    ----------
    summaries : path, DataFrame, or a list of them
        What `scan` gave with `summary=True` and `details=True`, or folders of such files.
    check_above, drop_above : dict, optional
        Your own limits on "sigma", "lrr_sd", "mapd" or "waviness", such as {"sigma": 0.25}. Each
        takes the place of PennCNV's limit on that figure, and applies to every kind of file.
    details : bool, default False
        Keep the details, so that the result can be judged again.
    errors : {"raise", "warn"}, default "raise"
        Whether a bad summary is an error, or a warning that costs only its own rows.

    Returns
    -------
    polars.DataFrame
        The summary that one `scan` of all the samples would have given.

    Examples
    --------
    >>> import pathlib, tempfile, numpy as np, fastEVE as fe
    >>> values = np.random.default_rng(1).normal(0, 0.15, 1000)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rows = "".join(f"7,{i + 1},{value}\\n" for i, value in enumerate(values))
    ...     _ = pathlib.Path(folder, "S1.csv").write_text("Chr,Position,LRR\\n" + rows)
    ...     summary = fe.scan(folder, summary=True, details=True)
    >>> fe.qc(summary, check_above={"sigma": 0.1}).select("flag", "verdict").rows()
    [('sigma over 0.1', 'check')]
    """
    strict, limits = is_strict(errors), Limits.parse(check_above, drop_above)
    details, saved = yes_or_no("details", details), SavedSummaries()
    is_one = is_frame(summaries) or isinstance(summaries, str | bytes | os.PathLike)
    for given in [summaries] if is_one or not isinstance(summaries, Iterable) else summaries:
        if is_frame(given):
            saved.add_frame(given)
        else:
            for source in expand(paths_of(given)):
                saved.add_file(source)
    report = saved.report()
    if strict and report.errors:
        raise report.errors[0]
    if report.table is not None:
        report = report._replace(table=judged(report.table, limits, details=details))
    return delivered(report, schema_of(TableOptions(parse_estimator(), summary=True), {}, details))


def read_genome(
    paths: PathLike | Iterable[PathLike],
    *,
    errors: str = "raise",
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
    skip_bad_lines: Flag = False,
) -> pl.DataFrame:
    """Read the markers of genome files, cleaned and ordered as `scan` uses them.

    Parameters
    ----------
    paths : path or list of paths
        Files or folders, in any format that `scan` reads.
    exclude : str or list of str, optional
        Chromosomes to leave out.
    errors, raw, log2, map, value, chrom, pos, sample, marker : optional
        As in `scan`.
    na, sep, decimal, encoding, skip, header, sheet, threads, skip_bad_lines : optional
        As in `scan`.

    Returns
    -------
    polars.DataFrame
        The columns `sample`, `chromosome`, `position` and `value`, in the order of the genome
        within each sample. Markers that are unplaced, repeated or missing have no row. A bin's
        position is its start. The table is held in memory, at about 64 bytes a row.

    Examples
    --------
    >>> import pathlib, tempfile, fastEVE as fe
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     text = "Chr,Position,LRR\\n2,50,0.1\\n1,90,NaN\\n1,70,-0.2\\n"
    ...     _ = pathlib.Path(folder, "S1.csv").write_text(text)
    ...     fe.read_genome(folder).rows()
    [('S1', '1', 70, -0.2), ('S1', '2', 50, 0.1)]
    """
    strict, threads = is_strict(errors), thread_count(threads)
    sources, reader, of_map = genome_sources(
        paths,
        read_options_of(na, sep, decimal, encoding, skip, header, sheet),
        value,
        (chrom, pos, sample, marker),
        map=map,
        exclude=exclude,
        raw=raw,
        log2=log2,
        skip_bad_lines=skip_bad_lines,
    )
    job = MarkerJob(reader, TableOptions(parse_estimator()))
    report = report_on(sources, job, threads, strict=strict)
    return delivered(report._replace(warnings=of_map + report.warnings), MARKERS)
