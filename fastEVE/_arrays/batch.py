"""The one place where users' arrays, lists and DataFrames become batches."""

import sys
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index
from numpy.typing import ArrayLike

from .._checks import whole_number
from .._sums.sequences import Sequences
from .._typing import Axis, Data, Integer
from .array_likes import (
    check_type,
    has_lazy_mask,
    is_a,
    is_arrow_number,
    is_nested,
    is_ragged_awkward,
    of_flat_list,
    opened,
    readable,
    rounds,
    skips_missing,
)
from .nan_policy import warn
from .output_shape import OutputShape


@dataclass(frozen=True)
class Batch:
    """A user's input, ready for the kernels."""

    sequences: Sequences
    output_shape: OutputShape
    length: int | None  # Of the axis; a ragged batch has none.
    library_omits_nan: bool
    positions: Any = None  # A DataFrame's labels along the axis, if it has any.

    def require(self, shortest: int, what: str) -> None:
        """Refuse an axis that is too short."""
        if self.length is not None:
            require_length(
                self.length,
                () if self.output_shape.library else self.output_shape.shape,
                shortest,
                what,
            )


def require_length(length: int, others: tuple[int, ...], shortest: int, what: str) -> None:
    """Refuse an axis that is too short, suggesting the first of the others if that would do."""
    if length < shortest:
        hint = ""
        if others and others[0] >= shortest:
            hint = "; if the sequences run along another axis, name it, as in axis=0"
        raise ValueError(
            f"the sequence is too short: {what} needs at least {shortest} values, and the axis "
            f"has {length}{hint}"
        )


def one_axis(axis: Axis) -> Integer | str:
    """Unpack a tuple of one axis, as xarray passes."""
    if isinstance(axis, tuple) and len(axis) != 1:
        raise TypeError(f"axis must be one axis, along which the values are in order, not {axis}")
    return axis[0] if isinstance(axis, tuple) else axis


def axis_last(array: Any, axis: Axis) -> Any:
    """Move the sequences' axis to the end."""
    if array.ndim == 0:
        raise ValueError("the input must be a sequence of values, not a single number")
    axis = normalize_axis_index(whole_number("axis", one_axis(axis), -64), array.ndim)
    return array.transpose([*range(axis), *range(axis + 1, array.ndim), axis])


def _is_numeric(frame: Any, place: int, dtype: Any) -> bool:
    """Tell whether a column of pandas holds numbers. Databases give theirs as decimals."""
    if hasattr(dtype, "pyarrow_dtype"):
        return is_arrow_number(dtype.pyarrow_dtype)
    if not isinstance(dtype, np.dtype) or dtype.kind != "O":
        return dtype.kind in "fiuc"
    kind = sys.modules["pandas"].api.types.infer_dtype(frame.iloc[:, place])
    if kind in ("floating", "integer", "mixed-integer-float"):
        name = frame.columns[place]
        warn(f"the column {name!r} is left out, since its numbers are objects; convert it to float")
    return bool(kind == "decimal")


def numeric_columns(frame: Any) -> tuple[OutputShape, list[Any]] | None:
    """Return a DataFrame's numeric columns, or None for anything that is not a DataFrame."""
    if is_a(frame, "pandas", "DataFrame"):
        places = [i for i, dtype in enumerate(frame.dtypes) if _is_numeric(frame, i, dtype)]
        columns = [frame.iloc[:, i] for i in places]
        output_shape = OutputShape((len(places),), "pandas", frame.columns[places])
    elif is_a(frame, "polars", "DataFrame"):
        columns = [column for column in frame.get_columns() if column.dtype.is_numeric()]
        output_shape = OutputShape((len(columns),), "polars", [column.name for column in columns])
    elif is_a(frame, "pyarrow", "Table") or is_a(frame, "pyarrow", "RecordBatch"):
        columns = [column for column in frame.columns if is_arrow_number(column.type)]
        output_shape = OutputShape((len(columns),))
    else:
        return None
    if not columns:
        raise TypeError("the DataFrame has no numeric column; text and object columns are not read")
    return output_shape, columns


