"""All that `fit` and the commands need of the values, from one reading of them."""

from dataclasses import dataclass

from .._batched import Batched
from .._sums.batch import batch_sums, surveyed
from .._sums.lag_sums import LagSums
from .._sums.sequences import Sequences
from .._typing import Array, Floats
from .estimator import Estimator
from .robust import median_variances

# Up to this many lags are summed however short the sequences are, so that a sequence's bits do
# not depend on the others in its batch.
_ALWAYS_SUMMED = 64


@dataclass(frozen=True)
class Measurements(Batched):
    """All that is kept of the values."""

    sums: LagSums
    survey: Array | None = None  # Records of SURVEY.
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
    """Read the values, leaving out missing ones. With `moments`, every survey is complete."""
    if estimator.fits_line:
        sums = sums_for(estimator, sequences, threads, fourths=True)
        return Measurements(*surveyed(sequences, sums, estimator.circular, threads, always=moments))
    variance = None
    if estimator.median_based:
        variance, sums = median_variances(sequences, estimator.method, threads)
    else:
        sums = sums_for(estimator, sequences, threads, fourths=False)
    survey = surveyed(sequences, sums, False, threads, always=True)[1] if moments else None
    return Measurements(sums, survey, variance)
