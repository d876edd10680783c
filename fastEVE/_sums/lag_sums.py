"""Lag sums of a batch, however they were obtained."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._batched import Batched
from .._indexing import group_totals
from .._kernels.source import MISSING, USED
from .._typing import Array, Floats, Ints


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
    non_circular: Floats | None = None
    # Where a row pools several sequences: how many, and the n of the shortest.
    members: Ints | int = 1
    shortest: Ints | None = None

    @classmethod
    def of(
        cls, sums: Floats, counts: Ints, lengths: Ints, non_circular: Floats | None = None
    ) -> Self:
        """Take a kernel's counts; what they leave of each length was dropped as spikes."""
        n, missing = counts[:, USED].copy(), counts[:, MISSING].copy()
        return cls(sums, n, missing, lengths - n - missing, non_circular)

    @property
    def T(self) -> Floats:
        return self.sums[:, 0]

    @property
    def shortest_n(self) -> Ints:
        """What limits the lags: the n of a pool's shortest member, or else the row's own."""
        return self.n if self.shortest is None else self.shortest

    @property
    def totals(self) -> dict[str, Array]:
        """The fields that add up when sequences are pooled."""
        arrays = {name: part for name, part in vars(self).items() if isinstance(part, np.ndarray)}
        return {name: arrays[name] for name in arrays.keys() - {"members", "shortest"}}

    def with_rows(self, rows: Ints, other: "LagSums") -> Self:
        """Return the squares and counts, with others for some rows. Lags that they lack are NaN."""
        if not len(rows):
            return self
        squares, n, outliers = self.sums[:, :1].copy(), self.n.copy(), self.outliers.copy()
        squares[rows] = np.nan
        squares[rows, 0, : other.T.shape[1]] = other.T
        n[rows], outliers[rows] = other.n, other.outliers
        return type(self)(squares, n, self.missing, outliers, None, self.members, self.shortest_n)

    def pooled(self, groups: Ints, count: int) -> Self:
        """Pool the sequences into so many groups, in which each stays a circle of its own."""
        totals = {name: group_totals(part, groups, count) for name, part in self.totals.items()}
        shortest = totals["n"].copy()
        np.minimum.at(shortest, groups, self.n)
        return type(self)(**totals, members=np.bincount(groups, minlength=count), shortest=shortest)

    def padded(self, lags: int) -> Self:
        """Fill up to so many lags with zeros."""
        if not (more := lags - self.T.shape[1]):
            return self
        non_circular = (
            None if self.non_circular is None else np.pad(self.non_circular, ((0, 0), (0, more)))
        )
        sums = np.pad(self.sums, ((0, 0), (0, 0), (0, more)))
        return replace(self, sums=sums, non_circular=non_circular)

    def per_pair(self) -> Self:
        """Scale non-circular sums as if each lag had n pairs."""
        lost = np.multiply.outer(self.members, np.arange(1.0, self.sums.shape[2] + 1))
        scale = self.n[:, None] / np.maximum(self.n[:, None] - lost, 1)
        with np.errstate(over="ignore", invalid="ignore"):
            return replace(self, sums=self.sums * scale[:, None])
