"""From arguments to the library's options."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._estimators.estimator import Estimator
from .._report.rows import Plan
from .._report.windows import Windowing
from .._tables.read_options import Hints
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
        return Estimator.parse(**given(arguments))


def plan(
    a: argparse.Namespace, *, durations: bool = False, summary: bool = False, curves: bool = False
) -> Plan:
    found = estimator(a)
    with usage():
        windows = Windowing.parse(found, a.window, a.step, durations=durations)
        return Plan(found, a.drop_outliers, windows, summary, curves)


def hints(a: argparse.Namespace) -> Hints:
    with usage():
        return Hints(tuple(a.na), a.sep, a.decimal, a.encoding, a.skip, a.header, a.sheet)
