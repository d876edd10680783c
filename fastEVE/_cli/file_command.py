"""What `scan` and `estimate` share: from files to a written table."""

import argparse
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING

import polars as pl

from .._arrays.input_options import thread_count
from .._report.columns import visible
from .._report.jobs import FileJob
from .._report.many_files import report_on
from .._report.paths import InputPath, expand, read_list
from .._report.verdicts import SMALLEST_COHORT, Code, have
from .._tables.log import InputError, Log, counted
from .._tables.source.files import STDIN, display_name
from .arguments import UsageError
from .messages import say
from .output import write_figure, write_table
from .output_checks import check_against_pipes, check_outputs
from .progress import progress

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


def report(
    a: argparse.Namespace,
    sources: list[InputPath],
    job: FileJob,
    draw: Callable[[pl.DataFrame], "Figure"],
    map_source: str | None = None,
) -> int:
    """Run a job, say what came up, and write the table and the plot. Return the exit status."""
    with ExitStack() as cleanup:
        record = None
        if a.resume:
            from .._report.resume import ResumeRecord  # SQLite is loaded only for this.

            record = ResumeRecord(a.output, job, map_source)
            cleanup.callback(record.close)
        advance = cleanup.enter_context(progress(len(sources)))
        found = report_on(
            sources,
            job,
            thread_count(a.threads),
            scheduler=a.scheduler,
            record=record,
            advance=advance,
        )
    for warning in found.warnings:
        say("warning", warning)
    for error in found.errors:
        say("error", error)
    if found.table is not None:
        check_against_pipes(a, found.piped_starts)
        if job.table_options.summary and (count := int(have(found.table, Code.NO_COHORT).sum())):
            say(
                "note",
                f"{counted(count, 'sample')} not checked for being noisy, which takes a cohort "
                f"of {SMALLEST_COHORT} of one kind, so none gets the verdict keep",
            )
        write_table(visible(found.table), a.output)
        if a.plot:
            write_figure(partial(draw, found.table), a.plot)
    return int(bool(found.errors))
