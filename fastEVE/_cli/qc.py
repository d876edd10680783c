"""`fasteve qc`."""

import argparse
from functools import partial

from .._plot.summary_plot import draw_summary
from .._report.saved_summaries import SavedSummaries
from . import file_command, options


def run(a: argparse.Namespace) -> int:
    limits, saved = options.limits(a), SavedSummaries()
    for source in file_command.inputs_of(a):
        saved.add_file(source)
    found = saved.report()
    file_command.deliver(a, found, partial(draw_summary, limits=limits), limits)
    return int(bool(found.errors))
