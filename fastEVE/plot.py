"""Figures of the data and of the theory, with the plot extra. `Fit.plot` draws an estimate."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import numpy as np

from . import theory
from ._arrays import variance
from ._arrays.array_likes import readable_chunk
from ._arrays.fit_result import Fit
from ._checks import real_number
from ._plot.canvas import axes
from ._plot.signal_plot import draw_signal
from ._report.thinning import thinned
from ._typing import Data, Integer, Real

if TYPE_CHECKING:
    from matplotlib.axes import Axes


__all__ = ["risk_bounds", "signal"]


def signal(x: Data, fit: Fit | None = None, ax: Axes | None = None) -> Axes:
    """Draw a sequence, its running median, and the band of 2 sigma about that.

    If sigma is right, about 95% of the values lie in the band. A long sequence is thinned, but its
    extremes are kept at every pixel, so no spike is lost.

    Parameters
    ----------
    x : array_like
        One sequence. Missing values are left out.
    fit : Fit, optional
        The fit whose sigma and note are shown. By default it is `fit(x, nan_policy="omit")`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
    >>> fe.plot.signal(x, fe.fit(x, method="auto")).get_title("left")[:7]
    'sigma ='
    """
    if fit is not None and not isinstance(fit, Fit):
        raise TypeError(f"fit must be what `fit` returns, not {type(fit).__name__}")
    if (values := readable_chunk(x)).ndim != 1:
        raise ValueError(f"signal draws one sequence, not an array of the shape {values.shape}")
    fit = variance.fit(values, nan_policy="omit") if fit is None else fit
    if np.ndim(fit.sigma):
        raise ValueError("fit must be that of one sequence and one K, not of a batch")
    run = thinned(values.astype(float, copy=False))
    ax = draw_signal(axes(ax), {"": run}, float(fit.sigma), "", [cast(str | None, fit.note)])
    ax.set_xlabel("index")
    return ax


def risk_bounds(L: Integer, ax: Axes | None = None, *, w_max: Real = 0.8, kappa4: Real = 3) -> Axes:
    """Draw the paper's figure of bounds on the minimax risk.

    Parameters
    ----------
    L : int
        The length of the shortest segment.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.
    w_max : float, default 0.8
        The largest w on the horizontal axis.
    kappa4 : float, default 3
        The noise's kurtosis.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> fe.plot.risk_bounds(10).get_title()
    'L = 10'
    """
    w = np.linspace(0, real_number("w_max", w_max, 0), 161)
    lower, upper = theory.minimax_bounds(L, w, kappa4)
    ax = axes(ax)
    ax.plot(w, theory.risk_bound(L, w, kappa4), "C0-", label="OLS-L (upper bound)")
    ax.plot(w, theory.gls_risk(L, 2 * w, kappa4), "C1-", label="GLS-L (upper bound)")
    ax.plot(w, theory.risk(L, w, kappa4), "C0--", label="OLS-2L")
    ax.plot(w, lower, "C1--", label="GLS-2L (lower bound)")
    ax.fill_between(w, lower, upper, color="0.9", label="minimax risk")
    ax.set(xlabel=r"$w = W / n\sigma^2$", ylabel="risk", title=f"L = {L}", xlim=(0, w_max))
    ax.legend()
    return ax
