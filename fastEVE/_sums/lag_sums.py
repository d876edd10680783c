"""Lag sums of a batch, however they were obtained."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._kernels.source import MISSING, USED
from .._typing import Floats, Ints


@dataclass(frozen=True)
class LagSums:
    """One row for each sequence. The sums leave out missing values and dropped spikes."""

    sums: Floats  # [sequence, power, lag]: squared differences, then perhaps their squares.
    n: Ints
    missing: Ints
    outliers: Ints
    # The squares without the pairs that wrap, in which drift shows. They come with fourth powers.
    unwrapped: Floats | None = None
    # Where a row pools several sequences: how many, and the n of the shortest.
    members: Ints | None = None
    shortest: Ints | None = None

    @classmethod
    def of(cls, sums: Floats, counts: Ints, lengths: Ints, unwrapped: Floats | None = None) -> Self:
        """Take a kernel's counts; what they leave of each length was dropped as spikes."""
        n, missing = counts[:, USED].copy(), counts[:, MISSING].copy()
        return cls(sums, n, missing, lengths - n - missing, unwrapped)

    @property
    def T(self) -> Floats:
        return self.sums[:, 0]

    def __getitem__(self, rows: Any) -> Self:
        parts: list[Any] = [None if part is None else part[rows] for part in vars(self).values()]
        return type(self)(*parts)

    def per_pair(self) -> Self:
        """Scale sums that do not wrap as if each lag had n pairs."""
        lost = np.arange(1.0, self.sums.shape[2] + 1)
        if self.members is not None:
            lost = lost * self.members[:, None]
        scale = self.n[:, None] / np.maximum(self.n[:, None] - lost, 1)
        with np.errstate(over="ignore", invalid="ignore"):
            return replace(self, sums=self.sums * scale[:, None])
