"""The result of `fit`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._estimators.estimate import Estimates
from .._estimators.inference import infer, interval
from .._typing import Floats
from .screening import sigma_of


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """A noise estimate with its error bar and diagnostics.

    Fields are numbers for one sequence, and shaped like the result of `var` for a batch. What a
    method cannot give is NaN.

    Attributes
    ----------
    variance, sigma
        The unbiased estimate, which may be negative, and its square root, which is then 0.
    K
        The number of lags in the line. Under "auto", the median of those that it averages.
    n, missing, outliers
        How many values were used, were missing, and were dropped as spikes.
    Y
        Y_1, Y_2, ... for every lag that was looked at, on the last axis; NaN pads a batch.
    W
        The sum of squared jumps. It is unbiased, so it may be negative.
    kurtosis
        Of the noise; 3 for a Gaussian.
    stderr
        The standard error of `variance`.
    p_value
        One-sided, of W = 0. Serial correlation makes it small, as jumps do.
    method
        The method that was asked for.
    """

    __module__ = "fastEVE"  # Pickles name the class by a path that will not move.

    variance: Any
    sigma: Any
    K: Any
    n: Any
    missing: Any
    outliers: Any
    Y: Floats
    W: Any
    kurtosis: Any
    stderr: Any
    p_value: Any
    method: str
    _lines: Floats  # Variance, slope, K and stderr as [K given, sequence].
    _shape: Callable[[Any], Any]

    def ci(self, level: float = 0.95) -> tuple[Any, Any]:
        """Return the low and the high end of a confidence interval for sigma."""
        low, high = interval(self._lines[0], self._lines[3], level)
        return self._shape(low), self._shape(high)

    def plot(self, ax: Any = None, *, index: int | None = None) -> Any:
        """Draw Y_k against k with the fitted line, and return the Matplotlib axes.

        For a batch, `index` says which sequence, counting in C order.
        """
        from .._plot.lags import draw_lines

        count = self._lines.shape[-1]
        if index is None and count != 1:
            raise ValueError(f"this fit has {count} sequences; choose one with plot(index=...)")
        variance, slope, K, _ = self._lines[..., index or 0]
        if np.isnan(slope).all():
            raise ValueError(f"there is no line to draw: method={self.method!r} fitted none here")
        return draw_lines(ax, self.Y.reshape(count, -1)[index or 0], variance, slope, K)

    def __repr__(self) -> str:
        def show(value: Any) -> str:
            array = np.asarray(value)
            if array.ndim:
                return np.array2string(array, precision=4, threshold=6, separator=", ")
            return f"{value:.6g}" if array.dtype.kind == "f" else str(value)

        names = (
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
        fields = [f"{name}={show(getattr(self, name))}" for name in names]
        fields.append(f"method={self.method!r}")
        if np.ndim(self.sigma):
            return "Fit(\n" + "".join(f"    {text},\n" for text in fields) + ")"
        return f"Fit({', '.join(fields)})"


def make_fit(estimates: Estimates, shape: tuple[int, ...], arrange: Callable[..., Any]) -> Fit:
    """Complete screened estimates; `arrange` gives results the form of the user's input."""
    variance, sums, K = estimates.variance, estimates.sums, estimates.K
    found, per_K = infer(estimates), partial(arrange, along=estimates.estimator.axis)
    spoiled = np.isnan(variance)
    Y = found.Y.reshape(*shape, found.Y.shape[1])
    if estimates.estimator.rule:
        K[spoiled] = np.nan
        if not shape and not spoiled.all():
            Y = Y[~np.isnan(Y)]
    return Fit(
        variance=per_K(variance),
        sigma=per_K(sigma_of(variance)),
        K=per_K(K if np.isnan(K).any() else K.astype(np.int64)),
        n=arrange(sums.n[None]),
        missing=arrange(sums.missing[None]),
        outliers=arrange(sums.outliers[None]),
        Y=Y,
        W=per_K(found.W),
        kurtosis=per_K(found.kurtosis),
        stderr=per_K(found.stderr),
        p_value=per_K(found.p_value),
        method=estimates.estimator.method,
        _lines=np.stack([variance, found.slope, K, found.stderr]),
        _shape=per_K,
    )
