"""What `scan`, `qc` and `estimate` share: from files to a written table."""

import argparse
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import polars as pl

from .._arrays.input_options import thread_count
from .._report.cohorts import SMALLEST_COHORT
from .._report.columns import visible
from .._report.jobs import FileJob
from .._report.limits import Limits
from .._report.many_files import Report, report_on
from .._report.paths import InputPath, expand, read_list
from .._report.signal_reader import SignalReader
from .._report.verdicts import UNCHECKED, judged
from .._tables.log import InputError, Log, counted
from .._tables.source.files import STDIN, display_name
from .arguments import UsageError
from .messages import say
from .output import write_figures, write_table
from .output_checks import check_against_pipes, check_outputs
from .progress import progress
from .signal_pages import write_signals

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def inputs_of(a: argparse.Namespace, map_source: str | None = None) -> list[InputPath]:
    """List the files to read, once it is clear that no output would replace one."""
    if a.resume and not a.output:
        raise UsageError("--resume needs -o FILE, beside which it keeps its record")
    paths = list(a.files)
    if a.list:
        paths += read_list(a.list, log := Log(display_name(a.list)))
        check_against_pipes(a, [log.piped_start])
    if not paths and (sys.stdin is None or sys.stdin.isatty()):
        raise UsageError("name at least one FILE, or pipe one in")
    others = [map_source, a.list]
    inputs = check_outputs(a, expand(paths or [STDIN], others), others)
    if not inputs:
        raise InputError(f"{display_name(paths[0])}: the folder holds nothing but the output")
    return inputs


def deliver(
    a: argparse.Namespace,
    found: Report,
    draw: Callable[[pl.DataFrame], "Figure"],
    limits: Limits | None = None,
) -> pl.DataFrame | None:
    """Say what came up, and write the table and the plot. A summary is first judged by limits."""
    for warning in found.warnings:
        say("warning", warning)
    for error in found.errors:
        say("error", error)
    if (table := found.table) is None:
        return None
    check_against_pipes(a, found.piped_starts)
    if limits is not None:
        table = judged(table, limits, details=a.details)
        if count := int(table[UNCHECKED].sum()):
            say(
                "note",
                f"{counted(count, 'sample')} not checked for being noisy, which takes a cohort of "
                f"{SMALLEST_COHORT} of one kind or a limit such as --check-above sigma=0.25, so "
                "none gets the verdict keep",
            )
    write_table(visible(table), a.output)
    if a.plot:
        write_figures([partial(draw, table)], a.plot)
    return table


def report(
    a: argparse.Namespace,
    sources: list[InputPath],
    job: FileJob,
    draw: Callable[[pl.DataFrame], "Figure"],
    map_source: str | None = None,
    limits: Limits | None = None,
) -> int:
    """Run a job and deliver its result. Return the exit status."""
    with ExitStack() as cleanup:
        record = None
        if a.resume:
            from .._report.resume import ResumeRecord  # SQLite is loaded only for this.

            record = ResumeRecord(a.output, job, map_source)
            cleanup.callback(record.close)
        signals = SignalReader(sources, job, cleanup)
        with progress(len(sources)) as advance:
            found = report_on(
                sources,
                replace(job, on_pipe=signals.keep_copy) if a.plot_signal else job,
                thread_count(a.threads),
                scheduler=a.scheduler,
                record=record,
                advance=advance,
            )
        table = deliver(a, found, draw, limits)
        if a.plot_signal and table is not None:
            write_signals(table, signals, a.plot_signal)
    return int(bool(found.errors))
