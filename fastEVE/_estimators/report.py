"""The columns that the commands print for each sequence, and for pools of sequences."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._kernels.source import USED
from .._sums.batch import usable_values
from .._sums.lag_sums import LagSums
from .._sums.schedule import SPAN, share
from .._sums.sequences import Sequences
from .._typing import Array, Floats, Ints
from .choices import Estimator
from .estimate import Estimates, from_sums, from_values
from .inference import infer, interval
from .notes import NEGATIVE_CAUSE
from .outliers import without_spikes


@dataclass(frozen=True)
class Measured:
    """What a table's rows need of their values. Every field has one entry for each row."""

    sums: Floats
    counts: Ints  # n, missing, outliers, and the n of the shortest circle in the row.
    variance: Floats  # Of a method that fits no line.
    moments: Floats  # The mean, and the sum of squares about it.

    @property
    def n(self) -> Ints:
        return self.counts[:, 0]

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(array[rows] for array in vars(self).values()))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        lags = max(part.sums.shape[2] for part in parts)
        sums = [
            np.pad(p.sums, ((0, 0), (0, 0), (0, lags - p.sums.shape[2])))
            if p.sums.shape[2] < lags
            else p.sums
            for p in parts
        ]
        rest = zip(*((part.counts, part.variance, part.moments) for part in parts), strict=True)
        return cls(np.concatenate(sums), *map(np.concatenate, rest))


def _moments(sequences: Sequences, threads: int) -> Floats:
    moments = np.zeros((len(sequences), 2))

    @np.errstate(all="ignore")
    def work(part: slice) -> None:
        values, counts = usable_values(sequences[part])
        rows = np.flatnonzero(counts[:, USED])
        n = counts[rows, USED]
        if len(rows):
            mean = np.add.reduceat(values, np.cumsum(n) - n) / n
            values -= np.repeat(mean, n)
            moments[part][rows] = np.column_stack(
                [mean, np.add.reduceat(np.square(values, out=values), np.cumsum(n) - n)]
            )

    share(work, sequences.lengths, threads, most=SPAN // 4)
    return moments


def measure(estimator: Estimator, sequences: Sequences, threads: int, drop: bool) -> Measured:
    """Read the values, leaving out missing ones and, with `drop`, spikes."""
    sequences = without_spikes(sequences, threads) if drop else sequences
    found = from_values(estimator, sequences, threads, fourths=True)
    sums = found.sums
    counts = np.column_stack([sums.n, sums.missing, sums.outliers, sums.n])
    return Measured(sums.sums, counts, found.variance[0], _moments(sequences, threads))


def poolable(estimator: Estimator, n: Ints, groups: Ints) -> Array:
    """Tell which rows may join their group's pool.

    A row needs enough values for an estimate. Under a rule, one that would cut the lags that
    the rule sees stays out too, unless its whole group is like that.
    """
    ample = n >= 2 * estimator.lags
    return ample | ((n >= estimator.shortest) & ~np.isin(groups, groups[ample]))


@np.errstate(all="ignore")
def pool(estimator: Estimator, rows: Measured, groups: Ints, count: int) -> Measured:
    """Pool rows into `count` groups, each row staying a circle of its own."""

    def total(values: Array) -> Array:
        out = np.zeros((count, *values.shape[1:]), values.dtype)
        np.add.at(out, groups, values)
        return out

    counts, (mean, squares) = total(rows.counts), rows.moments.T
    np.minimum.at(counts[:, 3], groups, rows.counts[:, 3])
    grand = total(mean * rows.n) / counts[:, 0]
    moments = np.column_stack([grand, total(squares + rows.n * (mean - grand[groups]) ** 2)])
    weights = rows.n - (estimator.method == "rice")  # Rice has n - 1 differences.
    return Measured(
        total(rows.sums), counts, total(rows.variance * weights) / total(weights), moments
    )


@np.errstate(all="ignore")
def columns(estimator: Estimator, rows: Measured) -> dict[str, Array]:
    """Return the table's columns, with a line for each K within each row; NaN is no value."""
    n, missing, outliers, shortest = np.ascontiguousarray(rows.counts.T)
    sums, repeats = LagSums(rows.sums, n, missing, outliers), len(estimator.Ks)
    if estimator.fits_line:
        found = from_sums(estimator, sums, 1, shortest)
    else:
        found = Estimates(estimator, sums, np.tile(rows.variance, (repeats, 1)))
    variance, inferred = found.variance, infer(found)
    notes = np.full(variance.shape, None, object)
    notes[variance < 0] = f"negative estimate: probably {NEGATIVE_CAUSE}"
    notes[np.isnan(variance)] = "the values overflow float64"
    for row_notes, K in zip(notes, estimator.Ks, strict=True):
        single = Estimator(estimator.method, (K,), estimator.rule)
        row_notes[n < single.shortest] = f"too short: {single} needs {single.shortest} values"
    low, high = interval(variance, inferred.stderr)
    sd = np.sqrt(rows.moments[:, 1] / np.where(n > 1, n - 1, np.nan))
    table = {
        "n": n,
        "missing": missing,
        "outliers": outliers,
        "K": found.K,
        "sigma": np.sqrt(variance),
        "ci_low": low,
        "ci_high": high,
        "p_value": inferred.p_value,
        "sd": np.where(np.isinf(sd), np.nan, sd),
        "note": notes,
    }
    return {
        name: np.broadcast_to(column, variance.shape).T.ravel() for name, column in table.items()
    }
