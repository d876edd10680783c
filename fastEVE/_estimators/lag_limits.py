"""How many lags a method uses on a sequence of some length."""

from dataclasses import dataclass

import numpy as np

from .._sums.lag_sums import LagSums
from .._sums.sequences import Sequences
from .._typing import Ints

# Up to this many lags are summed however short the sequences are, so that a sequence's bits do
# not depend on the others in its batch.
_ALWAYS_SUMMED = 64


@dataclass(frozen=True)
class LagLimits:
    """The usual limits, under which each lag needs two values."""

    most: int
    fewest: int | None = None  # That give an estimate; None if the method needs all its K lags.

    @property
    def kept(self) -> int:
        """How many lag sums a stream keeps."""
        return self.most

    @property
    def shortest(self) -> int:
        """The fewest values for which the method gives every estimate."""
        return 2 * (self.fewest or self.most)

    @property
    def ample(self) -> int:
        """The fewest values for which it uses all its lags."""
        return max(self.shortest, 2 * self.most)

    def used(self, n: Ints, K: int) -> Ints:
        """Return how many of K lags it uses on n values, or 0 if those are too few."""
        room = np.minimum(n // 2, K)
        return room * (room >= (self.fewest or K))

    def shown(self, n: Ints) -> Ints:
        """Return how many Y_k a sequence of n values has to show."""
        return n // 2

    def summed(self, sequences: Sequences) -> int:
        """Return how many lags to sum. No method uses more than n // 2."""
        if self.most <= _ALWAYS_SUMMED:
            return self.most
        return min(self.most, max(_ALWAYS_SUMMED, int(sequences.lengths.max(initial=0)) // 2))

    def count(self, sums: LagSums, lags: int) -> Ints:
        """Return the n that sets the errors of the Y_k."""
        return sums.n
