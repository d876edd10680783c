"""The commonest calls, on one plain array: the same kernels and bits, with little around them.

Any doubt about an argument or a result takes the long way, which has the messages.
"""

import math
from typing import Any

import numpy as np

from .._estimators.adaptive import RULE_CODES, fit_lines
from .._estimators.curve import CURVE
from .._estimators.eve import complete_lines, weigh_array, weigh_rows
from .._estimators.intervals import FINDING, Traits, infer_rows
from .._estimators.notes import needs_note
from .._estimators.weights import ols_weights
from .._kernels.convert import NATIVE_KINDS
from .._kernels.direct import sum_pieces
from .._kernels.single_array import address_of
from .._kernels.source import USED
from .._kernels.value_statistics import SURVEY, survey_rows
from .._option_values import NAN_POLICIES
from .._sums.batch import CROSSOVER
from .._sums.schedule import longest_uncut
from .._typing import Array, Floats, Ints
from .array_likes import is_a
from .fit_result import Fit
from .output_shape import OutputShape

_DEFAULTS = (-1, "eve", "keep", 20)  # Of axis, method, outliers and max_K.
_NO_LIMIT = np.array([np.inf])
_AUTO_LAGS = 20
_TRAITS = {rule: tuple(Traits(True, bool(rule), False, False, False)) for rule in (None, "auto")}
_ONE = OutputShape(()).arrange


def plain_array(
    x: Any, K: Any, axis: Any, method: Any, nan_policy: Any, outliers: Any, threads: Any, max_K: Any
) -> Array | None:
    """Return the values of a call that may take a shortcut."""
    if type(x) is not np.ndarray and is_a(x, "pandas", "Series"):
        x = x.values
    lags = 10 if K is None else _AUTO_LAGS if type(K) is str and K == "auto" else K
    if (
        type(x) is np.ndarray
        and x.ndim == 1
        and type(lags) is type(axis) is type(max_K) is int
        and 2 <= lags <= CROSSOVER
        and 2 * lags <= len(x) <= longest_uncut(lags)
        and (axis, method, outliers, max_K) == _DEFAULTS
        and nan_policy in NAN_POLICIES
        and (threads is None or (type(threads) is int and threads > 0))
        and x.dtype in NATIVE_KINDS
    ):
        return x
    return None


def _sums(x: Array, lags: int, powers: int) -> tuple[Ints, Floats, Ints] | None:
    """Return an array's table, sums and n, unless it has missing values."""
    table = np.array([[address_of(x), len(x), x.strides[0], NATIVE_KINDS[x.dtype], 0, len(x)]])
    sums, counts = np.empty((1, powers, lags)), np.empty((1, 2), np.int64)
    sum_pieces(table, _NO_LIMIT, True, sums, counts)
    return (table, sums, counts[0, :1]) if counts.item(USED) == len(x) else None


def _auto_line(sums: Floats, n: Ints) -> Array:
    curves = np.empty(1, CURVE)
    fit_lines(sums, n, np.array([_AUTO_LAGS]), RULE_CODES["auto"], False, curves)
    return curves


def quick_variance(x: Array, K: Any) -> float:
    """Return what `var` would, or else NaN or a negative."""
    if type(K) is not str:
        return weigh_array(
            address_of(x), len(x), x.strides[0], NATIVE_KINDS[x.dtype], ols_weights(K or 10)
        )
    found = _sums(x, _AUTO_LAGS, 1)
    return float(_auto_line(*found[1:])["variance"][0]) if found else math.nan


def quick_fit(x: Array, K: Any) -> Fit | None:
    """Return what `fit` would, if there is nothing to warn of and nothing to note."""
    rule, lags = ("auto", _AUTO_LAGS) if type(K) is str else (None, K or 10)
    if not (found := _sums(x, lags, 2)):
        return None
    table, sums, n = found
    unwrapped, survey, findings = np.empty((1, lags)), np.empty(1, SURVEY), np.empty(1, FINDING)
    survey_rows(table, _NO_LIMIT, sums, False, unwrapped, survey)
    if rule:
        curves = _auto_line(sums, n)
    else:
        curves, variances = np.empty(1, CURVE), np.empty(1)
        weigh_rows(sums, n, ols_weights(lags), variances)
        complete_lines(sums, n, lags, variances, curves)
    infer_rows(sums, unwrapped, n, n, curves, _TRAITS[rule], findings)

    curve, finding = curves[0], findings[0]
    variance = float(curve["variance"])
    if not variance > 0 or needs_note(finding, survey[0], variance, len(x)):
        return None
    return Fit(
        variance=variance,
        sigma=math.sqrt(variance),
        K=int(curve["K"]),
        n=len(x),
        missing=0,
        outliers=0,
        Y=sums[0, 0] / (2 * len(x)),
        W=float(finding["W"]),
        kurtosis=float(finding["kurtosis"]),
        stderr=float(finding["stderr"]),
        p_value=float(finding["p_value"]),
        method="eve",
        memory=0,
        acf=(acf := np.array([1.0])),
        long_run_variance=variance,
        note=None,
        _inference=(curves[None], acf[None, None], findings[None]),
        _shape=_ONE,
    )
