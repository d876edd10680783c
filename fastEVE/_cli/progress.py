"""Signs of life on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from .messages import say


class _Announcer(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            say("note", "compiling the kernels for this processor; this takes a few seconds, once")

    def on_end(self, _: Any) -> None:
        """Nothing more needs saying."""


def announcing_compilation() -> Any:
    """Return a context in which the first kernel to be compiled says so."""
    return event.install_listener("numba:compile", _Announcer())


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
    console, read = Console(stderr=True, markup=False, highlight=False), [0]
    with bars.Progress(*columns, console=console, transient=True) as bar, announcing_compilation():
        task = bar.add_task("", total=files, values=0)

        def advance(files: int, values: int) -> None:
            read[0] += values
            bar.update(task, advance=files, values=read[0])

        yield advance
