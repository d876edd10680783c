"""The figure of `scan --summary`: sigma against the plain standard deviation."""

from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from .._report.limits import Limits
from .._report.verdicts import IS_ARRAY, NOISY_LIMIT, VERDICTS
from .._typing import Floats
from .canvas import figure, figure_of, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_MOST_NAMES, _ALL_NAMED = 20, 8
_STYLES: dict[str, dict[str, Any]] = {  # They differ in shape too, for the colour-blind.
    "keep": {"color": "#0072B2", "marker": "o"},
    "check": {"color": "#D98E00", "marker": "s"},
    "drop": {"color": "#C1272D", "marker": "^"},
}


def _name_points(ax: "Axes", x: Floats, y: Floats, names: list[str], colors: list[str]) -> None:
    """Write names in a column beside the axes, in the order of height, each tied to its point."""
    places = ax.transAxes.inverted().transform(ax.transData.transform(np.column_stack([x, y])))
    order = np.lexsort((-x, y))
    gap = 1 / max(len(names), 28)
    rungs = gap * np.arange(len(names))
    heights = np.minimum(
        np.maximum.accumulate(places[order, 1] - rungs) + rungs, 1 - rungs[::-1] - gap / 2
    )
    for i, height in zip(order, heights, strict=True):
        ax.annotate(
            label(names[i]),
            (x[i], y[i]),
            (1.02, height),
            textcoords="axes fraction",
            fontsize=8,
            color=colors[i],
            va="center",
            arrowprops={
                "arrowstyle": "-",
                "color": colors[i],
                "alpha": 0.35,
                "linewidth": 0.6,
                "relpos": (0, 0.5),
            },
        )


def _scale(ax: "Axes", x: Floats, y: Floats) -> None:
    """Use log scales, on which one very noisy sample does not crush the others into a corner."""
    from matplotlib import ticker

    ax.set(xscale="log", yscale="log")
    ax.set(xlim=(x.min() / 1.1, x.max() * 1.1), ylim=(y.min() / 1.1, y.max() * 1.25))
    for axis, own in ((ax.xaxis, x), (ax.yaxis, y)):
        steps = (1, 2, 5) if own.max() > 20 * own.min() else (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 7)
        axis.set_major_locator(ticker.LogLocator(subs=steps))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_locator(ticker.NullLocator())


def _draw_limits(ax: "Axes", shown: pl.DataFrame, limits: Limits) -> None:
    for_arrays = bool(shown[IS_ARRAY].any())
    for figure_name, draw, (low, high) in (
        ("lrr_sd", ax.axvline, ax.get_xlim()),
        ("sigma", ax.axhline, ax.get_ylim()),
    ):
        for verdict in VERDICTS[1:]:
            if low < (limit := limits.of(verdict, figure_name, for_arrays=for_arrays)) < high:
                text = f"{figure_name} of {limit:g}: the limit for {verdict}"
                draw(limit, color=_STYLES[verdict]["color"], linestyle=":", label=text)
    noisy = shown[NOISY_LIMIT].unique()
    if len(noisy) == 1 and noisy[0] < ax.get_ylim()[1]:
        text, color = "far noisier than the cohort", _STYLES["drop"]["color"]
        ax.axhline(noisy[0], color=color, linestyle="--", linewidth=0.8, label=text)


def draw_summary(table: pl.DataFrame, limits: Limits) -> "Figure":
    """Draw a cohort. Copy-number changes move a sample right of the diagonal; noise moves it up."""
    shown = table.filter(pl.col("sigma") > 0, pl.col("lrr_sd") > 0)
    if not len(shown):
        raise ValueError(
            "--plot has nothing to draw: no sample has both sigma and lrr_sd (for counts and "
            "plain ratios, use --log2)"
        )
    x, y, verdicts = (shown[name].to_numpy() for name in ("lrr_sd", "sigma", "verdict"))
    ax = figure(8.5, 6.5).subplots()
    for verdict, style in _STYLES.items():
        if count := np.count_nonzero(own := verdicts == verdict):
            size, alpha = (30, 0.9) if count < 100 else (12, 0.5) if count < 2000 else (4, 0.25)
            text = f"{verdict} ({count:,})"
            ax.scatter(x[own], y[own], size, alpha=alpha, linewidths=0, label=text, **style)
    nearest = limits.lowest("lrr_sd", for_arrays=bool(shown[IS_ARRAY].any()))
    _scale(ax, np.append(x, nearest) if nearest < 3 * x.max() else x, y)
    ends = ax.get_xlim()
    ax.plot(ends, ends, color="0.75", linewidth=0.8, zorder=0, label="no copy-number changes")
    _draw_limits(ax, shown, limits)

    # The worst of each verdict take turns, so that many of one cannot crowd the others out.
    is_flagged = shown["flag"].is_not_null().to_numpy()
    flagged = [np.flatnonzero(is_flagged & (verdicts == verdict)) for verdict in VERDICTS[::-1]]
    worst = [rows[np.argsort(-np.maximum(x, y)[rows], kind="stable")] for rows in flagged]
    named = [i for turn in zip_longest(*worst) for i in turn if i is not None][:_MOST_NAMES]
    unnamed = int(is_flagged.sum()) - len(named)
    named = list(range(len(x))) if len(x) <= _ALL_NAMED else named
    if named:
        colors = [_STYLES[verdicts[i]]["color"] for i in named]
        _name_points(ax, x[named], y[named], shown["sample"].gather(named).to_list(), colors)
    notes = [
        f"{len(table):,} samples",
        f"{len(table) - len(shown):,} without figures" * (len(shown) < len(table)),
        f"{unnamed:,} more flagged than named" * bool(unnamed),
    ]
    ax.set_title("; ".join(filter(None, notes)), loc="left", fontsize=10)
    ax.set(xlabel="lrr_sd: noise and copy-number changes", ylabel="sigma: noise alone")
    legend = ax.legend(
        loc="upper left", bbox_to_anchor=(0, -0.1), ncols=3, fontsize=8, frameon=False
    )
    for handle in legend.legend_handles:
        if handle is not None:
            handle.set_alpha(1)
    return figure_of(ax)
