"""Measurements of several sequences as one, each staying a circle of its own."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._sums.lag_sums import LagSums
from .._typing import Array, Bools, Ints
from .estimator import Estimator
from .measurements import Measurements
from .value_statistics import VALUE_STATISTICS, spread_of


def joined(parts: Sequence[Measurements]) -> Measurements:
    """Put batches end to end. Those of short sequences may have fewer lags."""
    lags = max(part.sums.T.shape[1] for part in parts)
    return Measurements.concatenate([replace(part, sums=part.sums.padded(lags)) for part in parts])


def poolable(estimator: Estimator, n: Ints, groups: Ints) -> Bools:
    """Tell which rows may join their group's pool.

    A row needs enough values for an estimate. Under a rule, one that would cut the lags that
    the rule sees stays out too, unless its whole group is like that.
    """
    ample = n >= estimator.ample
    return ample | ((n >= estimator.shortest) & ~np.isin(groups, groups[ample]))


def _totals(values: Array, groups: Ints, count: int) -> Array:
    out = np.zeros((count, *values.shape[1:]), values.dtype)
    np.add.at(out, groups, values)
    return out


def _pooled_sums(own: LagSums, groups: Ints, count: int) -> LagSums:
    totals: dict[str, Any] = {
        name: _totals(part, groups, count) for name, part in own.totals.items()
    }
    shortest = totals["n"].copy()
    np.minimum.at(shortest, groups, own.n)
    return LagSums(
        **totals,
        members=np.bincount(groups, minlength=count),
        shortest=shortest,
        levelled=own.levelled and _pooled_sums(own.levelled, groups, count),
    )


def _pooled_statistics(statistics: Array, n: Ints, groups: Ints, count: int) -> Array:
    out = np.zeros(count, VALUE_STATISTICS)
    total = partial(_totals, groups=groups, count=count)
    out["mean"] = total(statistics["mean"] * n) / total(n)
    out["squares"] = total(
        statistics["squares"] + n * (statistics["mean"] - out["mean"][groups]) ** 2
    )
    out["spikes"] = total(statistics["spikes"])
    out["spike_squares"] = total(statistics["spike_squares"])
    # Of several codes, that of the member with the most repeats is counted.
    by_repeats = np.argsort(statistics["repeats"], kind="stable")
    out["code"][groups[by_repeats]] = statistics["code"][by_repeats]
    out["repeats"] = total(statistics["repeats"] * (statistics["code"] == out["code"][groups]))
    out["resolution"] = np.inf
    np.minimum.at(out["resolution"], groups, statistics["resolution"])
    return out


@np.errstate(all="ignore")
def pool(estimator: Estimator, rows: Measurements, groups: Ints, count: int) -> Measurements:
    """Pool rows, whose value statistics are complete, into `count` groups."""
    own = rows.sums
    total = partial(_totals, groups=groups, count=count)
    assert rows.statistics is not None
    sums = _pooled_sums(own, groups, count)
    variance = None if rows.variance is None else total(rows.variance * own.n) / sums.n
    statistics = _pooled_statistics(rows.statistics, own.n, groups, count)
    return Measurements(sums, statistics, variance, spread_of(statistics, sums.n))
