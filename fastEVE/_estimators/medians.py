"""The two median-based estimators, which need the values themselves."""

import numpy as np

from .._kernels.source import USED
from .._sums.batch import usable_values
from .._sums.lag_sums import LagSums
from .._sums.schedule import SPAN, share
from .._sums.sequences import Sequences
from .._typing import Floats

# What turns each median into sigma for Gaussian noise, as the paper rounds them.
_MAD = 1.4826
DK = 1.48 / np.sqrt(2)


def row_medians(rows: Floats) -> Floats:
    """Return each row's median, reordering it. NumPy vectorises a partition at one place only."""
    half = rows.shape[1] // 2
    rows.partition(half, axis=1)
    upper = rows[:, half].copy()
    return upper if rows.shape[1] % 2 else (rows[:, :half].max(axis=1) + upper) / 2


def _sigma(rows: Floats, method: str) -> Floats:
    if method == "dk":
        rows = np.diff(rows, axis=1)
    else:
        rows -= row_medians(rows)[:, None]
    return (DK if method == "dk" else _MAD) * row_medians(np.abs(rows, out=rows))


def median_variances(sequences: Sequences, method: str, threads: int) -> tuple[Floats, LagSums]:
    """Return the squares of the estimates, and the counts (with no lags)."""
    variance = np.full(len(sequences), np.nan)
    counts = np.empty((len(sequences), 2), np.int64)

    def work(part: slice) -> None:
        values, counts[part] = usable_values(sequences[part])
        used = counts[part, USED]
        starts = np.cumsum(used) - used
        for n in np.unique(used[used >= 2]):
            rows = np.flatnonzero(used == n)
            if rows[-1] - rows[0] == len(rows) - 1:
                alike = values[starts[rows[0]] :][: n * len(rows)].reshape(-1, n)
            else:
                alike = values[starts[rows, None] + np.arange(n)]
            with np.errstate(over="ignore", invalid="ignore"):
                variance[part][rows] = _sigma(alike, method) ** 2

    lengths = sequences.lengths
    share(work, lengths, threads, cost=8, most=SPAN)
    variance[np.isinf(variance)] = np.nan
    return variance, LagSums.of(np.empty((len(counts), 1, 0)), counts, lengths)
