"""Array-likes as NumPy arrays that the kernels can read, with NaN for whatever is missing."""

import sys
from decimal import Decimal
from itertools import zip_longest
from numbers import Real
from typing import Any

import numpy as np

from .._arrow import decoded
from .._kernels.convert import TYPES
from .._kernels.source import EXACT
from .._typing import Array, Data, DType

_REFUSED = {
    "c": "complex",
    "U": "text",
    "S": "text",
    "T": "text",
    "O": "object",
    "M": "datetime",
    "m": "timedelta",
}
_SKIPPING = (
    ("pandas", "Series"),
    ("polars", "Series"),
    ("xarray", "DataArray"),
    ("netCDF4", "Variable"),
)


def is_a(value: object, module: str, name: str) -> bool:
    """Test for another library's class without importing the library."""
    kind = getattr(sys.modules.get(module), name, None)
    return kind is not None and isinstance(value, kind)


def check_type(dtype: DType) -> None:
    """Refuse, by name, what is not a real number."""
    if dtype.kind not in "fiub":
        kind = _REFUSED.get(dtype.kind, "structured")
        raise TypeError(
            f"the values must be real numbers, not {kind} (dtype {dtype}); convert them to float, "
            "with NaN for gaps"
        )


def is_nested(values: Data) -> bool:
    """Tell whether a list holds more than plain numbers: sequences, or masked entries."""
    return isinstance(values, list | tuple) and any(
        hasattr(kind, "__len__") and not issubclass(kind, str | bytes | np.generic)
        for kind in set(map(type, values))
    )


def mask_of(values: Data) -> Any:
    """Return the mask of an array of any library, true where a value is to be left out; or None.

    Near misses: pandas' method of that name, a coordinate of xarray's, netCDF's switch, and
    Awkward's indexer.
    """
    if is_a(values, "xarray", "DataArray"):
        return None
    mask: Any = getattr(values, "mask", None)
    is_holder = not hasattr(values, "__array__") and hasattr(values, "data")
    if isinstance(mask, bool | np.bool_) and (is_holder or isinstance(values, np.ndarray)):
        return mask  # One for all values.
    if not (isinstance(mask, list | tuple) or (hasattr(mask, "dtype") and np.ndim(mask))):
        return None
    shape = np.shape(values.data if is_holder else values)
    sizes = zip_longest(np.shape(mask)[::-1], shape[::-1], fillvalue=1)
    return mask if all(own in (1, size) for own, size in sizes) else None


def has_lazy_mask(values: Data) -> bool:
    """Tell a Dask array whose chunks have masks."""
    return mask_of(getattr(values, "_meta", None)) is not None


def _under_mask(values: Data, mask: Any) -> Array:
    """Return another library's masked array as NumPy's, or as a plain one if nothing is masked."""
    data = np.asarray(values if hasattr(values, "__array__") else values.data)
    check_type(data.dtype)
    if not np.any(mask):
        return data
    return np.ma.MaskedArray(data, np.broadcast_to(np.asarray(mask, bool), data.shape))


def skips_missing(values: Data) -> bool:
    """Tell whether the values' own library would have left missing ones out unasked."""
    if type(values) is np.ndarray:
        return False
    if isinstance(values, list | tuple):
        return is_nested(values) and any(map(skips_missing, values))
    masked = mask_of(values) is not None or has_lazy_mask(values)
    return masked or any(is_a(values, *kind) for kind in _SKIPPING)


def _stacked(members: list[Array]) -> Array:
    if len({member.shape for member in members}) > 1:
        raise ValueError(
            "a ragged batch is a list of one-dimensional arrays, and has no other axis"
        )
    if not any(is_a(member, "numpy.ma", "MaskedArray") for member in members):
        return np.stack(members)
    # NumPy's `masked` is a float, but must not make floats of the integers beside it.
    dtype = np.result_type(*[m for m in members if m is not np.ma.masked] or members)
    stacked: Array = np.ma.stack([np.ma.asarray(member).astype(dtype) for member in members])
    return stacked


def _of_polars(series: Any) -> Array:
    polars = sys.modules["polars"]
    if series.dtype.is_integer() and "128" in str(series.dtype):
        narrow = series.cast(polars.Int64, strict=False)
        series = narrow if narrow.null_count() == series.null_count() else series.cast(float)
    if series.dtype.is_decimal() or series.dtype == polars.Null:
        series = series.cast(float)
    has_no_nan = series.dtype.is_integer() or series.dtype == polars.Boolean
    if has_no_nan and series.null_count():
        filled = series.fill_null(strategy="zero")
        return np.ma.MaskedArray(filled.to_numpy(), series.is_null().to_numpy())
    array: Array = series.to_numpy()
    return array


