"""The columns of an estimate. A new column is a new entry in one of the tables here."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from .._estimators.estimator import Estimator
from .._estimators.intervals import infer, interval
from .._estimators.measurements import Measurements, estimates_of
from .._estimators.notes import notes_of
from .._sums.lag_sums import LagSums
from .._typing import Array, Floats

HIDDEN = "(fasteve) "  # Starts the name of a column that plots and flags use, and users never see.


class Found(NamedTuple):
    """What is known of some rows. Arrays are [row], or [K given, row]."""

    sums: LagSums
    survey: Array
    variance: Floats
    curves: Array
    acf: Floats
    findings: Array


class Column(NamedTuple):
    dtype: Any
    values: Callable[[Found], Array]  # NaN is no value.


def _sd(found: Found) -> Floats:
    sd = np.sqrt(found.survey["squares"] / np.where(found.sums.n > 1, found.sums.n - 1, np.nan))
    return np.where(np.isinf(sd), np.nan, sd)


ESTIMATES = {
    "n": Column(pl.Int64, lambda found: found.sums.n),
    "missing": Column(pl.Int64, lambda found: found.sums.missing),
    "outliers": Column(pl.Int64, lambda found: found.sums.outliers),
    "K": Column(pl.Int64, lambda found: found.curves["K"]),
    "sigma": Column(pl.Float64, lambda found: np.sqrt(found.variance)),
    "ci_low": Column(
        pl.Float64, lambda found: interval(found.variance, found.findings["stderr"])[0]
    ),
    "ci_high": Column(
        pl.Float64, lambda found: interval(found.variance, found.findings["stderr"])[1]
    ),
    "p_value": Column(pl.Float64, lambda found: found.findings["p_value"]),
    "sd": Column(pl.Float64, _sd),
}
# These follow `note` and `file`, under --memory.
WITH_MEMORY = {
    "memory": Column(pl.Int64, lambda found: found.curves["memory"]),
    "acf1": Column(pl.Float64, lambda found: found.acf[..., 1]),
    "long_run_sigma": Column(pl.Float64, lambda found: np.sqrt(found.curves["long_run"])),
}
PLOTTED = ("variance", "slope", "curvature", "K", "memory")  # The fields of a curve that is drawn.


def _by_line(values: Array, shape: tuple[int, ...]) -> Array:
    """Put the lines of each row together: one for each K."""
    return np.broadcast_to(values, shape).swapaxes(0, 1).reshape(-1, *shape[2:])


@np.errstate(all="ignore")
def estimate_columns(
    estimator: Estimator, rows: Measurements, threads: int, *, curves: bool = False
) -> tuple[dict[str, pl.Series], Array]:
    """Return the columns and the notes, with a line for each K within each row."""
    assert rows.survey is not None
    estimates = estimates_of(estimator, rows, threads)
    found = Found(estimates.sums, rows.survey, estimates.variance, *infer(estimates, threads))
    shape = found.variance.shape
    columns = {
        name: pl.Series(name, _by_line(column.values(found), shape), nan_to_null=True).cast(
            column.dtype
        )
        for name, column in (ESTIMATES | (WITH_MEMORY if estimator.memory else {})).items()
    }
    if curves:
        T, n = found.sums.T[:, : estimator.lags], found.sums.n[:, None]
        drawn = {
            "Y": np.where(2 * np.arange(1, T.shape[1] + 1) <= n, T / (2 * n), np.nan)[None],
            "acf": found.acf,
            "curve": np.stack([found.curves[name] for name in PLOTTED], axis=-1),
        }
        for name, values in drawn.items():
            lines = pl.Series(HIDDEN + name, _by_line(values, (*shape, values.shape[2])))
            columns[lines.name] = lines.arr.to_list()
    return columns, _by_line(notes_of(estimates, found.findings, rows.survey), shape)


def visible(table: pl.DataFrame) -> pl.DataFrame:
    return pl.DataFrame([column for column in table if not column.name.startswith(HIDDEN)])
