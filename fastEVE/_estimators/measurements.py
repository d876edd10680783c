"""All that `fit` and the commands need of the values, from one reading of them."""

from dataclasses import dataclass

from .._batched import Batched
from .._sums.lag_sums import LagSums
from .._sums.sequences import Sequences
from .._typing import Array, Floats
from .estimator import Estimator
from .summary import Summary
from .value_statistics import spread_of, statistics_of_suspects, value_statistics


@dataclass(frozen=True)
class Measurements(Batched):
    """All that is kept of the values."""

    summary: Summary
    statistics: Array | None = None  # Records of VALUE_STATISTICS.
    spread: Floats | None = None  # The sample variance of the values, or of a sample of them.

    @property
    def sums(self) -> LagSums:
        return self.summary.sums


def measure(
    estimator: Estimator, sequences: Sequences, threads: int, *, moments: bool
) -> Measurements:
    """Read the values, leaving out missing ones. `moments` asks for all the value statistics."""
    summary = estimator.summarise(sequences, threads, in_full=True)
    sums = summary.sums
    if not moments and estimator.options.fits_curve:
        return Measurements(summary, *statistics_of_suspects(sequences, sums, threads))
    statistics = value_statistics(sequences, sums.n, threads)
    return Measurements(summary, statistics, spread_of(statistics, sums.n))
