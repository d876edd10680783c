"""`fasteve scan`."""

import argparse
from functools import partial

import polars as pl

from .._arrays.options import thread_count
from .._genome.signals import Fields, Options
from .._plot.heatmaps import draw_cohort, draw_tracks
from .._report.many_files import scan_files
from .._report.paths import expand, read_list
from . import settings
from .messages import say
from .output import check_outputs, write_figure, write_table
from .progress import progress


def plot(table: pl.DataFrame, options: Options, name: str) -> None:
    """Draw a scan's cohort or tracks, at the first K if there are several."""
    draw = draw_tracks if options.window else draw_cohort
    write_figure(partial(draw, table.gather_every(len(options.estimator.Ks))), name)


def run(a: argparse.Namespace) -> int:
    fields = Fields(tuple(a.value), a.chrom, a.pos, a.sample, a.marker)
    with settings.usage():
        options = Options(
            settings.estimator(a),
            a.drop_outliers,
            a.window,
            a.step,
            tuple(a.exclude),
            fields,
            settings.hints(a),
        )
    paths = settings.files_or_stdin(a.files + (read_list(a.list) if a.list else []))
    check_outputs(a, [*paths, a.map, a.list])
    sources = expand(paths, [a.map, a.list, a.output, a.plot])
    with progress(len(sources)) as advance:
        table, warnings, errors = scan_files(
            sources, options, a.map, thread_count(a.threads), a.scheduler, advance
        )
    for warning in warnings:
        say("warning", warning)
    for error in errors:
        say("error", error)
    if len(table):
        write_table(table, a.output)
        if a.plot:
            plot(table, options, a.plot)
    return int(bool(errors))
