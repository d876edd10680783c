"""What a method keeps of the values, and fits."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._batched import Batched
from .._indexing import group_totals
from .._sums.lag_sums import LagSums
from .._typing import Ints


@dataclass(frozen=True)
class Summary(Batched):
    """The lag sums of some sequences. A method that needs more adds fields in a subclass.

    Those are lag sums, summaries, or arrays that add up when sequences are pooled.
    """

    sums: LagSums

    def padded(self, lags: int) -> Self:
        """Fill up to so many lags with zeros."""
        if lags == self.sums.T.shape[1]:
            return self
        parts = {name: part for name, part in vars(self).items() if isinstance(part, Batched)}
        return replace(self, **{name: part.padded(lags) for name, part in parts.items()})  # type: ignore[attr-defined]

    def pooled(self, groups: Ints, count: int) -> Self:
        """Pool the sequences into so many groups."""

        def of(part: Any) -> Any:
            if isinstance(part, np.ndarray):
                return group_totals(part, groups, count)
            return part.pooled(groups, count) if isinstance(part, Batched) else part  # type: ignore[attr-defined]

        return type(self)(*map(of, vars(self).values()))
