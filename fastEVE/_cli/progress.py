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
def progress(files: int) -> Iterator[Callable[[], None]]:
    """On a terminal, show a bar; the caller advances it as each file ends."""
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.SpinnerColumn(),
        "reading",
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        "files",
        bars.TimeElapsedColumn(),
    )
    console = Console(stderr=True, markup=False, highlight=False)
    with bars.Progress(*columns, console=console, transient=True) as bar, announcing_compilation():
        task = bar.add_task("", total=files)
        yield lambda: bar.advance(task)
