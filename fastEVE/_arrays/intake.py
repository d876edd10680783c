"""Users' arrays, lists and DataFrames as batches, and results in the form that they came in."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from .._checks import whole_number
from .._sums.sequences import Sequences
from .._typing import Array
from .containers import check_type, is_a, readable, skips_missing
from .screening import warn


@dataclass(frozen=True)
class Form:
    """The shape of a batch, or its labels and the library that they came from."""

    shape: tuple[int, ...]
    library: str | None = None
    columns: Any = None

    def arrange(self, results: Array, along: Sequence[Any] | None = None, name: str = "K") -> Any:
        """Shape `results[j, sequence]`. `along` labels j; without it there is one j and no axis."""
        if self.library == "polars":
            return sys.modules["polars"].DataFrame(dict(zip(self.columns, results.T, strict=True)))
        if self.library == "pandas":
            pandas = sys.modules["pandas"]
            if along is None:
                return pandas.Series(results[0], index=self.columns)
            return pandas.DataFrame(results.T, self.columns, pandas.Index(along, name=name))
        if along is not None:
            return np.ascontiguousarray(results.T).reshape(*self.shape, len(along))
        return results[0].reshape(self.shape) if self.shape else results[0, 0].item()


@dataclass(frozen=True)
class Batch:
    """A user's input, ready for the kernels."""

    sequences: Sequences
    form: Form
    length: int | None  # Of the axis; a ragged batch has none.
    skipped_elsewhere: bool

    def require(self, shortest: int, what: str) -> None:
        """Refuse an axis that is too short."""
        if self.length is not None:
            require_length(
                self.length, () if self.form.library else self.form.shape, shortest, what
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


def axis_last(array: Any, axis: Any) -> Any:
    """Move the sequences' axis to the end."""
    if array.ndim == 0:
        raise ValueError("the input must be a sequence of values, not a single number")
    axis = normalize_axis_index(whole_number("axis", axis, -64), array.ndim)
    return array.transpose([*range(axis), *range(axis + 1, array.ndim), axis])


def numeric_columns(frame: Any) -> tuple[Form, list[Array]] | None:
    """Return a DataFrame's numeric columns, or None for anything that is not a DataFrame."""
    if is_a(frame, "pandas", "DataFrame"):
        places = [i for i, dtype in enumerate(frame.dtypes) if dtype.kind in "fiuc"]
        columns = [frame.iloc[:, i] for i in places]
        form = Form((len(places),), "pandas", frame.columns[places])
    elif is_a(frame, "polars", "DataFrame"):
        columns = [column for column in frame.get_columns() if column.dtype.is_numeric()]
        form = Form((len(columns),), "polars", [column.name for column in columns])
    else:
        return None
    if not columns:
        raise TypeError("the DataFrame has no numeric column; text and object columns are not read")
    return form, [readable(column) for column in columns]


def _with_offsets(x: Any, axis: Any, offsets: Any) -> Batch:
    values, bounds = readable(x), np.asarray(offsets)
    if values.ndim != 1:
        raise ValueError(f"offsets need one flat array of values, not one of shape {values.shape}")
    if bounds.dtype.kind not in "iu" and bounds.size:
        raise TypeError(f"offsets must be integers, not {bounds.dtype}")
    if bounds.ndim != 1 or not bounds.size:
        raise ValueError("offsets must be flat, with one more entry than there are sequences")
    bounds = bounds.astype(np.int64)
    sequences = Sequences.from_ranges(axis_last(values, axis), bounds[:-1], bounds[1:])
    if outside := len(values) - int(
        bounds[-1] - bounds[0]
    ):  # A sliced Arrow array has such offsets.
        warn(
            f"offsets run from {bounds[0]} to {bounds[-1]}, so {outside} of {len(values)} values "
            "are in "
            "no sequence; m sequences take m + 1 offsets, from 0 to the number of values"
        )
    return Batch(sequences, Form((len(sequences),)), None, skips_missing(x))


def as_batch(x: Any, axis: Any, offsets: Any = None) -> Batch:
    """Recognise the kind of input."""
    if offsets is not None:
        return _with_offsets(x, axis, offsets)
    if found := numeric_columns(x):
        return Batch(Sequences.from_list(found[1]), found[0], len(x), True)
    if isinstance(x, list | tuple) and x and (isinstance(x[0], list | tuple) or np.ndim(x[0])):
        members, skipped = [readable(member) for member in x], any(map(skips_missing, x))
        if all(member.ndim == 1 for member in members) and whole_number("axis", axis, -64) in (
            -1,
            1,
        ):
            return Batch(Sequences.from_list(members), Form((len(x),)), None, skipped)
        if len({member.shape for member in members}) > 1:
            raise ValueError(
                "a ragged batch is a list of one-dimensional arrays, and has no other axis"
            )
        array = np.stack(members)
    else:
        array, skipped = readable(x), skips_missing(x)
    array = axis_last(array, axis)
    return Batch(Sequences.from_array(array), Form(array.shape[:-1]), array.shape[-1], skipped)


def is_lazy(x: Any) -> bool:
    return is_a(x, "dask.array", "Array")


def lazy_input(x: Any, axis: int, offsets: Any, shortest: int, what: str) -> tuple[Any, bool]:
    """Check a Dask array; return it with the sequences last, and whether it is masked."""
    if offsets is not None:
        raise ValueError("offsets do not apply to a Dask array; compute it first")
    check_type(x.dtype)
    x = axis_last(x, axis)
    require_length(x.shape[-1], x.shape[:-1], shortest, what)  # An unknown length, NaN, passes.
    return x, is_a(x._meta, "numpy.ma", "MaskedArray")
