"""`fasteve scan`."""

import argparse
from functools import partial
from typing import Any

import polars as pl

from .._genome.marker_maps import read_map
from .._genome.reader import GenomeReader
from .._genome.signals import Fields, Request
from .._plot.scan_plots import draw_cohort, draw_tracks
from .._plot.summary_plot import draw_summary
from .._report.jobs import Job
from .._report.rows import Plan
from . import file_command, options
from .messages import say


def draw_scan(plan: Plan, table: pl.DataFrame) -> Any:
    """Draw a scan's summary, tracks or cohort, at the first K if there are several."""
    draw = draw_summary if plan.summary else draw_tracks if plan.windows else draw_cohort
    return draw(table.gather_every(len(plan.estimator.Ks)))


def run(a: argparse.Namespace) -> int:
    plan, hints = options.plan(a, summary=a.summary), options.hints(a)
    sources = file_command.inputs_of(a, a.map)
    marker_map, warnings = read_map(a.map, hints) if a.map else (None, [])
    for warning in warnings:
        say("warning", warning)
    fields = Fields(tuple(a.value), a.chrom, a.pos, a.sample, a.marker)
    reader = GenomeReader(Request(hints, fields, a.raw, marker_map), tuple(a.exclude), a.log2)
    return file_command.report(a, sources, Job(reader, plan), partial(draw_scan, plan), a.map)
