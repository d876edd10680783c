"""Lag sums of a batch, however they were obtained."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._batched import Batched
from .._kernels.source import MISSING, USED
from .._typing import Array, Bools, Floats, Ints, PerSequence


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
    # What T_1 would be if all first differences were like their central peak, or 0 if not known.
    central: Floats | None = None
    # Under method="auto", where the values were at hand: the sums without the plain jumps. All that
    # those leave out are outliers, and they alone have the next fields.
    levelled: "LagSums | None" = None
    jumps: PerSequence = 0
    faint_jumps: PerSequence = 0
    spike_squares: PerSequence = 0.0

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

    @property
    def totals(self) -> dict[str, Array]:
        """The fields that add up when sequences are pooled."""
        arrays = {name: part for name, part in vars(self).items() if isinstance(part, np.ndarray)}
        return {name: arrays[name] for name in arrays.keys() - {"members", "shortest"}}

    def put_rows(self, rows: Bools, other: "LagSums") -> None:
        """Take the sums and counts of some rows from another batch of the same sequences."""
        theirs = other.totals
        for name, own in self.totals.items():
            own[rows] = theirs[name][rows] if name in theirs else 0

    def padded(self, lags: int) -> Self:
        """Fill up to so many lags with zeros."""
        if not (more := lags - self.T.shape[1]):
            return self
        unwrapped = None if self.unwrapped is None else np.pad(self.unwrapped, ((0, 0), (0, more)))
        sums = np.pad(self.sums, ((0, 0), (0, 0), (0, more)))
        levelled = self.levelled and self.levelled.padded(lags)
        return replace(self, sums=sums, unwrapped=unwrapped, levelled=levelled)

    def per_pair(self) -> Self:
        """Scale sums that do not wrap as if each lag had n pairs."""
        lost = np.multiply.outer(self.members, np.arange(1.0, self.sums.shape[2] + 1))
        scale = self.n[:, None] / np.maximum(self.n[:, None] - lost, 1)
        with np.errstate(over="ignore", invalid="ignore"):
            return replace(self, sums=self.sums * scale[:, None])
