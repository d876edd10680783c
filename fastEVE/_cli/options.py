"""From arguments to the library's options."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._estimators.estimator import Estimator
from .._estimators.methods import parse_estimator
from .._report.limits import Limits
from .._report.rows import TableOptions
from .._report.windows import WindowOptions
from .._tables.read_options import ReadOptions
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
        return parse_estimator(**given(arguments))


def table_options(
    a: argparse.Namespace, *, durations: bool = False, summary: bool = False, curves: bool = False
) -> TableOptions:
    found = estimator(a)
    with usage():
        windows = WindowOptions.parse(found, a.window, a.step, durations=durations)
        return TableOptions(
            found,
            a.drop_outliers,
            windows,
            summary,
            curves,
            as_flags=True,
            numbered=bool(a.plot_signal),
        )


def limits(a: argparse.Namespace) -> Limits:
    for flag, given in (("--check-above", a.check_above), ("--drop-above", a.drop_above)):
        if len(dict(given)) < len(set(given)):
            raise UsageError(f"{flag} gives two different limits for one column")
    with usage():
        return Limits.parse(dict(a.check_above), dict(a.drop_above))


def read_options(a: argparse.Namespace) -> ReadOptions:
    with usage():
        return ReadOptions(tuple(a.na), a.sep, a.decimal, a.encoding, a.skip, a.header, a.sheet)