def _of_frame(frame: Any, output_shape: OutputShape, columns: list[Any], axis: Axis) -> Batch:
    """Take the columns as the sequences; or with axis=1 the rows, as pandas does."""
    index = frame.index if output_shape.library == "pandas" else None
    axis = one_axis(axis)
    axis = {"index": 0, "columns": 1}.get(axis, axis) if isinstance(axis, str) else axis
    if whole_number("axis", axis, -(2**63)) not in (-1, 0, 1):
        raise ValueError(
            f"axis of a DataFrame is 0 (down each column) or 1 (along each row), not {axis}"
        )
    if axis != 1:
        sequences = Sequences.from_list([readable(column) for column in columns])
        return Batch(sequences, output_shape, len(frame), True, index)
    rows = Sequences.from_array(readable(opened(columns).T))
    return Batch(
        rows,
        OutputShape((len(frame),), output_shape.library, index),
        len(columns),
        True,
        output_shape.columns,
    )


def _with_offsets(x: Data, axis: Axis, offsets: ArrayLike | None) -> Batch:
    values = opened(x)
    bounds = np.asarray(offsets)
    if values.ndim != 1:
        raise ValueError(f"offsets need one flat array of values, not one of shape {values.shape}")
    if bounds.dtype.kind not in "iu" and bounds.size:
        raise TypeError(f"offsets must be integers, not {bounds.dtype}")
    if bounds.ndim != 1 or not bounds.size:
        raise ValueError("offsets must be flat, with one more entry than there are sequences")
    bounds = bounds.astype(np.int64)
    sequences = Sequences.from_ranges(readable(axis_last(values, axis)), bounds[:-1], bounds[1:])
    # Masked long integers are copied to floats, so each sequence needs its own origin.
    is_masked = type(values) is not np.ndarray
    if is_masked and len(sequences) and rounds(values):
        sequences = Sequences.from_list([readable(values[a:b]) for a, b in pairwise(bounds)])
    outside = len(values) - int(bounds[-1] - bounds[0])
    if outside:  # This is no error, since a sliced Arrow array has such offsets.
        warn(
            f"offsets run from {bounds[0]} to {bounds[-1]}, so {outside} of {len(values)} values "
            "are in no sequence; m sequences take m + 1 offsets, from 0 to the number of values"
        )
    return Batch(sequences, OutputShape((len(sequences),)), None, skips_missing(x))


def _of_array(x: Data, axis: Axis, library_omits_nan: bool) -> Batch:
    array = readable(axis_last(opened(x), axis))
    *shape, length = array.shape
    return Batch(Sequences.from_array(array), OutputShape(tuple(shape)), length, library_omits_nan)


def _is_filled_list(x: object) -> bool:
    return isinstance(x, list | tuple) and len(x) > 0


def as_batch(x: Data, axis: Axis, offsets: ArrayLike | None = None) -> Batch:
    """Recognise the kind of input."""
    if offsets is not None:
        return _with_offsets(x, axis, offsets)
    if type(x) is np.ndarray:
        return _of_array(x, axis, False)
    if found := numeric_columns(x):
        return _of_frame(x, *found, axis)
    if _is_filled_list(x) and not is_nested(x):
        return _of_array(of_flat_list(x), axis, False)  # That spares more looks at each member.
    skipped = skips_missing(x)
    if is_a(x, "awkward", "Array") and x.ndim == 2 and one_axis(axis) in (-1, 1):
        x = [[] if row is None else row for row in x] if is_ragged_awkward(x) else x
    if _is_filled_list(x) and (isinstance(x[0], list | tuple) or np.ndim(x[0])):
        x = [member if type(member) is np.ndarray else opened(member) for member in x]
        is_along_rows = whole_number("axis", one_axis(axis), -64) in (-1, 1)
        if is_along_rows and all(member.ndim == 1 for member in x):
            return Batch(
                Sequences.from_list(list(map(readable, x))), OutputShape((len(x),)), None, skipped
            )
    return _of_array(x, axis, skipped)


def is_lazy(x: Data) -> bool:
    """Tell a Dask array, of whichever of Dask's classes."""
    return hasattr(x, "__dask_graph__") and type(x).__name__ == "Array"


def refuse_lazy(x: Data, function: str) -> None:
    if is_lazy(x):
        raise TypeError(
            f"{function} takes no Dask array: use var or std, feed its blocks to an Accumulator, "
            "or compute it first"
        )


def lazy_input(
    x: Data, axis: Axis, offsets: ArrayLike | None, shortest: int, what: str
) -> tuple[Any, bool]:
    """Check a Dask array; return it with the sequences last, and whether it is masked."""
    if offsets is not None:
        raise ValueError("offsets do not apply to a Dask array; compute it first")
    check_type(x.dtype)
    x = axis_last(x, axis)
    require_length(x.shape[-1], x.shape[:-1], shortest, what)  # An unknown length, NaN, passes.
    return x, has_lazy_mask(x)
