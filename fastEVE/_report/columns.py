"""The columns of an estimate. A new column is a new entry in one of the tables here."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

from .._estimators.curve import MEAN_TERMS
from .._estimators.estimates import estimate
from .._estimators.estimator import Estimator
from .._estimators.findings import Situation
from .._estimators.intervals import interval
from .._estimators.measurements import Measurements
from .._estimators.model_names import model_names
from .._estimators.notes import notes_of
from .._sums.lag_sums import LagSums
from .._typing import Array, Floats

HIDDEN = "(fasteve) "  # Starts the name of a column that plots and flags use, and users never see.


class RowResults(NamedTuple):
    """What is known of some rows. Arrays are [row], or [K given, row]."""

    results: Array
    acf: Floats
    sums: LagSums
    statistics: Array


class Column(NamedTuple):
    dtype: type[pl.DataType]
    values: Callable[[RowResults], Array]  # NaN is no value.


def _sd(rows: RowResults) -> Floats:
    n = rows.sums.n + rows.results["left_out"]
    sd = np.sqrt(rows.statistics["squares"] / np.where(n > 1, n - 1, np.nan))
    return np.where(np.isinf(sd), np.nan, sd)


ESTIMATES = {
    "n": Column(pl.Int64, lambda rows: rows.sums.n),
    "missing": Column(pl.Int64, lambda rows: rows.sums.missing),
    "outliers": Column(pl.Int64, lambda rows: rows.sums.outliers),
    "K": Column(pl.Int64, lambda rows: rows.results["K"]),
    "sigma": Column(pl.Float64, lambda rows: np.sqrt(rows.results["variance"])),
    "ci_low": Column(pl.Float64, lambda rows: interval(rows.results)[0]),
    "ci_high": Column(pl.Float64, lambda rows: interval(rows.results)[1]),
    "p_value": Column(pl.Float64, lambda rows: rows.results["p_value"]),
    "sd": Column(pl.Float64, _sd),
}
# These follow `note` and `file`, under --memory.
WITH_MEMORY = {
    "memory": Column(pl.Int64, lambda rows: rows.results["memory"]),
    "acf1": Column(pl.Float64, lambda rows: rows.acf[..., 1]),
    "long_run_sigma": Column(pl.Float64, lambda rows: np.sqrt(rows.results["long_run"])),
}
# And this follows them, under --method auto.
WITH_MODEL = {"model": Column(pl.String, lambda rows: model_names(rows.results))}
ADDED = WITH_MEMORY | WITH_MODEL
# What a drawn curve needs.
PLOTTED = (
    "variance",
    *MEAN_TERMS,
    "K",
    "memory",
    "own_bands",
    "decay",
)


def added_columns(estimator: Estimator) -> dict[str, Column]:
    if estimator.options.method == "auto":
        return ADDED
    return WITH_MEMORY if estimator.options.memory else {}


def _series(name: str, values: Array, dtype: type[pl.DataType]) -> pl.Series:
    if dtype == pl.String:
        return pl.Series(name, values.tolist(), dtype)
    return pl.Series(name, values, nan_to_null=True).cast(dtype)


def _by_line(values: Array, shape: tuple[int, ...]) -> Array:
    """Put the lines of each row together: one for each K."""
    return np.broadcast_to(values, shape).swapaxes(0, 1).reshape(-1, *shape[2:])


@np.errstate(all="ignore")
def estimate_columns(
    estimator: Estimator,
    measured: Measurements,
    threads: int,
    situation: Situation,
    *,
    curves: bool = False,
) -> tuple[dict[str, pl.Series], Array]:
    """Return the columns and the notes, with a line for each K within each row."""
    assert measured.statistics is not None
    estimates = estimate(estimator, measured, threads)
    rows = RowResults(*estimates, measured.statistics)
    shape = rows.results.shape
    columns = {
        name: _series(name, _by_line(column.values(rows), shape), column.dtype)
        for name, column in (ESTIMATES | added_columns(estimator)).items()
    }
    if curves:
        T = rows.sums.T[:, : estimator.options.lags]
        n = rows.sums.n[:, None]
        seen = estimator.limits.shown(rows.sums.shortest_n[:, None])
        drawn = {
            "Y": np.where(np.arange(1, T.shape[1] + 1) <= seen, T / (2 * n), np.nan)[None],
            "acf": rows.acf,
            "curve": np.stack([rows.results[name] for name in PLOTTED], axis=-1),
        }
        for name, values in drawn.items():
            lines = pl.Series(HIDDEN + name, _by_line(values, (*shape, values.shape[2])))
            columns[lines.name] = lines.arr.to_list()
    return columns, _by_line(
        notes_of(estimator, situation, estimates, rows.statistics),
        shape,
    )


def visible(table: pl.DataFrame) -> pl.DataFrame:
    return pl.DataFrame([column for column in table if not column.name.startswith(HIDDEN)])
