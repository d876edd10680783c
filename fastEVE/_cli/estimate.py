"""`fasteve estimate`."""

import argparse
import warnings
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from .._arrays.noise import fit
from .._arrays.options import thread_count
from .._estimators.choices import Estimator
from .._plot.fitted import draw_columns
from .._report.columns import columns, measure_rows
from .._report.schema import result_frame
from .._series.numeric_columns import read_series
from .._sums.sequences import Sequences
from .._tables.log import InputError, Log
from .._tables.source.files import display_name
from .._typing import Floats
from . import settings
from .arguments import UsageError
from .messages import say
from .output import check_outputs, write_figure, write_table
from .progress import progress

_MOST_PANELS = 12


def _table(
    series: list[tuple[str, Floats]], estimator: Estimator, a: argparse.Namespace, file: str
) -> pl.DataFrame:
    sequences = Sequences.from_list([values for _, values in series])
    found = columns(
        estimator, measure_rows(estimator, sequences, thread_count(a.threads), a.drop_outliers)
    )
    names = pl.Series([name for name, _ in series for _ in estimator.Ks])
    return result_frame({"column": names}, found, file)


def _plot(series: list[tuple[str, Floats]], a: argparse.Namespace) -> None:
    options: dict[str, Any] = {
        **settings.given(a),
        "nan_policy": "omit",
        "outliers": "drop" if a.drop_outliers else "keep",
    }
    with warnings.catch_warnings(action="ignore"):  # The table's notes have said it.
        fits = [(name, fit([values], **options)) for name, values in series[:_MOST_PANELS]]
    if not (fits := [(name, found) for name, found in fits if not np.isnan(found.variance).all()]):
        raise InputError("--plot has nothing to draw: no column is long enough for an estimate")
    if len(series) > _MOST_PANELS:
        say("warning", f"--plot draws the first {_MOST_PANELS} columns; -c chooses others")
    write_figure(partial(draw_columns, fits), a.plot)


def run(a: argparse.Namespace) -> int:
    estimator, hints, sources = (
        settings.estimator(a),
        settings.hints(a),
        settings.files_or_stdin(a.files),
    )
    if a.plot and not estimator.fits_line:
        raise UsageError(f"--plot draws the fitted line, and --method {estimator.method} fits none")
    check_outputs(a, list(sources))
    tables, drawn, said = [], list[tuple[str, Floats]](), list[tuple[str, object]]()
    with progress(len(sources)) as advance:
        for source in sources:
            log = Log(display_name(source))
            try:
                series = read_series(source, a.column, hints, log)
            except (InputError, ImportError) as error:
                said.append(("error", error))
            else:
                tables.append(_table(series, estimator, a, log.name))
                drawn = (drawn + series)[: _MOST_PANELS + 1] if a.plot else []
                advance(0, sum(len(values) for _, values in series))
                said += [("warning", warning) for warning in log.warnings]
            advance(1, 0)
    for kind, message in said:
        say(kind, message)
    if tables:
        write_table(pl.concat(tables), a.output)
        if a.plot:
            _plot(drawn, a)
    return int(len(tables) < len(sources))
