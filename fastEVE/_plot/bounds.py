"""The paper's figure of bounds on the minimax risk."""

from typing import Any

import numpy as np

from .._kernels.source import Floats
from .canvas import axes


def draw_bounds(
    ax: Any, L: int, w: Floats, ols: Floats, gls: Floats, ols_2L: Floats, gls_2L: Floats
) -> Any:
    """Draw the four curves, and shade where the minimax risk lies."""
    ax = axes(ax)
    ax.plot(w, ols, "C0-", label="OLS-L (upper bound)")
    ax.plot(w, gls, "C1-", label="GLS-L (upper bound)")
    ax.plot(w, ols_2L, "C0--", label="OLS-2L")
    ax.plot(w, gls_2L, "C1--", label="GLS-2L (lower bound)")
    ax.fill_between(w, gls_2L, np.minimum(ols, gls), color="0.9", label="minimax risk")
    ax.set(xlabel=r"$w = W / n\sigma^2$", ylabel="risk", title=f"L = {L}", xlim=(0, w[-1]))
    ax.legend()
    return ax
