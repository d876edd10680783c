"""From lag sums to results: the steps that arrays, streams and tables share."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._sums import thread_pool
from .._sums.interior import interior_count
from .._sums.lag_sums import LagSums
from .._sums.sequences import Sequences
from .._typing import Array, Bools, Floats
from .averaging import averaged_curve
from .candidates import candidates_of
from .choose_k_compiled import chosen_lines
from .curve import Curve, without_rounding
from .diagnostics import (
    BURSTS,
    NO_FINDING,
    diagnose_curve,
    diagnose_line,
    few_values_dominate,
    is_rough_in_places,
)
from .estimator import USUAL_LAGS, Estimator
from .eve import gls_curve, ols_curve, weighted_variances
from .intervals import curve_jump_test, line_jump_test, squared_jumps, standard_errors
from .kurtosis import kurtosis_beside_any_mean, kurtosis_beside_drift, kurtosis_beside_jumps
from .measurements import Measurements, sums_for
from .medians import median_variances

_AUTOMATIC = {"cubic": 0, "quartic": 0, "degree": 1, "own_bands": 0}  # And their values in a line.
# All that is known of one sequence at one K. These and the first six fields give its `Curve`.
RESULT = np.dtype(
    [
        *((name, float) for name in ("variance", "slope", "curvature", "K", "memory", "long_run")),
        *((name, float) for name in ("W", "kurtosis", "stderr", "long_run_stderr", "p_value")),
        # Of the pairs at lag 1 that do not wrap: Y_1, and the noise's kurtosis as they imply it.
        *((name, float) for name in ("first", "first_kurtosis", "n")),
        *((name, float) for name in _AUTOMATIC),
        ("finding", np.int32),
        ("few_values_dominate", np.bool_),
        ("hidden", np.bool_),  # The noise is too small to show beside the signal.
    ],
    align=True,
)
NO_RESULT = np.array((*[np.nan] * 14, *_AUTOMATIC.values(), NO_FINDING, False, False), RESULT)
# The cells of a block's arrays of lags, and of its covariances under `memory` or `trend`. Smaller
# blocks spend their time on NumPy's calls, and larger ones on memory; see `bench.tuning`.
_VECTOR_CELLS, _MATRIX_CELLS = 2**16, 2**19
_FEWEST_FOR_THREADS = 500  # With fewer sequences, threads would only wait for the interpreter.


class Estimates(NamedTuple):
    """NaN stands where a sequence is too short or overflows, or a method gives no such result."""

    results: Array  # Records of RESULT, as [K given, sequence].
    acf: Floats  # The autocorrelations from lag 0, as [K given, sequence, lag].
    sums: LagSums  # Those that were fitted: under `trend` or method="auto", per pair.


def _fit(estimator: Estimator, Y: Floats, n: Floats) -> Curve:
    """Fit the estimator's curve to all the lags of Y."""
    lags = Y.shape[1]
    if estimator.modelled:
        return averaged_curve(candidates_of(estimator, lags), Y, n)
    gls = estimator.method == "gls"
    if not estimator.rule:
        return gls_curve(Y, n, lags) if gls else ols_curve(Y, lags)
    intercept, slope, risk, K = chosen_lines(estimator.rule, Y, n).T
    if estimator.rule == "auto":  # It chooses its own weights.
        return Curve.line(intercept, slope, K, risk)
    return gls_curve(Y, n, K.astype(int)) if gls else Curve.line(intercept, slope, K, None)


def _fit_in_units(
    estimator: Estimator, sums: LagSums, lags: int
) -> tuple[Curve, Floats, Floats, Floats]:
    """Fit a curve in units of Y_1, in which no square can overflow or vanish.

    Return it, the Y_k in those units, the unit, and the n that sets their errors. A constant
    sequence has the unit 0, and is fitted as if it were white noise.
    """
    first, n = sums.T[:, :1], sums.n.astype(float)
    Y, unit = sums.T[:, :lags] / first, first[:, 0] / (2 * n)
    if estimator.automatic:
        n = interior_count(sums.n, lags, sums.members).astype(float)
    if np.count_nonzero(first) < len(first):
        Y[first[:, 0] == 0] = 1
    curve = _fit(estimator, Y, n)
    without_rounding(curve.variance, Y)
    if estimator.correlated:
        without_rounding(curve.long_run, Y)
    return curve, Y, unit, n


def lags_seen(estimator: Estimator, n: Any) -> Any:
    """Return how many Y_k a sequence of n values has to show."""
    return estimator.lags_for(n, estimator.lags) if estimator.automatic else n // 2


