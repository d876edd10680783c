"""Running a job over many files, on threads or a cluster. A bad file costs only its own rows."""

from typing import TYPE_CHECKING, NamedTuple

import polars as pl

from .._sums import thread_pool
from .._tables.log import InputError
from .._tables.source.files import display_name
from .cluster import run_on_cluster
from .jobs import FileJob, FileResult, Progress, ignore, namesakes
from .paths import InputPath

if TYPE_CHECKING:
    from .resume import ResumeRecord

# Polars spreads each file over the cores; a second file fills the gaps. More would cost memory.
_FILES_AT_ONCE = 2


class Report(NamedTuple):
    """The table, and what else came of the files, each in their order."""

    table: pl.DataFrame | None
    warnings: list[str]
    errors: list[Exception]
    piped_starts: list[bytes]


def _stacked(tables: list[pl.DataFrame]) -> pl.DataFrame:
    """Join the files' tables. If their times have different types, those become text."""
    if len({tuple(table.schema.items()) for table in tables}) == 1:
        return pl.concat(tables, rechunk=True)
    kinds = {table.schema["start"] for table in tables if "start" in table.columns}
    if len(kinds) > 1 and not all(kind.is_numeric() for kind in kinds):
        tables = [table.with_columns(pl.col("start", "end").cast(pl.String)) for table in tables]
    return pl.concat(tables, how="diagonal_relaxed", rechunk=True)


def _gathered(results: list[FileResult], job: FileJob) -> Report:
    tables = [result.table for result in results if result.table is not None]
    table = _stacked(tables) if tables else None
    warnings = [warning for result in results for warning in result.warnings]
    errors = [error for result in results for error in result.errors]
    if table is None and not errors:
        errors.append(InputError("every file was skipped, so there is nothing to estimate"))
    if table is not None and table.columns[0] == "sample":
        warnings += namesakes(job.samples_of(table))
    return Report(
        table,
        warnings,
        errors,
        [result.piped_start for result in results if result.piped_start],
    )


def report_on(
    sources: list[InputPath],
    job: FileJob,
    threads: int,
    *,
    scheduler: str | None = None,
    record: "ResumeRecord | None" = None,
    advance: Progress = ignore,
    strict: bool = False,
) -> Report:
    """Read every file that the record lacks. With `strict`, the first error is raised."""
    known = {i: record.recall(source) for i, source in enumerate(sources)} if record else {}
    results = {i: result for i, result in known.items() if result}
    due = {i: source for i, source in enumerate(sources) if i not in results}
    advance(len(results), 0)

    def done(number: int, result: FileResult) -> None:
        if strict and result.errors:
            for warning in result.warnings:  # They may well explain the error.
                result.errors[0].add_note(warning)
            raise result.errors[0]
        if record:
            record.keep(sources[number], result)
        results[number] = result
        advance(1, 0)

    at_once = max(1, min(threads, _FILES_AT_ONCE, len(due)))

    def read(number: int) -> None:
        source = sources[number]
        done(number, job.run(source, display_name(source.path), threads // at_once, advance))

    if scheduler:
        run_on_cluster(scheduler, job, due, done)
    else:
        thread_pool.run(read, list(due), at_once)
    return _gathered([results[i] for i in range(len(sources))], job)
