"""Array-likes as NumPy arrays that the kernels can read, with NaN for whatever is missing."""

import sys
from typing import Any

import numpy as np

from .._kernels.convert import KINDS
from .._typing import Array

_REFUSED = {
    "c": "complex",
    "U": "text",
    "S": "text",
    "T": "text",
    "O": "object",
    "M": "datetime",
    "m": "timedelta",
}


def is_a(value: Any, module: str, name: str) -> bool:
    """Test for another library's class without importing the library."""
    kind = getattr(sys.modules.get(module), name, None)
    return kind is not None and isinstance(value, kind)


def check_type(dtype: np.dtype[Any]) -> None:
    """Refuse, by name, what is not a real number."""
    if dtype.kind not in "fiub":
        kind = _REFUSED.get(dtype.kind, "structured")
        raise TypeError(
            f"the values must be real numbers, not {kind} (dtype {dtype}); convert them to float, "
            "with NaN for gaps"
        )


def skips_missing(values: Any) -> bool:
    """Tell whether the values' own library would have left missing ones out unasked."""
    if type(values) is np.ndarray:
        return False
    kinds = (
        ("numpy.ma", "MaskedArray"),
        ("pandas", "Series"),
        ("polars", "Series"),
        ("xarray", "DataArray"),
    )
    return any(is_a(values, *kind) for kind in kinds)


def readable(values: Any) -> Array:
    """Return the values in place where possible; masks, nulls and rare floats need a copy."""
    if type(values) is np.ndarray and values.dtype in KINDS:
        return values
    if is_a(values, "numpy.ma", "MaskedArray") and np.ma.is_masked(values):
        check_type(values.dtype)
        values = values.astype(np.float64).filled(np.nan)
    elif is_a(values, "pandas", "Series") and not isinstance(values.dtype, np.dtype):
        if values.dtype.kind in "fiub" and values.hasnans:
            values = values.to_numpy(np.float64, na_value=np.nan)
    elif is_a(values, "polars", "Series"):
        if values.dtype.is_decimal() or (
            values.null_count() and values.dtype.to_python() in (bool, type(None))
        ):
            values = values.cast(float)
        values = values.to_numpy()
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError("the input is no array, and no list of one-dimensional arrays") from None
    if array.dtype.kind == "O" and array.ndim == 0:
        raise TypeError(
            f"the input must be an array or a list, not a {type(values).__name__} object"
        )
    check_type(array.dtype)
    return array if array.dtype in KINDS else array.astype(np.float64)
