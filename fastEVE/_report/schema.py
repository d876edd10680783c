"""Results as Polars frames."""

from typing import Any

import polars as pl

_COUNTS, _REALS = ("n", "missing", "outliers", "K"), ("sigma", "ci_low", "ci_high", "p_value", "sd")
ESTIMATE_SCHEMA = {
    **dict.fromkeys(_COUNTS, pl.Int64),
    **dict.fromkeys(_REALS, pl.Float64),
    "note": pl.String,
    "file": pl.String,
}


def result_frame(keys: dict[str, pl.Series], columns: dict[str, Any], file: str) -> pl.DataFrame:
    """Join the columns that say which row it is to those of the estimates; NaN becomes null."""
    numbers = {
        name: pl.Series(columns[name], nan_to_null=True).cast(ESTIMATE_SCHEMA[name])
        for name in (*_COUNTS, *_REALS)
    }
    note = pl.Series(columns["note"].tolist(), dtype=pl.String)
    added = {
        name: pl.Series(columns[name], nan_to_null=True).cast(kind)
        for name, kind in (
            ("memory", pl.Int64),
            ("acf1", pl.Float64),
            ("long_run_sigma", pl.Float64),
        )
        if name in columns
    }
    files = pl.Series([file]).new_from_index(0, len(note))
    return pl.DataFrame({**keys, **numbers, "note": note, "file": files, **added})
