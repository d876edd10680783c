"""The columns that the commands print for each sequence."""

import numpy as np

from .._estimators.choices import Estimator
from .._estimators.inference import infer, interval
from .._estimators.measuring import Measured, estimates_of, measure
from .._estimators.notes import notes_of
from .._estimators.outliers import without_spikes
from .._sums.sequences import Sequences
from .._typing import Array


def measure_rows(estimator: Estimator, sequences: Sequences, threads: int, drop: bool) -> Measured:
    """Read the values, leaving out missing ones and, with `drop`, spikes."""
    sequences = without_spikes(sequences, threads) if drop else sequences
    return measure(estimator, sequences, threads, moments=True)


@np.errstate(all="ignore")
def columns(estimator: Estimator, rows: Measured) -> dict[str, Array]:
    """Return the table's columns, with a line for each K within each row; NaN is no value."""
    found, n = estimates_of(estimator, rows), rows.sums.n
    curves, acf, findings = infer(found)
    assert rows.survey is not None
    low, high = interval(found.variance, findings["stderr"])
    sd = np.sqrt(rows.survey["squares"] / np.where(n > 1, n - 1, np.nan))
    table = {
        "n": n,
        "missing": rows.sums.missing,
        "outliers": rows.sums.outliers,
        "K": curves["K"],
        "sigma": np.sqrt(found.variance),
        "ci_low": low,
        "ci_high": high,
        "p_value": findings["p_value"],
        "sd": np.where(np.isinf(sd), np.nan, sd),
        "note": notes_of(found, findings, rows.survey),
    }
    if estimator.memory:
        table |= {
            "memory": curves["memory"],
            "acf1": acf[..., 1],
            "long_run_sigma": np.sqrt(curves["long_run"]),
        }
    return {name: np.broadcast_to(column, curves.shape).T.ravel() for name, column in table.items()}
