"""The types that annotations share."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
DType = np.dtype[Any]

Rows = slice | Ints | list[int]  # Some sequences of a batch.
PerSequence = float | Floats  # One number for all the sequences, or one for each.

# What users hand in and get back. Their types follow the library that the user works with, so
# these names say to a reader what mypy cannot be told.
Data: TypeAlias = Any  # An array, a list of sequences, a Series, a DataFrame or a Dask array.
Result: TypeAlias = Any  # A number for one sequence; else an array, a Series or a DataFrame.
Json: TypeAlias = Any  # Whatever `json.loads` returns.
