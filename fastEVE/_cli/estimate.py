"""`fasteve estimate`."""

import argparse
from functools import partial
from typing import Any

import polars as pl

from .._plot.estimate_plots import draw_columns, draw_over_time
from .._report.jobs import Job
from .._report.rows import Plan
from .._series.reader import SeriesReader
from .._tables.log import InputError, counted
from . import file_command, options
from .arguments import UsageError
from .messages import say


def _draw(plan: Plan, table: pl.DataFrame) -> Any:
    each = len(plan.estimator.Ks)
    if not table["sigma"].count() and not (plan.curves and table["p_value"].count()):
        raise InputError("--plot has nothing to draw: no column is long enough for an estimate")
    drawn, left_out = (
        draw_over_time(table.gather_every(each)) if plan.windows else draw_columns(table, each)
    )
    if left_out:
        say("warning", f"--plot leaves out {counted(left_out, 'sequence')}; -c chooses columns")
    return drawn


def run(a: argparse.Namespace) -> int:
    plan = options.plan(a, durations=True, curves=bool(a.plot) and a.window is None)
    if plan.curves and not plan.estimator.fits_line:
        raise UsageError(
            f"--plot draws the fitted line, and --method {plan.estimator.method} fits none"
        )
    hints, timed = options.hints(a), bool(plan.windows and plan.windows.timed)
    with options.usage():
        reader = SeriesReader(hints, tuple(a.column), tuple(a.by), a.time, a.time_format, timed)
    return file_command.report(
        a, file_command.inputs_of(a), Job(reader, plan), partial(_draw, plan)
    )
