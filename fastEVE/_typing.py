"""The types that annotations share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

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

# Users' arguments, which may be NumPy's scalars.
Integer = int | np.integer[Any]
Real = float | np.floating[Any] | np.integer[Any]
Flag = bool | np.bool_
Axis: TypeAlias = Integer | str | tuple[Integer]

# The inputs whose type shows the form of the result. An array of unknown dimensions fits both, and
# so gives Any.
OneSequence = Sequence[Real | np.bool_] | np.ndarray[tuple[int], Any]
SeveralSequences = Sequence[Sequence[Any] | Array] | np.ndarray[tuple[int, int], Any]

# Any other input, and its result, whose types follow the library that the user works with.
Data: TypeAlias = Any  # An array, a list of sequences, a Series, a DataFrame or a Dask array.
Result: TypeAlias = Any  # A number for one sequence; else an array, a Series or a DataFrame.
Json: TypeAlias = Any  # Whatever `json.loads` returns.

# The fields of a result: a float, an int and text for one sequence, or else arrays of them.
if TYPE_CHECKING:  # Before Python 3.13, only this TypeVar takes a default.
    from typing_extensions import TypeVar

    Value = TypeVar("Value", covariant=True, default=Any)
    Count = TypeVar("Count", covariant=True, default=Any)
    Words = TypeVar("Words", covariant=True, default=Any)
else:
    from typing import TypeVar

    Value, Count, Words = map(TypeVar, ("Value", "Count", "Words"))
