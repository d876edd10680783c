"""Results in the form that the input came in."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._typing import Array, Floats, Result


@dataclass(frozen=True)
class OutputShape:
    """The shape of a batch, or its labels and the library that they came from."""

    shape: tuple[int, ...]
    library: str | None = None
    columns: Any = None  # The sequences' labels. The rows of a Polars frame have none.

    def arrange(
        self, results: Array, along: Sequence[Any] | None = None, name: str = "K"
    ) -> Result:
        """Shape `results[j, sequence]`. `along` labels j; without it there is one j and no axis."""
        if self.library == "polars":
            return self._for_polars(results, along)
        if self.library == "pandas":
            pandas = sys.modules["pandas"]
            dtype = results.dtype
            if along is None:
                return pandas.Series(results[0], self.columns, dtype)
            return pandas.DataFrame(results.T, self.columns, pandas.Index(along, name=name), dtype)
        if along is not None:
            return np.ascontiguousarray(results.T).reshape(*self.shape, len(along))
        return results[0].reshape(self.shape) if self.shape else results.item(0)

    def _for_polars(self, results: Array, along: Sequence[Any] | None) -> Result:
        polars = sys.modules["polars"]

        def column(values: Array) -> Result:
            is_text = values.dtype == object
            return (
                polars.Series(values.tolist(), dtype=polars.String)
                if is_text
                else polars.Series(values)
            )

        if self.columns is not None:
            return polars.DataFrame(dict(zip(self.columns, map(column, results.T), strict=True)))
        if along is None:
            return column(results[0])
        return polars.DataFrame(dict(zip(map(str, along), map(column, results), strict=True)))

    def square(self, matrix: Floats) -> Result:
        """Label a matrix that has a row and a column for each sequence."""
        if self.library == "pandas":
            return sys.modules["pandas"].DataFrame(matrix, self.columns, self.columns)
        return self.arrange(matrix, range(len(matrix))) if self.library else matrix
