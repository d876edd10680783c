"""Y_k against k: the picture that shows whether K suits the data."""

from typing import Any

import numpy as np

from .._typing import Floats
from .canvas import axes, figure, label


def draw_lines(ax: Any, Y: Floats, variances: Floats, slopes: Floats, Ks: Floats) -> Any:
    """Draw the Y_k and, for each K, the line whose intercept is the estimate."""
    ax, Y = axes(ax), Y[~np.isnan(Y)]
    lags = np.arange(1, len(Y) + 1)
    used = lags <= np.nanmax(Ks)
    ax.plot(lags[used], Y[used], "o", color="black", label="$Y_k$")
    if not used.all():
        ax.plot(lags[~used], Y[~used], "o", color="gray", mfc="none", label="$Y_k$ beyond K")
    for variance, slope, K in zip(variances, slopes, Ks, strict=True):
        if not np.isnan(variance):
            text = rf"K = {K:.0f}: $\hat\sigma^2$ = {variance:.4g}"
            (line,) = ax.plot(
                [0, K], [variance, variance + slope * K], "-D", markevery=[0], label=text
            )
            ax.axvline(K, color=line.get_color(), linestyle=":")
    ax.set(xlabel="lag k", ylabel="$Y_k = T_k / 2n$")
    ax.locator_params(axis="x", integer=True)
    ax.legend()
    return ax


def draw_columns(fits: list[tuple[str, Any]]) -> Any:
    """Draw the lines of a few named fits side by side."""
    across = min(len(fits), 3)
    down = -(-len(fits) // across)
    drawn = figure(1 + 4 * across, 3.6 * down)
    for place, (name, fit) in enumerate(fits, 1):
        fit.plot(drawn.add_subplot(down, across, place)).set_title(label(name))
    return drawn
