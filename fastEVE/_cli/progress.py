"""Signs of life on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache

from .._kernels.compiler import on_compiling
from .messages import say


def announcing_compilation() -> AbstractContextManager[None]:
    """Return a context in which the first kernel to be compiled says so."""

    @cache
    def announce_once() -> None:
        say("note", "compiling the kernels for this processor; this takes a few seconds, once")

    return on_compiling(announce_once)


@contextmanager
def progress(files: int) -> Iterator[Callable[[int, int], None]]:
    """On a terminal, show a bar. The caller adds files as they end, and values as they come."""
    if not sys.stderr.isatty():
        yield lambda files, values: None
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.SpinnerColumn(),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        "files,",
        "{task.fields[values]:,} values",
        bars.TimeElapsedColumn(),
    )
    console = Console(stderr=True, markup=False, highlight=False)
    read = [0]
    with bars.Progress(*columns, console=console, transient=True) as bar, announcing_compilation():
        task = bar.add_task("", total=files, values=0)

        def advance(files: int, values: int) -> None:
            read[0] += values
            bar.update(task, advance=files, values=read[0])

        yield advance
