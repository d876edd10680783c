"""`fasteve scan`."""

import argparse
from functools import partial
from typing import TYPE_CHECKING

import polars as pl

from .._genome.marker_maps import read_map
from .._genome.reader import GenomeReader
from .._genome.signals import NamedColumns, ScanOptions
from .._plot.scan_plots import draw_cohort, draw_tracks
from .._plot.summary_plot import draw_summary
from .._report.jobs import FileJob
from .._report.rows import TableOptions
from .._tables.log import Log
from . import file_command, options
from .arguments import UsageError
from .messages import say
from .output_checks import check_against_pipes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_scan(table_options: TableOptions, table: pl.DataFrame) -> "Figure":
    """Draw a scan's tracks or cohort, at the first K if there are several."""
    draw = draw_tracks if table_options.windows else draw_cohort
    return draw(table.gather_every(len(table_options.estimator.options.Ks)))


def run(a: argparse.Namespace) -> int:
    table_options = options.table_options(a, summary=a.summary)
    limits = options.limits(a)
    if (limits or a.details) and not a.summary:
        raise UsageError("--details, --check-above and --drop-above belong to --summary; add that")
    read_options = options.read_options(a)
    sources = file_command.inputs_of(a, a.map)
    marker_map, log = read_map(a.map, read_options, a.skip_bad_lines) if a.map else (None, Log(""))
    check_against_pipes(a, [log.piped_start])
    for warning in log.warnings:
        say("warning", warning)
    fields = NamedColumns(tuple(a.value), a.chrom, a.pos, a.sample, a.marker)
    reader = GenomeReader(
        ScanOptions(read_options, fields, a.raw, marker_map),
        tuple(a.exclude),
        a.log2,
        a.skip_bad_lines,
    )
    job = FileJob(reader, table_options)
    if a.summary:
        draw = partial(draw_summary, limits=limits)
        return file_command.report(a, sources, job, draw, a.map, limits)
    return file_command.report(a, sources, job, partial(draw_scan, table_options), a.map)
