"""Lag sums of a batch, however they were obtained."""

from dataclasses import dataclass
from typing import Any, Self

from .._kernels.source import MISSING, USED
from .._typing import Floats, Ints


@dataclass(frozen=True)
class LagSums:
    """One row for each sequence. The sums leave out missing values and dropped spikes."""

    sums: Floats  # [sequence, power, lag]: squared differences, then perhaps their squares.
    n: Ints
    missing: Ints
    outliers: Ints

    @classmethod
    def of(cls, sums: Floats, counts: Ints, lengths: Ints) -> Self:
        """Take a kernel's counts; what they leave of each length was dropped as spikes."""
        n, missing = counts[:, USED].copy(), counts[:, MISSING].copy()
        return cls(sums, n, missing, lengths - n - missing)

    @property
    def T(self) -> Floats:
        return self.sums[:, 0]

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(self.sums[rows], self.n[rows], self.missing[rows], self.outliers[rows])
