"""The options that are not part of the estimator."""

from typing import Any

from .._checks import whole_number
from .._sums.workers import default_threads


def thread_count(threads: Any) -> int:
    """Check the `threads` argument."""
    return default_threads() if threads is None else whole_number("threads", threads, 1)
