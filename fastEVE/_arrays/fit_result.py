"""The result of `fit`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Generic

import numpy as np

from .._estimators.estimates import estimate
from .._estimators.estimator import Estimator
from .._estimators.findings import Situation
from .._estimators.intervals import interval
from .._estimators.measurements import Measurements
from .._estimators.model_names import model_names
from .._estimators.notes import notes_of
from .._estimators.results import NO_RESULT, RESULT, Estimates
from .._typing import Array, Bools, Count, Floats, Integer, Real, Result, Value, Words
from .nan_policy import NanPolicy, sigma_of
from .output_shape import OutputShape

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Generic[Value, Count, Words]):
    """A noise estimate with its error bar and diagnostics, as `fit` returns it.

    Fields are numbers for one sequence, and shaped like the result of `var` for a batch. What a
    method cannot give is NaN.

    Attributes
    ----------
    variance, sigma : float
        The unbiased estimate, which may be negative, and its square root, which is then 0.
    K : int
        The number of lags in the line. Under "auto", the median of those that it averages.
    n, missing, outliers : int
        How many values were used, were missing, and were dropped as spikes or, under
        method="auto", cut out with jumps.
    Y : array
        Y_1, Y_2, ... for every lag that was looked at, on the last axis; NaN pads a batch.
    W : float
        The sum of squared jumps. It is unbiased, so it may be negative.
    kurtosis : float
        Of the noise; 3 for a Gaussian. No noise has one under 1, so such an estimate is NaN.
    stderr : float
        The standard error of `variance`, and not of `sigma`. The interval of `ci` is for sigma.
    p_value : float
        One-sided, of W = 0. Correlation that `memory` does not cover makes it small too.
    method : str
        The method that was asked for.
    memory : int
        The last lag at which the noise is correlated: as given, or as found.
    acf : array
        The noise's autocorrelations from lag 0, on the last axis: to a given memory, or to K.
    long_run_variance : float
        The variance plus twice the autocovariances that this fit has. It is `variance` unless
        `memory` or method="auto" is given, whereas `long_run_var` looks for a memory by default.
    note : str or None
        How the data break the model, and one thing to try.

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
    >>> result = fe.fit(x)
    >>> round(result.sigma, 1), result.K, result.n
    (1.0, 10, 10000)
    """

    __module__ = "fastEVE"  # Pickles name the class by a path that will not move.

    variance: Value
    sigma: Value
    K: Count
    n: Count
    missing: Count
    outliers: Count
    Y: Floats
    W: Value
    kurtosis: Value
    stderr: Value
    p_value: Value
    method: str
    memory: Count
    acf: Floats
    long_run_variance: Value
    note: Words
    _results: Array  # Records of RESULT, as [K given, sequence].
    _shape: Callable[[Array], Result]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(_upgraded(state))

    @property
    def model(self) -> Words:
        """What was fitted and found, such as "jumps, drift; correlated to lag 3", or None.

        The words are for people, and may change.
        """
        return self._shape(model_names(self._results))

    def ci(self, level: Real = 0.95) -> tuple[Value, Value]:
        """Return a confidence interval for sigma. `stderr`, by contrast, is that of the variance.

        Parameters
        ----------
        level : float, default 0.95
            The confidence level.

        Returns
        -------
        low, high
            The ends, each in the form of `sigma`. They lie evenly about it on the log scale,
            unless the first differences allow less. Noise too small to show gets an interval from
            0, and so do values that no method suits.

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
        >>> np.round(fe.fit(x).ci(), 2)
        array([0.99, 1.02])
        """
        low, high = interval(self._results, level)
        return self._shape(low), self._shape(high)

    def long_run_ci(self, level: Real = 0.95) -> tuple[Value, Value]:
        """Return a confidence interval for the root of the long-run variance.

        Parameters
        ----------
        level : float, default 0.95
            The confidence level.

        Returns
        -------
        low, high
            The ends, each in the form of `sigma`. Without `memory`, they are those of `ci`.

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
        >>> np.round(fe.fit(x, memory=1).long_run_ci(), 1)
        array([1., 1.])
        """
        low, high = interval(self._results, level, long_run=True)
        return self._shape(low), self._shape(high)

    def plot(self, ax: Axes | None = None, *, index: Integer | None = None) -> Axes:
        """Draw Y_k against k, the fitted curve, and any autocorrelations.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.
        index : int, optional
            Which sequence of a batch, counting in C order.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
        >>> fe.fit(x).plot().get_xlabel()
        'lag k'
        """
        from .._plot.lag_plot import draw_curves

        curves = self._results
        count = self._results.shape[1]
        if index is None and count != 1:
            raise ValueError(f"this fit has {count} sequences; choose one with plot(index=...)")
        index = index or 0
        if np.isnan(curves["slope"][:, index]).all():
            raise ValueError(f"there is no line to draw: method={self.method!r} fitted none here")
        Y = self.Y.reshape(count, -1)
        acf = self.acf.reshape(count, len(curves), -1)
        return draw_curves(ax, Y[index], curves[:, index], acf[index])

    def __repr__(self) -> str:
        def show(value: Any) -> str:
            array = np.asarray(value)
            if array.ndim:
                return np.array2string(array, precision=4, threshold=6, separator=", ")
            return f"{value:.6g}" if array.dtype.kind == "f" else str(value)

        names: tuple[str, ...] = (
            "sigma",
            "variance",
            "stderr",
            "K",
            "n",
            "missing",
            "outliers",
            "W",
            "kurtosis",
            "p_value",
        )
        if np.asarray(self.memory).any():
            names += ("memory", "long_run_variance")
        fields = [f"{name}={show(getattr(self, name))}" for name in names]
        fields.append(f"method={self.method!r}")
        if self.method == "auto" and not np.asarray(self.sigma).ndim:
            fields.append(f"model={self.model!r}")
        if notes := [note for note in np.asarray(self.note).ravel().tolist() if note]:
            fields.append(
                f"note={notes[0]!r}" + (f" and {len(notes) - 1} more" if notes[1:] else "")
            )
        if np.asarray(self.sigma).ndim:
            return "Fit(\n" + "".join(f"    {text},\n" for text in fields) + ")"
        return f"Fit({', '.join(fields)})"


def _upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """Turn the state of a fit that an earlier release pickled into today's."""
    if "_results" in state:
        fields = {name: state["_results"][name] for name in state["_results"].dtype.names}
    elif "_inference" in state:  # 0.2.0
        curves, _, findings = state.pop("_inference")
        fields = {name: part[name] for part in (curves, findings) for name in part.dtype.names}
    else:  # 0.1.0
        variance, slope, K, stderr = state.pop("_lines")
        fields = {"variance": variance, "long_run": variance, "slope": slope, "K": K}
        fields |= {"stderr": stderr, "long_run_stderr": stderr}
        state |= {
            "memory": state["_shape"](np.zeros(variance.shape, np.int64)),
            "acf": np.ones((*np.shape(state["variance"]), 1)),
            "long_run_variance": state["variance"],
            "note": state["_shape"](np.full(variance.shape, None)),
        }
    results = np.full(fields["variance"].shape, NO_RESULT)
    results["curvature"] = results["memory"] = 0
    results["degree"] += fields.get("curvature", 0) != 0
    for name in fields.keys() & set(RESULT.names or ()):
        results[name] = fields[name]
    return state | {"_results": results}


