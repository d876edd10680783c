"""Measurements of several sequences as one, each staying a circle of its own."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._indexing import group_totals
from .._typing import Array, Bools, Ints
from .estimator import Estimator
from .measurements import Measurements
from .value_statistics import VALUE_STATISTICS, spread_of


def joined(parts: Sequence[Measurements]) -> Measurements:
    """Put batches end to end. Those of short sequences may have fewer lags."""
    lags = max(part.sums.T.shape[1] for part in parts)
    return Measurements.concatenate(
        [replace(part, summary=part.summary.padded(lags)) for part in parts]
    )


def poolable(estimator: Estimator, n: Ints, groups: Ints) -> Bools:
    """Tell which rows may join their group's pool.

    A row needs enough values for an estimate. Under a rule, one that would cut the lags that
    the rule sees stays out too, unless its whole group is like that.
    """
    ample = n >= estimator.limits.ample
    return ample | ((n >= estimator.limits.shortest) & ~np.isin(groups, groups[ample]))


def _pooled_statistics(statistics: Array, n: Ints, groups: Ints, count: int) -> Array:
    out = np.zeros(count, VALUE_STATISTICS)
    total = partial(group_totals, groups=groups, count=count)
    out["mean"] = total(statistics["mean"] * n) / total(n)
    out["squares"] = total(
        statistics["squares"] + n * (statistics["mean"] - out["mean"][groups]) ** 2
    )
    out["spikes"] = total(statistics["spikes"])
    out["spike_squares"] = total(statistics["spike_squares"])
    # Of several sentinels, that of the member with the most repeats is counted.
    by_repeats = np.argsort(statistics["repeats"], kind="stable")
    out["sentinel"][groups[by_repeats]] = statistics["sentinel"][by_repeats]
    out["repeats"] = total(
        statistics["repeats"] * (statistics["sentinel"] == out["sentinel"][groups])
    )
    out["resolution"] = np.inf
    np.minimum.at(out["resolution"], groups, statistics["resolution"])
    return out


@np.errstate(all="ignore")
def pool(rows: Measurements, groups: Ints, count: int) -> Measurements:
    """Pool rows, whose value statistics are complete, into `count` groups."""
    assert rows.statistics is not None
    summary = rows.summary.pooled(groups, count)
    statistics = _pooled_statistics(rows.statistics, rows.sums.n, groups, count)
    return Measurements(summary, statistics, spread_of(statistics, summary.sums.n))
