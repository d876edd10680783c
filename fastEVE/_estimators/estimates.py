"""From lag sums to results: the steps that arrays, streams and tables share."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._sums import thread_pool
from .._sums.lag_sums import LagSums
from .._sums.sequences import Sequences
from .._sums.short_rows import short_first, short_variances
from .._typing import Array, Bools, Floats, Ints, Rows
from .curve import MEAN_TERMS, without_rounding
from .diagnostics import few_values_dominate
from .estimator import Estimator
from .eve import weighted_variances
from .findings import NO_FINDING
from .fitted import Fitted
from .intervals import standard_errors
from .jump_removal import cut_jumps, error_of_levelling, gains
from .measurements import Measurements

# The fields of a curve that a line lacks, with the values that they have in one.
_BEYOND_A_LINE = {"cubic": 0, "quartic": 0, "degree": 1, "own_bands": 0, "decay": 1}
# All that is known of one sequence at one K. These and the first six fields give its `Curve`.
RESULT = np.dtype(
    [
        *((name, float) for name in ("variance", "slope", "curvature", "K", "memory", "long_run")),
        *((name, float) for name in ("W", "kurtosis", "stderr", "long_run_stderr", "p_value")),
        # Of the pairs at lag 1 that do not wrap: Y_1, and the noise's kurtosis as they imply it.
        *((name, float) for name in ("first", "first_kurtosis", "n")),
        ("bound", float),  # Where the model fails: a variance that the noise's cannot pass.
        *((name, float) for name in _BEYOND_A_LINE),
        ("jumps_cut", np.int64),  # If the sequence was levelled: the jumps,
        ("left_out", np.int64),  # and the values that went with them or were spikes.
        ("levelled", np.bool_),
        ("finding", np.int32),
        ("few_values_dominate", np.bool_),
        ("hidden", np.bool_),  # The noise is too small to show beside the signal.
        ("robust_suits", np.bool_),  # That method was tried too, and would advise no other.
        ("moves", np.bool_),  # The mean plainly moves, even if the test of W = 0 is silent.
    ],
    align=True,
)
NO_RESULT = np.array(
    (*[np.nan] * 15, *_BEYOND_A_LINE.values(), 0, 0, False, NO_FINDING, *[False] * 4), RESULT
)
# The cells of a block's arrays of lags, and of its covariances under `memory` or `trend`. Smaller
# blocks spend their time on NumPy's calls, and larger ones on memory; see `bench.tuning`.
_VECTOR_CELLS, _MATRIX_CELLS = 2**16, 2**19
_MOVING_SPREAD = 2.0  # The mean moves if the values vary so many times as much as the noise.
_FEWEST_FOR_THREADS = 500  # With fewer sequences, threads would only wait for the interpreter.


class Estimates(NamedTuple):
    """NaN stands where a sequence is too short or overflows, or a method gives no such result."""

    results: Array  # Records of RESULT, as [K given, sequence].
    acf: Floats  # The autocorrelations from lag 0, as [K given, sequence, lag].
    sums: LagSums  # Those that were fitted: perhaps per pair, or levelled.


def _fit(estimator: Estimator, sums: LagSums, lags: int) -> Fitted:
    first = sums.T[:, :1]
    Y = sums.T[:, :lags] / first
    if np.count_nonzero(first) < len(first):
        Y[first[:, 0] == 0] = 1
    n = estimator.count(sums, lags).astype(float)
    curve = estimator.curve(Y, n)
    without_rounding(curve.variance, Y)
    if estimator.correlated:
        without_rounding(curve.long_run, Y)
    return Fitted(sums, curve, Y, n, unit=first[:, 0] / (2.0 * sums.n))


def _levelled_fits(estimator: Estimator, plain: Fitted) -> tuple[Ints, Fitted] | None:
    """Return the rows that are better fitted without their plain jumps, and those fits, if any."""
    sums = plain.sums.levelled
    if sums is None or not len(rows := np.flatnonzero((sums.n < plain.sums.n) | (sums.jumps > 0))):
        return None
    levelled = _fit(estimator, sums[rows], plain.lags)
    better = np.flatnonzero(gains(plain[rows], levelled))
    return (rows[better], levelled[better]) if len(better) else None


def _rows_by_lags(
    estimator: Estimator, K: int, sums: LagSums, wanted: Bools | bool
) -> Iterator[tuple[Any, int]]:
    """Group the rows that can be fitted by the number of lags that they have room for."""
    n, T = sums.shortest_n, sums.T
    all_have_room = wanted is True and not np.count_nonzero(n < estimator.ample)
    if all_have_room and T[:, :K].max(initial=0) < np.inf:
        yield range(len(n)), K
        return
    room = estimator.lags_for(n, K) * wanted
    for lags in np.unique(room[room > 0]).tolist():
        yield np.flatnonzero((room == lags) & np.isfinite(T[:, :lags]).all(axis=1)), lags


def _for_blocks(
    work: Callable[[int, Rows, int], None],
    estimator: Estimator,
    sums: LagSums,
    wanted: Bools | bool,
    threads: int,
) -> None:
    """Call `work(j, rows, lags)` on blocks of those rows, for each K, whose number is j."""
    blocks = []
    for j, K in enumerate(estimator.Ks):
        for rows, lags in _rows_by_lags(estimator, K, sums, wanted):
            size = _MATRIX_CELLS // lags**2 if estimator.has_matrices else _VECTOR_CELLS // lags
            count = -(-len(rows) // max(size, 1))
            for i in range(count):
                block = rows[len(rows) * i // count : len(rows) * (i + 1) // count]
                blocks.append(
                    (j, slice(block.start, block.stop) if type(block) is range else block, lags)
                )

    def quietly(block: tuple[int, Rows, int]) -> None:
        with np.errstate(all="ignore"):
            work(*block)

    thread_pool.run(quietly, blocks, threads if len(sums.n) >= _FEWEST_FOR_THREADS else 1)


@np.errstate(all="ignore")
def variances(
    estimator: Estimator, sums: LagSums, threads: int = 1, *, long_run: bool = False
) -> Floats:
    """Return the variances alone, or the long-run ones, as [K given, sequence]."""
    sums = estimator.as_fitted(sums)
    long_run = long_run and estimator.correlated
    needs_no_fit = estimator.fixed_weights or not estimator.has_curve
    if needs_no_fit and not long_run:
        return np.array([estimator.direct_variances(K, sums) for K in estimator.Ks])

    def wanted_of(fitted: Fitted) -> Floats:
        return (fitted.curve.long_run if long_run else fitted.curve.variance) * fitted.unit

    def work(j: int, rows: Rows, lags: int) -> None:
        fitted = _fit(estimator, sums[rows], lags)
        block = wanted_of(fitted)
        if better := _levelled_fits(estimator, fitted):
            block[better[0]] = wanted_of(better[1])
        found[j, rows] = block

    found = np.full((len(estimator.Ks), len(sums.n)), np.nan)
    _for_blocks(work, estimator, sums, True, threads)
    return found


def variances_of_values(
    estimator: Estimator, sequences: Sequences, threads: int, *, long_run: bool = False
) -> tuple[Floats, LagSums]:
    """Do the same for sequences in memory, leaving out missing values; return their sums too."""
    sums, variance, _ = estimator.read(sequences, threads, in_full=False)
    if variance is not None:
        return np.tile(variance, (len(estimator.Ks), 1)), sums
    return variances(estimator, sums, threads, long_run=long_run), sums


class CountedVariances(NamedTuple):
    variances: Floats  # As [K given, sequence].
    n: Ints
    missing: Ints


def counted_variances(
    estimator: Estimator, sequences: Sequences, threads: int, *, long_run: bool = False
) -> CountedVariances:
    """Do the same without keeping the sums, so that a kernel can weigh those of short sequences."""

    def from_sums(rows: Sequences) -> tuple[Floats, Ints, Ints]:
        found, sums = variances_of_values(estimator, rows, threads, long_run=long_run)
        return found, sums.n, sums.missing

    def from_one_sum(rows: Sequences) -> tuple[Floats, Ints, Ints]:
        (found,), n, missing = from_sums(rows)
        return found, n, missing

    is_one_weighted_sum = estimator.fixed_weights and not (long_run or estimator.listed)
    if not (is_one_weighted_sum and estimator.circular):
        return CountedVariances(*from_sums(sequences))
    found, n, missing = short_first(
        sequences,
        lambda many: short_variances(many, estimator.weights(estimator.lags), threads),
        from_one_sum,
    )
    return CountedVariances(found[None], n, missing)


def _infer(estimator: Estimator, fitted: Fitted) -> tuple[dict[str, Any], Any]:
    """Return the fields of RESULT, and the autocorrelations."""
    sums = fitted.sums
    lags = fitted.lags
    T = sums.T
    curve = fitted.curve
    unit = fitted.unit
    n = fitted.n
    unwrapped = fitted.unwrapped
    if estimator.fixed_weights:  # The very bits of `var`.
        variance = weighted_variances(T, n, estimator.weights(lags))
    else:
        variance = curve.variance * unit
    W = estimator.squared_jumps(fitted)
    kurtosis = estimator.kurtosis(fitted, W)
    stderr, long_run_stderr, hidden = standard_errors(curve, n, W, kurtosis)
    p_value = estimator.jump_test(fitted, W)
    finding = estimator.findings(fitted, kurtosis, hidden)
    stderr = estimator.revised_error(fitted, stderr, finding)

    first_fourths = sums.sums[:, 1, 0] / T[:, 0] / T[:, 0] - (1 - unwrapped[:, 0]) ** 2
    fields = {
        "variance": variance,
        "slope": curve.slope * unit,
        "curvature": curve.curvature * unit,
        "K": curve.K,
        "memory": curve.memory,
        "long_run": curve.long_run * unit if estimator.correlated else variance,
        "W": W * unit * (sums.n / n),
        "kurtosis": np.where(kurtosis.estimate < 1, np.nan, kurtosis.estimate),
        "stderr": stderr * unit,
        "long_run_stderr": long_run_stderr * unit,
        "p_value": np.where(unit > 0, p_value, np.nan),
        "finding": finding,
        "few_values_dominate": few_values_dominate(kurtosis, n),
        "hidden": hidden,
        "moves": estimator.mean_moves(fitted),
        "first": unwrapped[:, 0] * unit,
        "first_kurtosis": 2 * n * first_fourths / unwrapped[:, 0] ** 2 - 3,
        "n": n,
    }
    for name in estimator.curve_fields:
        fields[name] = getattr(curve, name) * (unit if name in MEAN_TERMS else 1)
    if not estimator.correlated:
        return fields, 1.0
    acf = curve.acf()
    if estimator.searches_memory and lags < estimator.lags:
        acf = np.pad(acf, ((0, 0), (0, estimator.lags - lags)))
    acf[unit == 0, 1:] = np.nan
    if estimator.searches_memory:  # The average of its candidates need not be a correlation.
        acf.clip(-1, 1, out=acf)
    return fields, acf


def _infer_levelled(
    estimator: Estimator, plain: Fitted, levelled: Fitted
) -> tuple[dict[str, Any], Any]:
    """Do the same for levelled sequences. W and its test still speak of those that were given."""
    fields, acf = _infer(estimator, levelled)
    cut = cut_jumps(plain, levelled)
    fields["W"] += cut.W
    fields["p_value"] = np.minimum(2 * np.fmin(fields["p_value"], cut.p_value), 1)
    error = error_of_levelling(levelled, fields["kurtosis"])
    fields["stderr"] = np.hypot(fields["stderr"], error * fields["variance"])
    # The joins take out slow noise above all, which weighs more in the long run.
    error *= 2 * np.maximum(fields["long_run"], fields["variance"])
    fields["long_run_stderr"] = np.hypot(fields["long_run_stderr"], error)
    fields["levelled"] = True
    fields["jumps_cut"] = levelled.sums.jumps
    fields["left_out"] = plain.sums.n - levelled.sums.n
    return fields, acf


@np.errstate(all="ignore")
def _variance_of_all(sums: LagSums, spread: Floats | None) -> Floats:
    """Return about the variance of the signal and the noise together."""
    by_lags = sums.T.max(axis=1, initial=0) / (2 * sums.n)
    return by_lags if spread is None else np.fmax(by_lags, spread)


def _as_chosen(sums: LagSums, levelled: Bools) -> LagSums:
    """Return the levelled sums of some rows, and the plain ones of the rest."""
    if sums.levelled is None or not levelled.any():
        return sums
    chosen = replace(sums.levelled[np.arange(len(levelled))], shortest=sums.shortest_n)
    chosen.put_rows(~levelled, sums)
    return chosen


@np.errstate(over="ignore")
def estimate(
    estimator: Estimator, measured: Measurements, threads: int = 1, wanted: Bools | bool = True
) -> Estimates:
    """Return all that the measurements tell of the wanted sequences."""
    sums = estimator.as_fitted(measured.sums)
    results = NO_RESULT.repeat(len(estimator.Ks) * len(sums.n)).reshape(len(estimator.Ks), -1)
    memory = estimator.lags if estimator.searches_memory else int(estimator.memory)
    is_plain = not estimator.has_curve or (estimator.fixed_weights and not estimator.model)
    acf = np.full((*results.shape, 1 + memory), 1.0 if is_plain else np.nan)
    if not estimator.searches_memory:
        results["memory"] = memory
    if not estimator.has_curve:
        variance = variances(estimator, sums) if measured.variance is None else measured.variance
        results["variance"] = results["long_run"] = np.where(wanted, variance, np.nan)
        return Estimates(results, acf, sums)
    if not estimator.chooses_lags:
        results["K"] = np.array(estimator.Ks)[:, None]

    def store(j: int, rows: Rows, fields: dict[str, Any], correlations: Any) -> None:
        own = results[j]
        for name, values in fields.items():
            own[name][rows] = values
        acf[j, rows] = correlations

    def work(j: int, rows: Rows, lags: int) -> None:
        fitted = _fit(estimator, sums[rows], lags)
        store(j, rows, *_infer(estimator, fitted))
        if better := _levelled_fits(estimator, fitted):
            some, levelled = better
            rows = np.r_[rows][some]
            store(j, rows, *_infer_levelled(estimator, fitted[some], levelled))

    _for_blocks(work, estimator, sums, wanted, threads)
    if measured.spread is not None:  # A few lags may not show a slow change, but this does.
        is_wider = measured.spread > _MOVING_SPREAD * results["variance"]
        results["moves"] |= is_wider & ~results["levelled"]  # Else spikes may be all the cause.
    if measured.robust_suits is not None:
        results["robust_suits"] = measured.robust_suits
    if estimator.last_findings:
        fails = np.isin(results["finding"], estimator.last_findings)
        results["bound"] = np.where(fails, _variance_of_all(sums, measured.spread), np.nan)
    return Estimates(results, acf, _as_chosen(sums, results["levelled"][0]))