def _whole(values: Floats) -> Array:
    return values.copy() if np.count_nonzero(np.isnan(values)) else values.astype(np.int64)


def _lags_seen(estimator: Estimator, estimates: Estimates, shape: tuple[int, ...]) -> Floats:
    """Return the Y_k of each sequence, for the lags that it is long enough for."""
    n = estimates.sums.n[:, None]
    lags = max(estimator.options.Ks)
    if not estimator.options.fits_curve:
        return np.full((*shape, lags), np.nan)
    Y = estimates.sums.padded(lags).T / np.maximum(2.0 * n, 1)
    failed = np.isnan(estimates.results["variance"])
    length = estimates.sums.shortest_n[:, None]  # Before any jump was removed.
    if np.count_nonzero(failed) or np.count_nonzero(length < estimator.limits.ample):
        unseen = np.arange(1, lags + 1) > estimator.limits.shown(length)
        Y[unseen | failed.all(axis=0)[:, None]] = np.nan
    needs_no_padding = not shape and estimator.options.chooses_lags
    if needs_no_padding and not np.isnan(Y).all():
        return np.compress(~np.isnan(Y[0]), Y[0])
    return Y.reshape(*shape, Y.shape[1])


def make_fit(
    estimator: Estimator,
    measured: Measurements,
    policy: NanPolicy,
    output_shape: OutputShape,
    situation: Situation,
    threads: int = 1,
) -> Fit:
    """Estimate, apply the policy on missing values, and give results the form of the input."""
    sums = measured.sums
    wanted: Bools | bool = (
        policy.nan_policy == "omit" or not np.count_nonzero(sums.missing) or sums.missing == 0
    )
    results, acf, _ = estimates = estimate(estimator, measured, threads, wanted)
    variance = results["variance"].copy()
    policy.deferring_to_notes().apply(variance, sums.n, sums.missing).warn(
        about_short=not situation.filling
    )
    notes = notes_of(estimator, situation, estimates, measured.statistics)
    if wanted is not True:
        notes[:, ~wanted] = None

    per_K = partial(output_shape.arrange, along=estimator.options.axis)
    by_sequence = acf.swapaxes(0, 1) if estimator.options.listed else acf[0]
    return Fit(
        variance=per_K(variance),
        sigma=per_K(sigma_of(variance)),
        K=per_K(_whole(results["K"])),
        n=output_shape.arrange(estimates.sums.n[None]),
        missing=output_shape.arrange(sums.missing[None]),
        outliers=output_shape.arrange(estimates.sums.outliers[None]),
        Y=_lags_seen(estimator, estimates, output_shape.shape),
        W=per_K(results["W"].copy()),
        kurtosis=per_K(results["kurtosis"].copy()),
        stderr=per_K(results["stderr"].copy()),
        p_value=per_K(results["p_value"].copy()),
        method=estimator.options.method,
        memory=per_K(_whole(results["memory"])),
        acf=by_sequence.reshape(*output_shape.shape, *by_sequence.shape[1:]),
        long_run_variance=per_K(results["long_run"].copy()),
        note=per_K(notes),
        _results=results,
        _shape=per_K,
    )
