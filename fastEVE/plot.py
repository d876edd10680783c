"""Figures of the theory. `Fit.plot` draws an estimate. Both need the plot extra."""

from typing import TYPE_CHECKING

import numpy as np

from . import theory
from ._checks import real_number
from ._docstrings import documented
from ._plot.canvas import axes
from ._typing import Integer, Real

if TYPE_CHECKING:
    from matplotlib.axes import Axes


__all__ = ["risk_bounds"]


@documented
def risk_bounds(
    L: Integer, ax: "Axes | None" = None, *, w_max: Real = 0.8, kappa4: Real = 3
) -> "Axes":
    """Draw the paper's figure of bounds on the minimax risk.

    Parameters
    ----------
    $L $ax
    w_max : float, default 0.8
        The largest w on the horizontal axis.
    $kappa4

    Returns
    -------
    matplotlib.axes.Axes

    $example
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
