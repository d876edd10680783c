"""All that `fit` and the commands need of the values, from one reading of them."""

from dataclasses import dataclass

from .._batched import Batched
from .._sums.lag_sums import LagSums
from .._sums.sequences import Sequences
from .._typing import Array, Bools, Floats
from .estimator import Estimator
from .value_statistics import spread_of, statistics_of_suspects, value_statistics


@dataclass(frozen=True)
class Measurements(Batched):
    """All that is kept of the values."""

    sums: LagSums
    statistics: Array | None = None  # Records of VALUE_STATISTICS.
    variance: Floats | None = None  # Of a median-based method.
    spread: Floats | None = None  # The plain variance of the values, or of a sample of them.
    robust_suits: Bools | None = None  # Whether a note may advise method="robust".


def measure(
    estimator: Estimator, sequences: Sequences, threads: int, *, moments: bool
) -> Measurements:
    """Read the values, leaving out missing ones. `moments` asks for all the value statistics."""
    sums, variance, robust_suits = estimator.read(sequences, threads, in_full=True)
    statistics = spread = None
    if moments:
        statistics = value_statistics(sequences, threads)
        spread = spread_of(statistics, sums.n)
    elif estimator.has_curve:
        statistics, spread = statistics_of_suspects(sequences, sums, threads)
    return Measurements(sums, statistics, variance, spread, robust_suits)
