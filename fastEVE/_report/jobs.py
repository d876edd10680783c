"""One file's way to its table, with every fault kept to that file."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import polars as pl

from .._extras import CannotCompileError
from .._genome.reader import GenomeReader
from .._labelled import SequenceSource
from .._sums.thread_pool import ahead
from .._tables.log import InputError, Log, SkippableError, quoted, some
from .._tables.source.files import File, open_file
from .earlier_output import is_result, is_summary
from .paths import InputPath
from .rows import TableOptions, table_of

Progress = Callable[[int, int], None]  # Is told of the files that end, and of the values read.
_SUMMARY = "this is an earlier result, a summary: `fasteve qc` or `fe.qc` judges those"


def ignore(files: int, values: int) -> None:
    """Show no progress."""


@dataclass(frozen=True)
class FileResult:
    """What came of one file. It may have both rows and errors."""

    table: pl.DataFrame | None
    warnings: list[str]
    errors: list[Exception]
    piped_start: bytes | None = None  # See `Log`.


def namesakes(samples: pl.DataFrame) -> list[str]:
    """Warn of sample names that occur twice, from a table with one row for each sample."""
    twice = samples.filter(pl.col("sample").is_duplicated())
    return [
        f"the sample name {quoted(sample)} occurs {len(files)} times ({some(files)}); each is "
        "kept as a sample of its own"
        for sample, files in twice.group_by("sample", maintain_order=True).agg("file").iter_rows()
    ]


@dataclass(frozen=True)
class FileJob:
    """How files become labelled sequences, and those become rows."""

    reader: Callable[[File], SequenceSource]
    table_options: TableOptions
    # Is shown each input that cannot be opened again. A cluster's workers have no such thing.
    on_pipe: Callable[[File], None] | None = field(default=None, repr=False)

    def rows_of(
        self, reading: SequenceSource, log: Log, threads: int, advance: Callable[[int], None]
    ) -> pl.DataFrame:
        return table_of(reading, self.table_options, log, threads, file=log.name, advance=advance)

    def samples_of(self, table: pl.DataFrame) -> pl.DataFrame:
        """Return a row for each sample of a genome's table."""
        if self.table_options.summary:
            return table
        pools = table.filter(pl.col("start").is_null())
        return pools.gather_every(len(self.table_options.estimator.options.Ks))

    def _opened(self, file: File, is_found: bool) -> SequenceSource:
        is_scan = isinstance(self.reader, GenomeReader)
        if is_found and is_result(file):
            words = (
                _SUMMARY
                if is_scan and is_summary(file)
                else "this is an earlier result, or a figure"
            )
            raise SkippableError(*file.log.error(words).args)
        if self.on_pipe and file.piped:
            self.on_pipe(file)
        try:
            return self.reader(file)
        except InputError:
            if is_scan and is_summary(file):
                raise file.log.error(_SUMMARY) from None
            raise

    def run(
        self, source: InputPath, name: str, threads: int = 1, advance: Progress = ignore
    ) -> FileResult:
        """Read one file, which tables and messages call `name`."""
        log = Log(name)
        table = None
        try:
            with open_file(source.path, log, partial(ahead, threads=threads)) as file:
                reading = self._opened(file, source.found)
                table = self.rows_of(reading, log, threads, partial(advance, 0))
        except (InputError, ImportError) as error:
            if source.found and isinstance(error, SkippableError):
                return FileResult(None, [f"skipped {error}"], [])
            log.errors.insert(0, error.with_traceback(None))
        except CannotCompileError:
            raise
        except ValueError as error:
            log.errors.insert(0, log.error(str(error)))
        except (Exception, pl.exceptions.PanicException) as error:  # A library's, on an odd file.
            cause = next(iter(str(error).splitlines()), "")
            log.errors.insert(0, log.error(f"cannot be read ({type(error).__name__}: {cause})"))
        return FileResult(table, log.warnings, log.errors, log.piped_start)
