"""What else the lag sums tell: the jumps' size, the kurtosis, error bars, a test and a doubt."""

import math
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from .._checks import real_number
from .._kernels.compiler import helper, kernel
from .._typing import Array, Floats, Ints
from .curve import CURVE
from .diagnostics import SOUND, doubt_of
from .estimates import Estimates
from .eve import line_through
from .kurtosis import GAUSSIAN, drift_kurtoses, line_kurtosis
from .weights import ols_excess

FINDING = np.dtype(
    [
        ("W", float),
        ("kurtosis", float),
        ("credible", float),  # See `kurtosis`.
        ("stderr", float),
        ("long_run_stderr", float),
        ("p_value", float),
        ("doubt", np.int64),
        ("lopsided", np.bool_),  # A few values carry the fourth powers.
    ],
    align=True,
)
# A test at a K chosen from the data would reject twice too often. So under a rule it is made at
# fixed lags, with a share of its level spent on two lags, which see short segments.
_TEST_LAGS, _NARROW_SHARE = 10, 0.1
# One value that holds a share s of the variance gives a kurtosis of n s^2.
_LOPSIDED_SHARE, _LOPSIDED_KURTOSIS = 0.25, 20.0
_LOPSIDED_ERRORS = 4.0  # Beyond those that `credible` allows for, as the error is a rough one.


class Traits(NamedTuple):
    """What the kernel needs to know of the estimator."""

    circular: bool
    ruled: bool
    modelled: bool
    trend: bool
    searches: bool


class Inference(NamedTuple):
    """Each is [K given, sequence], and `acf` has a further axis."""

    curves: Array
    acf: Floats
    findings: Array


@helper
def _upper_tail(z: float) -> float:
    return math.erfc(z / math.sqrt(2)) / 2


@helper
def _slope_test(T: Floats, K: int, n: int, circular: bool) -> float:
    """Test that the OLS slope over K lags is that of W = 0.

    Then its variance is sigma^4 / (n sum (k - mean k)^2), whatever the kurtosis. The mean of the
    Y_k stands for sigma^2: the intercept falls as the slope rises, and would reject too often.
    """
    intercept, slope = line_through(T, 0, K)
    rise = slope / (intercept + slope * (K + 1) / 2) + (0.0 if circular else 1 / n)
    return _upper_tail(rise * math.sqrt(n * (K * (K * K - 1.0) / 12)))


@helper
def _test(T: Floats, n: int, lags: int, curve: Any, W: float, model: Traits) -> float:
    if model.modelled:
        error = curve["variance"] * math.sqrt(curve["slope_risk"] / n)
        return _upper_tail(W / (2 * n) / error) if error > 0 else math.nan
    if not model.ruled:
        return _slope_test(T, int(curve["K"]), n, model.circular)
    wide = _slope_test(T, min(lags, _TEST_LAGS), n, model.circular) / (1 - _NARROW_SHARE)
    narrow = _slope_test(T, 2, n, model.circular) / _NARROW_SHARE
    return math.nan if math.isnan(wide) else min(wide, narrow, 1.0)


@helper
def _set_error_bars(finding: Any, curve: Any, n: int) -> None:
    """Turn the Gaussian risks into standard errors."""
    kurtosis, variance, excess = finding["credible"], curve["variance"], curve["excess"]
    if finding["kurtosis"] < 1:  # None is. Whatever threw it so far off can throw sigma too.
        finding["kurtosis"], kurtosis = math.nan, GAUSSIAN + max(1 - kurtosis, 0.0)
    if math.isnan(excess):
        excess = ols_excess(curve["K"], max(finding["W"], 0.0) / (n * variance))
    # A filter thins the tails of what drives it, by about its spread; those tails set the error.
    tails = (kurtosis - GAUSSIAN) * curve["spread"]
    finding["stderr"] = finding["long_run_stderr"] = variance * math.sqrt((tails + 2 + excess) / n)
    if not math.isnan(curve["long_run_risk"]):
        risk = tails * (curve["long_run"] / variance) ** 2 + curve["long_run_risk"]
        finding["long_run_stderr"] = variance * math.sqrt(risk / n)


@kernel
def infer_rows(
    sums: Floats,
    unwrapped: Floats,
    n: Ints,
    room: Ints,
    curves: Array,
    traits: tuple[bool, ...],
    out: Array,
) -> None:
    model = Traits(*traits)
    for row in range(len(n)):
        curve, finding, T = curves[row], out[row], sums[row, 0]
        variance, lags = curve["variance"], min(room[row] // 2, len(T))
        finding["W"] = finding["stderr"] = finding["long_run_stderr"] = finding["p_value"] = (
            math.nan
        )
        finding["doubt"], finding["lopsided"] = SOUND, False
        if not (model.trend and variance > 0):
            finding["kurtosis"] = finding["credible"] = math.nan
        if math.isnan(variance):
            continue
        lost = 0.0 if model.circular or model.trend else variance  # Each lag loses one more pair.
        finding["W"] = W = 2 * (n[row] * curve["slope"] + lost)
        finding["p_value"] = _test(T, n[row], lags, curve, W, model)
        if variance > 0:
            error = 0.0
            if not model.trend:
                found = line_kurtosis(sums[row, 1], n[row], curve, W)
                finding["kurtosis"], finding["credible"], error = found
            sure = abs(finding["credible"] - GAUSSIAN) - _LOPSIDED_ERRORS * error
            finding["lopsided"] = sure > max(_LOPSIDED_KURTOSIS, n[row] * _LOPSIDED_SHARE**2)
            _set_error_bars(finding, curve, n[row])
        if T[0] > 0:
            finding["doubt"] = doubt_of(
                T, unwrapped[row], n[row], lags, curve, finding["credible"], model
            )


def infer(estimates: Estimates, threads: int = 1) -> Inference:
    """Work from sums that include fourth powers. Methods that fit no line give NaN."""
    estimator, sums, shape = estimates.estimator, estimates.sums, estimates.variance.shape
    findings = np.empty(shape, FINDING)
    if not estimator.fits_line:
        curves = np.full(shape, np.nan, CURVE)
        curves["variance"] = curves["long_run"] = estimates.variance
        curves["memory"], findings[...] = 0, (*[np.nan] * 6, SOUND, False)
        return Inference(curves, np.ones((*shape, 1)), findings)

    curves, acf = estimates.curves(threads)
    room = sums.n if sums.shortest is None else sums.shortest
    traits = Traits(
        estimator.circular,
        bool(estimator.rule),
        estimator.modelled,
        estimator.trend,
        estimator.searches_memory,
    )
    assert sums.unwrapped is not None
    for own_curves, out in zip(curves, findings, strict=True):
        if estimator.trend:
            drift_kurtoses(sums.sums, sums.n, own_curves, out)
        infer_rows(sums.sums, sums.unwrapped, sums.n, room, own_curves, tuple(traits), out)
    return Inference(curves, acf, findings)


@np.errstate(all="ignore")
def interval(variance: Floats, stderr: Floats, level: float = 0.95) -> tuple[Floats, Floats]:
    """Return the ends of an interval for a variance's root, symmetric on the log scale."""
    if not 0 < real_number("level", level, 0) < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level}")
    reach = np.exp(NormalDist().inv_cdf((1 + level) / 2) * stderr / (2 * variance))
    return np.sqrt(variance) / reach, np.sqrt(variance) * reach
