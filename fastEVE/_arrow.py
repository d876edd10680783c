"""Arrow's dictionary columns, which hold each distinct value once and a code for each row."""

from typing import Any


def decoded(column: Any) -> Any:
    """Return such a column of pandas or of Arrow as its values, and anything else as it is."""
    if hasattr(column, "dtype"):
        kind: Any = getattr(column.dtype, "pyarrow_dtype", None)
        is_coded = hasattr(kind, "index_type")
        return column.astype(type(column.dtype)(kind.value_type)) if is_coded else column
    kind = getattr(column, "type", None)
    return column.cast(kind.value_type) if hasattr(kind, "index_type") else column
