"""Lag sums of a batch, however they were obtained."""

from dataclasses import dataclass
from typing import Any, Self

from .._kernels.source import Floats, Ints


@dataclass(frozen=True)
class LagSums:
    """One row for each sequence. The sums leave out missing values and dropped spikes."""

    sums: Floats  # [sequence, power, lag]: squared differences, then perhaps their squares.
    n: Ints
    missing: Ints
    outliers: Ints

    @property
    def T(self) -> Floats:
        return self.sums[:, 0]

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(self.sums[rows], self.n[rows], self.missing[rows], self.outliers[rows])
