"""All that `fit` and the commands need of the values, from one reading of them."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._sums.batch import surveyed
from .._sums.lag_sums import LagSums
from .._sums.sequences import Sequences
from .._typing import Array, Floats
from .estimates import Estimates, from_sums, from_values, sums_for
from .estimator import Estimator


@dataclass(frozen=True)
class Measurements:
    """All that is kept of the values. Every field has one entry for each sequence."""

    sums: LagSums
    survey: Array | None = None  # Records of SURVEY.
    variance: Floats | None = None  # Of a method that fits no line.

    def __getitem__(self, rows: Any) -> Self:
        parts: list[Any] = [None if part is None else part[rows] for part in vars(self).values()]
        return type(self)(*parts)


def measure(
    estimator: Estimator, sequences: Sequences, threads: int, *, moments: bool
) -> Measurements:
    """Read the values, leaving out missing ones. With `moments`, every survey is complete."""
    if estimator.fits_line:
        sums = sums_for(estimator, sequences, threads, fourths=True)
        return Measurements(*surveyed(sequences, sums, estimator.circular, threads, always=moments))
    found = from_values(estimator, sequences, threads)
    survey = surveyed(sequences, found.sums, False, threads, always=True)[1] if moments else None
    return Measurements(found.sums, survey, found.variance[0])


def estimates_of(estimator: Estimator, measured: Measurements, threads: int = 1) -> Estimates:
    if measured.variance is None:
        return from_sums(estimator, measured.sums, threads)
    return Estimates(estimator, measured.sums, np.tile(measured.variance, (len(estimator.Ks), 1)))
