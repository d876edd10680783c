"""Lag sums of a batch, however they were obtained."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._batched import Batched
from .._kernels.source import MISSING, USED
from .._typing import Floats, Ints


@dataclass(frozen=True)
class LagSums(Batched):
    """One row for each sequence. The sums leave out missing values and dropped spikes."""

    # [sequence, power, lag]: squared differences, then perhaps their squares. If those are clipped,
    # the two that are not may follow.
    sums: Floats
    n: Ints
    missing: Ints
    outliers: Ints
    # The squares without the pairs that wrap, in which drift shows. They come with fourth powers.
    unwrapped: Floats | None = None
    # Where a row pools several sequences: how many, and the n of the shortest.
    members: Ints | int = 1
    shortest: Ints | None = None

    @classmethod
    def of(cls, sums: Floats, counts: Ints, lengths: Ints, unwrapped: Floats | None = None) -> Self:
        """Take a kernel's counts; what they leave of each length was dropped as spikes."""
        n, missing = counts[:, USED].copy(), counts[:, MISSING].copy()
        return cls(sums, n, missing, lengths - n - missing, unwrapped)

    @property
    def T(self) -> Floats:
        return self.sums[:, 0]

    @property
    def shortest_n(self) -> Ints:
        """What limits the lags: the n of a pool's shortest member, or else the row's own."""
        return self.n if self.shortest is None else self.shortest

    def padded(self, lags: int) -> Self:
        """Fill up to so many lags with zeros."""
        if not (more := lags - self.T.shape[1]):
            return self
        unwrapped = None if self.unwrapped is None else np.pad(self.unwrapped, ((0, 0), (0, more)))
        return replace(
            self, sums=np.pad(self.sums, ((0, 0), (0, 0), (0, more))), unwrapped=unwrapped
        )

    def per_pair(self) -> Self:
        """Scale sums that do not wrap as if each lag had n pairs."""
        lost = np.multiply.outer(self.members, np.arange(1.0, self.sums.shape[2] + 1))
        scale = self.n[:, None] / np.maximum(self.n[:, None] - lost, 1)
        with np.errstate(over="ignore", invalid="ignore"):
            return replace(self, sums=self.sums * scale[:, None])
