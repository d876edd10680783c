"""All that `fit` and the commands need of the values, from one reading of them."""

from dataclasses import dataclass, replace

import numpy as np

from .._batched import Batched
from .._kernels.gather import ends_of
from .._kernels.running_sums import HEAD, TAIL
from .._sums.batch import batch_sums
from .._sums.interior import interior
from .._sums.lag_sums import LagSums
from .._sums.running_sums import RunningSums
from .._sums.sequences import Sequences
from .._typing import Array, Floats
from .estimator import Estimator
from .medians import median_variances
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
    sums = batch_sums(sequences, lags, threads, circular=estimator.circular, fourths=fourths)
    if not estimator.automatic:
        return sums
    return interior(sums, ends_of(sequences.table, 2 * lags), estimator.lags_for(sums.n, lags))


def sums_of_running(estimator: Estimator, running: RunningSums) -> LagSums:
    """Return the same from the state of a stream, which has `estimator.running_lags`."""
    sums, K = running.lag_sums(estimator.circular), estimator.lags
    if not estimator.automatic:
        return sums
    ends = np.stack([running.ends[:, HEAD], running.ends[:, TAIL, ::-1]], axis=1)
    sums = replace(sums, sums=sums.sums[..., :K], unwrapped=sums.T[:, :K])
    return interior(sums, ends, estimator.lags_for(sums.n, K))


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
