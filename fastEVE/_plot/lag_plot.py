"""Y_k against k: the picture that shows whether K suits the data."""

from typing import TYPE_CHECKING

import numpy as np

from .._estimators.curve import MEAN_TERMS
from .._typing import Array, Floats
from .canvas import axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _draw_acf(ax: "Axes", acf: Floats, color: str) -> None:
    """Draw autocorrelations in the band above the points, beside the legend."""
    inset = ax.inset_axes((0.66, 0.75, 0.32, 0.17))
    inset.axhline(0, color="0.6", linewidth=0.6)
    inset.vlines(np.arange(len(acf)), 0, acf, color=color)
    inset.set_title("autocorrelation", fontsize=8, pad=2)
    inset.tick_params(labelsize=7)
    inset.locator_params(axis="x", integer=True, nbins=4)


def draw_curves(ax: "Axes | None", Y: Floats, curves: Array, acfs: Floats) -> "Axes":
    """Draw the Y_k and, for each K, the curve whose intercept is the estimate."""
    ax = axes(ax)
    Y = Y[~np.isnan(Y)]
    lags = np.arange(1, len(Y) + 1)
    used = lags <= np.nanmax(curves["K"])
    size = 6 if len(Y) <= 20 else 3.5
    ax.plot(lags[used], Y[used], "o", color="black", markersize=size, label="$Y_k$")
    if not used.all():
        ax.plot(lags[~used], Y[~used], "o", color="gray", mfc="none", label="$Y_k$ beyond K")
    for curve, acf in zip(curves, acfs, strict=True):
        variance, K = curve["variance"], curve["K"]
        if np.isnan(variance):
            continue
        k = np.linspace(0, K, 50 if curve["curvature"] or curve["decay"] < 1 else 2)
        text = rf"K = {K:.0f}: $\hat\sigma^2$ = {variance:.4g}"
        (line,) = ax.plot(k, _mean_part(curve, k), "-D", markevery=[0], label=text)
        ax.axvline(K, color=line.get_color(), linestyle=":")
        if len(acf) > 1:
            k = np.arange(1, min(len(acf) + 1, K + 1), dtype=int)
            fitted = _mean_part(curve, k) - variance * np.append(acf, 0)[k]
            if curve["memory"]:
                text = f"with memory {curve['memory']:.0f}"
                ax.plot(k, fitted, "--", color=line.get_color(), label=text)
            if curve["own_bands"]:
                ax.plot([], [], " ", label="the rest is a season or a drift")
            if not ax.child_axes:
                _draw_acf(ax, acf, line.get_color())
    ax.set(xlabel="lag k", ylabel="$Y_k = T_k / 2n$")
    ax.locator_params(axis="x", integer=True)
    if ax.child_axes:
        bottom, top = ax.get_ylim()
        entries = len(ax.get_legend_handles_labels()[1])
        ax.set_ylim(bottom, top + max(0.5, 0.15 * entries) * (top - bottom))
    ax.legend(**({"loc": "upper left", "fontsize": 7} if ax.child_axes else {}))
    return ax


def _mean_part(curve: np.void, k: Array) -> Floats:
    if (decay := curve["decay"]) < 1:
        k = (1 - decay**k) / (1 - decay)
    return np.polynomial.polynomial.polyval(k, [curve[name] for name in ("variance", *MEAN_TERMS)])
