"""From arguments to the library's options."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._estimators.choices import MOST_FIT_LAGS, Estimator
from .._tables.hints import Hints
from .._tables.source.files import STDIN
from .arguments import UsageError


@contextmanager
def usage() -> Iterator[None]:
    """Treat an option that the library refuses as a wrong call."""
    try:
        yield
    except (TypeError, ValueError) as error:
        raise UsageError(error) from None


def given(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return those of the estimator's arguments that the user gave."""
    found = {name: getattr(arguments, name) for name in ("K", "method", "max_K", "memory", "trend")}
    return {name: value for name, value in found.items() if value is not None}


def estimator(arguments: argparse.Namespace) -> Estimator:
    with usage():
        found = Estimator.parse(**given(arguments))
        found.require_at_most(MOST_FIT_LAGS, "the commands")
        return found


def hints(a: argparse.Namespace) -> Hints:
    with usage():
        return Hints(tuple(a.na), a.sep, a.decimal, a.encoding, a.skip, a.header, a.sheet)


def files_or_stdin(files: list[str]) -> list[str]:
    """With no file, read standard input, unless that is a terminal."""
    if not files and (sys.stdin is None or sys.stdin.isatty()):
        raise UsageError("name at least one FILE, or pipe one in")
    return files or [STDIN]
