"""`fasteve estimate`."""

import argparse
from functools import partial
from typing import TYPE_CHECKING

import polars as pl

from .._plot.estimate_plots import draw_columns, draw_over_time
from .._report.jobs import FileJob
from .._report.rows import TableOptions
from .._series.reader import SeriesReader
from .._tables.log import InputError, counted
from . import file_command, options
from .arguments import UsageError
from .messages import say

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _draw(table_options: TableOptions, table: pl.DataFrame) -> "Figure":
    each = len(table_options.estimator.options.Ks)
    has_curves = table_options.curves and table["p_value"].count()
    if not table["sigma"].count() and not has_curves:
        raise InputError("--plot has nothing to draw: no column is long enough for an estimate")
    drawn, left_out = (
        draw_over_time(table.gather_every(each))
        if table_options.windows
        else draw_columns(table, each)
    )
    if left_out:
        say("warning", f"--plot leaves out {counted(left_out, 'sequence')}; -c chooses columns")
    return drawn


def run(a: argparse.Namespace) -> int:
    table_options = options.table_options(
        a, durations=True, curves=bool(a.plot) and a.window is None
    )
    if table_options.curves and not table_options.estimator.options.fits_curve:
        raise UsageError(
            f"--plot draws the fitted line, and --method "
            f"{table_options.estimator.options.method} fits none"
        )
    read_options = options.read_options(a)
    seconds = table_options.windows.seconds if table_options.windows else None
    with options.usage():
        reader = SeriesReader(
            read_options,
            tuple(a.column),
            tuple(a.by),
            a.time,
            a.time_format,
            seconds,
            a.rows,
            a.skip_bad_lines,
        )
    return file_command.report(
        a, file_command.inputs_of(a), FileJob(reader, table_options), partial(_draw, table_options)
    )
