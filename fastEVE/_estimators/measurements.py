"""All that `fit` and the commands need of the values, from one reading of them."""

from dataclasses import dataclass

from .._batched import Batched
from .._sums.batch import batch_sums
from .._sums.lag_sums import LagSums
from .._sums.sequences import Sequences
from .._typing import Array, Floats
from .estimator import Estimator
from .robust import median_variances
from .value_statistics import statistics_of_suspects, value_statistics

# Up to this many lags are summed however short the sequences are, so that a sequence's bits do
# not depend on the others in its batch.
_ALWAYS_SUMMED = 64


@dataclass(frozen=True)
class Measurements(Batched):
    """All that is kept of the values."""

    sums: LagSums
    statistics: Array | None = None  # Records of VALUE_STATISTICS.
    variance: Floats | None = None  # Of a median-based method.


def sums_for(estimator: Estimator, sequences: Sequences, threads: int, *, fourths: bool) -> LagSums:
    """Return the lag sums that an estimator needs. None uses more than n // 2 lags."""
    lags = estimator.lags
    if lags > _ALWAYS_SUMMED:
        lags = min(lags, max(_ALWAYS_SUMMED, int(sequences.lengths.max(initial=0)) // 2))
    return batch_sums(sequences, lags, threads, circular=estimator.circular, fourths=fourths)


def measure(
    estimator: Estimator, sequences: Sequences, threads: int, *, moments: bool
) -> Measurements:
    """Read the values, leaving out missing ones. `moments` asks for all the value statistics."""
    variance = statistics = None
    if estimator.median_based:
        variance, sums = median_variances(sequences, estimator.method, threads)
    else:
        sums = sums_for(estimator, sequences, threads, fourths=estimator.fits_line)
    if moments:
        statistics = value_statistics(sequences, threads)
    elif estimator.fits_line:
        statistics = statistics_of_suspects(sequences, sums, threads)
    return Measurements(sums, statistics, variance)
