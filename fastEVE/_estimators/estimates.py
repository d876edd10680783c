"""From values or measurements to results: the steps that arrays, streams and tables share."""

from typing import NamedTuple

import numpy as np

from .._sums.lag_sums import LagSums
from .._sums.running_sums import RunningSums
from .._sums.sequences import Sequences
from .._sums.short_rows import short_first, short_variances
from .._typing import Bools, Floats, Ints
from .estimator import Estimator
from .measurements import Measurements
from .results import Estimates, has_losses

_MOVING_SPREAD = 2.0  # The mean moves if the values vary so many times as much as the noise.


def variances_of_values(
    estimator: Estimator, sequences: Sequences, threads: int, *, long_run: bool = False
) -> tuple[Floats, LagSums]:
    """Return the variances of sequences in memory, without missing values, and their sums."""
    summary = estimator.summarise(sequences, threads, in_full=False)
    return estimator.variances(summary, threads, long_run=long_run), summary.sums


class CountedVariances(NamedTuple):
    variances: Floats  # As [K given, sequence].
    n: Ints
    missing: Ints


def running_variances(
    estimator: Estimator, running: RunningSums, *, long_run: bool = False
) -> CountedVariances:
    """Return the variances from the state of a stream or of a Dask array."""
    summary = estimator.summarise_running(running.finished())
    variances = estimator.variances(summary, long_run=long_run)
    return CountedVariances(variances, summary.sums.n, summary.sums.missing)


def counted_variances(
    estimator: Estimator, sequences: Sequences, threads: int, *, long_run: bool = False
) -> CountedVariances:
    """Do the same without keeping the sums, so that a kernel can weigh those of short sequences."""

    def from_sums(rows: Sequences) -> tuple[Floats, Ints, Ints]:
        found, sums = variances_of_values(estimator, rows, threads, long_run=long_run)
        return found, sums.n, sums.missing

    def from_one_sum(rows: Sequences) -> tuple[Floats, Ints, Ints]:
        (found,), n, missing = from_sums(rows)
        return found, n, missing

    is_one_weighted_sum = estimator.has_fixed_weights and not (long_run or estimator.options.listed)
    if not (is_one_weighted_sum and estimator.circular):
        return CountedVariances(*from_sums(sequences))
    found, n, missing = short_first(
        sequences,
        lambda many: short_variances(many, estimator.weights(estimator.options.lags), threads),
        from_one_sum,
    )
    return CountedVariances(found[None], n, missing)


@np.errstate(over="ignore")
def estimate(
    estimator: Estimator, measured: Measurements, threads: int = 1, wanted: Bools | bool = True
) -> Estimates:
    """Return all that the measurements tell of the wanted sequences."""
    estimates = estimator.estimate(measured.summary, threads, wanted)
    results, spread = estimates.results, measured.spread
    if spread is not None:  # A few lags may not show a slow change, but this does.
        is_wider = spread > _MOVING_SPREAD * results["variance"]
        results["moves"] |= is_wider & ~has_losses(results)  # Else spikes may be all the cause.
        results["bound"] = np.where(spread > results["bound"], spread, results["bound"])
    return estimates
