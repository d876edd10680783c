"""One file's way to its table, with every fault kept to that file."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import polars as pl

from .._extras import CannotCompileError
from .._labelled import SequenceSource
from .._sums.thread_pool import ahead
from .._tables.log import InputError, Log, SkippableError
from .._tables.source.files import File, open_file
from .earlier_output import is_result
from .paths import InputPath
from .rows import TableOptions, table_of

Progress = Callable[[int, int], None]  # Is told of the files that end, and of the values read.


def ignore(files: int, values: int) -> None:
    """Show no progress."""


@dataclass(frozen=True)
class FileResult:
    """What came of one file. It may have both rows and errors."""

    table: pl.DataFrame | None
    warnings: list[str]
    errors: list[Exception]
    piped_start: bytes | None = None  # See `Log`.


@dataclass(frozen=True)
class FileJob:
    """How files become labelled sequences, and those become rows."""

    reader: Callable[[File], SequenceSource]
    table_options: TableOptions

    def run(
        self, source: InputPath, name: str, threads: int = 1, advance: Progress = ignore
    ) -> FileResult:
        """Read one file, which tables and messages call `name`."""
        log = Log(name)
        table = None
        try:
            with open_file(source.path, log, partial(ahead, threads=threads)) as file:
                if source.found and is_result(file):
                    raise SkippableError(*log.error("this is an earlier result, or a figure").args)
                table = table_of(
                    self.reader(file),
                    self.table_options,
                    log,
                    threads,
                    file=name,
                    advance=partial(advance, 0),
                )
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