def of_flat_list(values: Data) -> Array:
    """Convert a list of numbers, in which None is missing. Anything else stays as objects."""
    array = np.asarray(values)
    if array.dtype.kind != "O" or array.ndim != 1:
        return array
    is_missing = np.array(
        [value is None or type(value).__name__ == "NAType" for value in array], bool
    )
    present = array[~is_missing].tolist()
    if not all(issubclass(kind, Real | Decimal | np.bool_) for kind in set(map(type, present))):
        return array
    numbers = np.array([float(x) if isinstance(x, Decimal) else x for x in present])
    filled = np.zeros(len(array), numbers.dtype)
    filled[~is_missing] = numbers
    return np.ma.MaskedArray(filled, is_missing) if is_missing.any() else filled


def is_arrow_number(kind: Any) -> bool:
    types = sys.modules["pyarrow"].types
    kind = kind.value_type if types.is_dictionary(kind) else kind
    return bool(types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind))


def _of_arrow(column: Any) -> Array:
    """Arrow's own conversion gives the nulls of a chunked dictionary its last entry."""
    types, column = sys.modules["pyarrow"].types, decoded(column)
    if types.is_decimal(column.type):
        column = column.cast("float64")
    if column.null_count and types.is_integer(column.type):
        return np.ma.MaskedArray(np.asarray(column.fill_null(0)), np.asarray(column.is_null()))
    return np.asarray(column)


def is_ragged_awkward(array: Any) -> bool:
    lengths = sys.modules["awkward"].num(array).to_list()
    return None in lengths or len(set(lengths)) > 1


def _of_pandas(series: Any) -> Array:
    dtype = series.dtype
    if hasattr(dtype, "pyarrow_dtype") and is_arrow_number(dtype.pyarrow_dtype):
        return _of_arrow(series.array.__arrow_array__())
    if dtype.kind == "O" and sys.modules["pandas"].api.types.infer_dtype(series) == "decimal":
        return of_flat_list(series.to_numpy(object, na_value=None))
    if isinstance(dtype, np.dtype):
        array: Array = series.values
        return array
    if dtype.kind in "fiub" and series.hasnans:
        plain = getattr(dtype, "numpy_dtype", np.float64)
        filled = series.to_numpy(plain, na_value=np.zeros((), plain).item())
        return np.ma.MaskedArray(filled, series.isna().to_numpy())
    return np.asarray(series)


def opened(values: Data) -> Array:
    """Return real numbers as an array, in place where possible, and masked where any is null."""
    if type(values) is np.ndarray:
        array = values
    elif is_a(values, "pandas", "Series"):
        array = _of_pandas(values)
    elif is_a(values, "polars", "Series"):
        array = _of_polars(values)
    elif is_a(values, "pyarrow", "Array") or is_a(values, "pyarrow", "ChunkedArray"):
        array = _of_arrow(values)
    elif is_a(values, "awkward", "Array"):
        array = opened(values.to_numpy())
    elif is_a(values, "numpy.ma", "MaskedArray") and np.ma.is_masked(values):
        array = values
    elif (mask := mask_of(values)) is not None:
        array = _under_mask(values, mask)
    elif has_lazy_mask(values):
        array = opened(values.compute())
    elif is_nested(values):
        array = _stacked([opened(member) for member in values])
    elif isinstance(values, list | tuple):
        array = of_flat_list(values)
    else:  # What a netCDF variable turns into has a mask, for its fill values.
        array = np.asanyarray(values)
        if not (is_a(array, "numpy.ma", "MaskedArray") and np.ma.is_masked(array)):
            array = np.asarray(array)
    if array.dtype.kind == "O" and array.ndim == 0:
        raise TypeError(
            f"the input must be an array or a list, not a {type(values).__name__} object"
        )
    check_type(array.dtype)
    return array


def rounds(array: Array) -> bool:
    """Tell whether an opened array has integers that float64 would round."""
    wide = array.dtype.kind in "iu" and array.itemsize == 8 and array.size
    return bool(wide and (array.max() > EXACT or array.min() < -EXACT))


def _from_the_first(array: Any) -> Array:
    """Measure masked integers from each sequence's first, by halves, as the kernels do others."""
    first = np.take_along_axis(array.data, array.mask.argmin(axis=-1, keepdims=True), -1)
    high, low = (
        part(array.data).astype(np.int64) - part(first).astype(np.int64)
        for part in (lambda bits: bits >> 32, lambda bits: bits & (2**32 - 1))
    )
    return np.ma.MaskedArray(high * 2.0**32 + low, array.mask)


def readable(values: Data) -> Array:
    """Return sequences, along the last axis, as the kernels read them: with NaN for missing.

    Masks, nulls and rare floats need a copy.
    """
    if type(values) is np.ndarray and values.dtype in TYPES:
        return values
    array: Any = opened(values)
    if type(array) is not np.ndarray:
        masked: Any = _from_the_first(array) if array.ndim and rounds(array) else array
        array = np.asarray(masked.astype(np.float64).filled(np.nan))
    found: Array = array if array.dtype in TYPES else array.astype(np.float64)
    return found


def readable_chunk(values: Data) -> Array:
    """Do the same for part of a sequence, which has no origin to measure large integers from."""
    array = opened(values)
    if rounds(array):
        raise ValueError(
            "integers beyond 2**53 would be rounded in a stream; subtract a constant first"
        )
    return readable(array)
