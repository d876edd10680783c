"""The fields of a line of `fasteve stream`, which are also the columns of `Streams.table`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays.fit_result import Fit
from .._typing import Array, Ints
from .options import StreamOptions

if TYPE_CHECKING:
    import polars as pl

FIELDS = ("seen", "n", "missing", "K", "variance", "sigma", "ci_low", "ci_high", "note")
MEMORY_FIELDS = ("memory", "acf1", "long_run_sigma")
COUNTS = ("seen", "n", "missing", "K", "memory", "outliers")  # NaN where there is none.
_WORDS = ("note", "model")


@np.errstate(invalid="ignore")
def line_fields(options: StreamOptions, seen: Ints, fit: Fit) -> dict[str, Array]:
    """Return an array for each field. The sigma of a negative variance is NaN."""
    own = options.estimator.options
    values = (seen, fit.n, fit.missing, fit.K, fit.variance, np.sqrt(fit.variance), *fit.ci())
    fields = dict(zip(FIELDS, (*values, fit.note), strict=True))
    if own.correlated:
        further = (fit.memory, fit.acf[..., 1], np.sqrt(fit.long_run_variance))
        fields |= zip(MEMORY_FIELDS, further, strict=True)
    if own.method == "auto":
        fields["model"] = fit.model
    if options.drops:
        fields["outliers"] = fit.outliers
    return {name: np.asarray(values) for name, values in fields.items()}


def _key_column(keys: list[Any]) -> "pl.Series":
    import polars as pl

    types = set(map(type, keys)) - {type(None)}
    if types <= {str}:
        return pl.Series("key", keys, pl.String)
    if types == {int}:
        least, greatest = min(keys), max(keys)
        for dtype, start in ((pl.Int64, -(2**63)), (pl.UInt64, 0)):
            if start <= least and greatest < start + 2**64:
                return pl.Series("key", keys, dtype)
    if types == {tuple} and all(isinstance(part, str | None) for key in keys for part in key):
        return pl.Series("key", [list(key) for key in keys], pl.List(pl.String))
    return pl.Series("key", keys, pl.Object)


def as_table(keys: list[Any], fields: dict[str, Array]) -> "pl.DataFrame":
    """Return a row for each key; or for each key and K, if a list of K was given."""
    import polars as pl

    Ks = fields["variance"].shape[1] if fields["variance"].ndim == 2 else 1
    columns = [_key_column([key for key in keys for _ in range(Ks)])]
    for name, values in fields.items():
        flat = values.ravel() if values.ndim == 2 else values.repeat(Ks)
        if name in _WORDS:
            columns.append(pl.Series(name, flat.tolist(), pl.String))
        else:
            column = pl.Series(name, flat, nan_to_null=True)
            columns.append(column.cast(pl.Int64) if name in COUNTS else column)
    return pl.DataFrame(columns)
