"""Running a job over many files, on threads or a cluster. A bad file costs only its own rows."""

from typing import TYPE_CHECKING, NamedTuple

import polars as pl

from .._sums import thread_pool
from .._tables.log import InputError, quoted, some
from .._tables.source.files import display_name
from .cluster import run_on_cluster
from .jobs import Advance, Job, Outcome, ignore
from .paths import Input
from .quality_control import flagged
from .rows import Plan

if TYPE_CHECKING:
    from .resume import Record

# Polars spreads each file over the cores; a second file fills the gaps. More would cost memory.
_FILES_AT_ONCE = 2


class Report(NamedTuple):
    """The table, and what else came of the files, each in their order."""

    table: pl.DataFrame | None
    warnings: list[str]
    errors: list[Exception]
    piped_starts: list[bytes]


def _namesakes(table: pl.DataFrame) -> list[str]:
    """Warn of sample names that occur twice, from a table with one row for each sample."""
    twice = table.filter(pl.col("sample").is_duplicated()).group_by("sample", maintain_order=True)
    return [
        f"the sample name {quoted(sample)} occurs {len(files)} times ({some(files)}); each is "
        "kept as a sample of its own"
        for sample, files in twice.agg("file").iter_rows()
    ]


def _stacked(tables: list[pl.DataFrame]) -> pl.DataFrame:
    """Join the files' tables. Where they disagree on what a time is, times become text."""
    if len({tuple(table.schema.items()) for table in tables}) == 1:
        return pl.concat(tables, rechunk=True)
    kinds = {table.schema["start"] for table in tables if "start" in table.columns}
    if len(kinds) > 1 and not all(kind.is_numeric() for kind in kinds):
        tables = [table.with_columns(pl.col("start", "end").cast(pl.String)) for table in tables]
    return pl.concat(tables, how="diagonal_relaxed", rechunk=True)


def _gathered(outcomes: list[Outcome], plan: Plan) -> Report:
    tables = [outcome.table for outcome in outcomes if outcome.table is not None]
    table = _stacked(tables) if tables else None
    warnings = [warning for outcome in outcomes for warning in outcome.warnings]
    errors = [error for outcome in outcomes for error in outcome.errors]
    if table is None and not errors:
        errors.append(InputError("every file was skipped, so there is nothing to estimate"))
    if table is not None and plan.summary:
        warnings, table = warnings + _namesakes(table), flagged(table)
    elif table is not None and table.columns[0] == "sample":
        warnings += _namesakes(
            table.filter(pl.col("start").is_null()).gather_every(len(plan.estimator.Ks))
        )
    return Report(
        table,
        warnings,
        errors,
        [outcome.piped_start for outcome in outcomes if outcome.piped_start],
    )


def report_on(
    sources: list[Input],
    job: Job,
    threads: int,
    *,
    scheduler: str | None = None,
    record: "Record | None" = None,
    advance: Advance = ignore,
    strict: bool = False,
) -> Report:
    """Read every file that the record lacks. With `strict`, the first error is raised."""
    known = {i: record.recall(source) for i, source in enumerate(sources)} if record else {}
    outcomes = {i: outcome for i, outcome in known.items() if outcome}
    due = {i: source for i, source in enumerate(sources) if i not in outcomes}
    advance(len(outcomes), 0)

    def done(number: int, outcome: Outcome) -> None:
        if strict and outcome.errors:
            raise outcome.errors[0]
        if record:
            record.keep(sources[number], outcome)
        outcomes[number] = outcome
        advance(1, 0)

    at_once = max(1, min(threads, _FILES_AT_ONCE, len(due)))

    def read(number: int) -> None:
        source = sources[number]
        done(number, job.run(source, display_name(source.path), threads // at_once, advance))

    if scheduler:
        run_on_cluster(scheduler, job, due, done)
    else:
        thread_pool.run(read, list(due), at_once)
    return _gathered([outcomes[i] for i in range(len(sources))], job.plan)
