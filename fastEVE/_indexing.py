"""Two pieces of arithmetic on counts, for everything that cuts sequences up."""

from typing import Any

import numpy as np

from ._typing import Array, Ints


def owners_and_ranks(counts: Ints) -> tuple[Ints, Ints]:
    """Expand counts, as [2, 1] to the owners [0, 0, 1] and their ranks [0, 1, 0]."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]


def window_counts(lengths: Any, window: int, step: int) -> Any:
    """Count the full windows of each sequence."""
    return np.maximum((lengths - window) // step + 1, 0)


def group_totals(values: Array, groups: Ints, count: int) -> Array:
    """Add up the rows of each of so many groups, in order."""
    totals = np.zeros((count, *values.shape[1:]), values.dtype)
    np.add.at(totals, groups, values)
    return totals