def _rows_by_lags(
    estimator: Estimator, K: int, sums: LagSums, wanted: Bools | bool
) -> Iterator[tuple[Any, int]]:
    """Group the rows that can be fitted by the number of lags that they have room for."""
    n, T = sums.shortest_n, sums.T
    if (
        wanted is True
        and not np.count_nonzero(n < estimator.ample)
        and T[:, :K].max(initial=0) < np.inf
    ):
        yield range(len(n)), K
        return
    room = estimator.lags_for(n, K) * wanted
    for lags in np.unique(room[room > 0]).tolist():
        yield np.flatnonzero((room == lags) & np.isfinite(T[:, :lags]).all(axis=1)), lags


def _for_blocks(
    work: Callable[[int, Any, int], None],
    estimator: Estimator,
    sums: LagSums,
    wanted: Bools | bool,
    threads: int,
) -> None:
    """Call `work(j, rows, lags)` on blocks of those rows, for each K, whose number is j."""
    blocks = []
    for j, K in enumerate(estimator.Ks):
        for rows, lags in _rows_by_lags(estimator, K, sums, wanted):
            size = _MATRIX_CELLS // lags**2 if estimator.modelled else _VECTOR_CELLS // lags
            count = -(-len(rows) // max(size, 1))
            for i in range(count):
                block = rows[len(rows) * i // count : len(rows) * (i + 1) // count]
                blocks.append(
                    (j, slice(block.start, block.stop) if type(block) is range else block, lags)
                )

    def quietly(block: tuple[int, Any, int]) -> None:
        with np.errstate(all="ignore"):
            work(*block)

    thread_pool.run(quietly, blocks, threads if len(sums.n) >= _FEWEST_FOR_THREADS else 1)


def _fixed_variances(estimator: Estimator, K: int, sums: LagSums) -> Floats:
    """Return the estimates of a method whose weights do not depend on the data."""
    n = sums.n.astype(float)
    n[sums.n < 2 * estimator.fewest_lags(K)] = np.nan
    if estimator.method == "rice":
        return without_rounding(sums.T[:, 0] / (2 * (n - sums.members)), sums.T)
    return weighted_variances(sums.T, n, estimator.weights(K)) if sums.T.shape[1] >= K else n


@np.errstate(all="ignore")
def variances(
    estimator: Estimator, sums: LagSums, threads: int = 1, *, long_run: bool = False
) -> Floats:
    """Return the variances alone, or the long-run ones, as [K given, sequence]."""
    sums, long_run = (
        sums.per_pair() if estimator.trend else sums,
        long_run and estimator.correlated,
    )
    if (estimator.fixed_weights or not estimator.fits_line) and not long_run:
        return np.array([_fixed_variances(estimator, K, sums) for K in estimator.Ks])

    def work(j: int, rows: Any, lags: int) -> None:
        curve, _, unit, _ = _fit_in_units(estimator, sums[rows], lags)
        found[j, rows] = (curve.long_run if long_run else curve.variance) * unit

    found = np.full((len(estimator.Ks), len(sums.n)), np.nan)
    _for_blocks(work, estimator, sums, True, threads)
    return found


def variances_of_values(
    estimator: Estimator, sequences: Sequences, threads: int, *, long_run: bool = False
) -> tuple[Floats, LagSums]:
    """Do the same for sequences in memory, leaving out missing values; return their sums too."""
    if estimator.median_based:
        variance, counts = median_variances(sequences, estimator.method, threads)
        return np.tile(variance, (len(estimator.Ks), 1)), counts
    sums = sums_for(estimator, sequences, threads, fourths=False)
    return variances(estimator, sums, threads, long_run=long_run), sums


def _infer(estimator: Estimator, sums: LagSums, lags: int) -> tuple[dict[str, Any], Any]:
    """Return the fields of RESULT, and the autocorrelations, for sequences with so many lags."""
    assert sums.unwrapped is not None
    T, (curve, Y, unit, n) = sums.T[:, :lags], _fit_in_units(estimator, sums, lags)
    if estimator.fixed_weights:  # The very bits of `var`.
        variance = weighted_variances(T, n, estimator.weights(lags))
    else:
        variance = curve.variance * unit
    W = squared_jumps(estimator, curve, n)

    # A variance of 0 or less has no kurtosis and no error bar, and NaN here sees to that.
    F = sums.sums[:, 1, :lags] / np.where(variance > 0, T[:, 0] * unit, np.nan)[:, None]
    unwrapped = sums.unwrapped[:, :lags] / T[:, :1]
    if estimator.automatic:
        kurtosis = kurtosis_beside_any_mean(F, unwrapped, n, curve)
    elif estimator.trend:
        kurtosis = kurtosis_beside_drift(F, Y, n, curve)
    else:
        kurtosis = kurtosis_beside_jumps(F, n, curve, W)
    stderr, long_run_stderr, hidden = standard_errors(curve, n, W, kurtosis)
    if estimator.modelled:
        p_value = curve_jump_test(curve, n, W)
        finding = diagnose_curve(estimator, Y, unwrapped, n, curve, kurtosis)
    else:
        # A line whose lags or weights came from the data is tested at fixed ones.
        K = min(lags, USUAL_LAGS) if estimator.rule else lags
        line = curve if estimator.fixed_weights else ols_curve(Y, K)
        p_value = line_jump_test(estimator, Y, n, line)
        finding = diagnose_line(Y, unwrapped, n, line, kurtosis)
    if estimator.automatic:
        F = sums.sums[:, 1, :lags] / (T[:, 0] * unit)[:, None]
        finding[is_rough_in_places(F, unwrapped, n, curve, hidden)] = BURSTS
        # Where its model fits, its risk holds even for a negative estimate, and bounds the noise.
        gaussian = np.abs(curve.variance) * np.sqrt(curve.variance_risk / n)
        stderr = np.where((variance < 0) & (finding == NO_FINDING), gaussian, stderr)

    first_fourths = sums.sums[:, 1, 0] / T[:, 0] / T[:, 0] - (1 - unwrapped[:, 0]) ** 2
    fields = {
        "variance": variance,
        "slope": curve.slope * unit,
        "curvature": curve.curvature * unit,
        "K": curve.K,
        "memory": curve.memory,
        "long_run": curve.long_run * unit if estimator.correlated else variance,
        "W": W * unit * (sums.n / n) if estimator.automatic else W * unit,
        "kurtosis": np.where(kurtosis.estimate < 1, np.nan, kurtosis.estimate),
        "stderr": stderr * unit,
        "long_run_stderr": long_run_stderr * unit,
        "p_value": np.where(unit > 0, p_value, np.nan),
        "finding": finding,
        "few_values_dominate": few_values_dominate(kurtosis, n),
        "hidden": hidden,
        "first": unwrapped[:, 0] * unit,
        "first_kurtosis": 2 * n * first_fourths / unwrapped[:, 0] ** 2 - 3,
        "n": n,
    }
    if estimator.modelled:
        fields |= {"cubic": curve.cubic * unit, "quartic": curve.quartic * unit}
        fields |= {"degree": curve.degree, "own_bands": curve.own_bands}
    if not estimator.correlated:
        return fields, 1.0
    acf = curve.acf()
    if estimator.searches_memory and lags < estimator.lags:
        acf = np.pad(acf, ((0, 0), (0, estimator.lags - lags)))
    acf[unit == 0, 1:] = np.nan
    return fields, acf


def estimate(
    estimator: Estimator, measured: Measurements, threads: int = 1, wanted: Bools | bool = True
) -> Estimates:
    """Return all that the measurements tell of the wanted sequences."""
    sums = measured.sums.per_pair() if estimator.trend else measured.sums
    results = NO_RESULT.repeat(len(estimator.Ks) * len(sums.n)).reshape(len(estimator.Ks), -1)
    memory = estimator.lags if estimator.searches_memory else int(estimator.memory)
    fitted = estimator.modelled or (estimator.fits_line and not estimator.fixed_weights)
    acf = np.full((*results.shape, 1 + memory), np.nan if fitted else 1.0)
    if not estimator.searches_memory:
        results["memory"] = memory
    if not estimator.fits_line:
        variance = variances(estimator, sums) if measured.variance is None else measured.variance
        results["variance"] = results["long_run"] = np.where(wanted, variance, np.nan)
        return Estimates(results, acf, sums)
    if not estimator.chooses_lags:
        results["K"] = np.array(estimator.Ks)[:, None]

    def work(j: int, rows: Any, lags: int) -> None:
        fields, correlations = _infer(estimator, sums[rows], lags)
        own = results[j]
        for name, values in fields.items():
            own[name][rows] = values
        acf[j, rows] = correlations

    _for_blocks(work, estimator, sums, wanted, threads)
    return Estimates(results, acf, sums)
