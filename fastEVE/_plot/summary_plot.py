"""The figure of `scan --summary`: sigma against the plain standard deviation."""

from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from .._labelled import LOG_R_RATIO
from .._report.quality_control import SCALE
from .._report.verdicts import LIMITS, NOISY_LIMIT, Code, have
from .._typing import Floats
from .canvas import figure, figure_of, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_MOST_NAMES, _ALL_NAMED = 20, 8
_STYLES: dict[str, dict[str, Any]] = {
    "no flag": {"color": "0.45", "marker": "o"},
    "noisy, or past the limit": {"color": "C3", "marker": "^"},
    "large changes on usual noise": {"color": "C0", "marker": "D"},
    "wavy": {"color": "C1", "marker": "s"},
    "another flag": {"color": "C4", "marker": "X"},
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


def draw_summary(table: pl.DataFrame) -> "Figure":
    """Draw a cohort. Copy-number changes move a sample right of the diagonal; noise moves it up."""
    shown = table.filter(pl.col("sigma") > 0, pl.col("lrr_sd") > 0)
    if not len(shown):
        raise ValueError(
            "--plot has nothing to draw: no sample has both sigma and lrr_sd (for counts and "
            "plain ratios, use --log2)"
        )
    x = shown["lrr_sd"].to_numpy()
    y = shown["sigma"].to_numpy()
    kinds = np.select(
        [
            have(shown, Code.NOISY),
            have(shown, Code.WAVY),
            have(shown, Code.DEEP_MARKERS | Code.MOSTLY_MISSING | Code.FEW_MARKERS | Code.NO_NOISE),
            have(shown, Code.HIGH_LRR_SD),
            have(shown, Code.LARGE_CHANGES),
        ],
        [1, 3, 4, 1, 2],
    )
    ax = figure(8.5, 6).subplots()
    for kind, (name, style) in enumerate(_STYLES.items()):
        if count := int((kinds == kind).sum()):
            size, alpha = (28, 0.9) if count < 100 else (12, 0.5) if count < 2000 else (4, 0.25)
            ax.scatter(
                x[kinds == kind],
                y[kinds == kind],
                size,
                alpha=alpha,
                linewidths=0,
                label=f"{name} ({count:,})",
                **style,
            )

    arrays = (shown[SCALE] == LOG_R_RATIO).any()
    low = 0.85 * min(x.min(), y.min())
    right = 1.08 * max(x.max(), LIMITS["lrr_sd"] if arrays else 0)
    ax.set(xlim=(low, right), ylim=(low, max(1.08 * y.max(), (low + right) / 2)))
    ax.axline(
        (0, 0), slope=1, color="0.75", linewidth=0.8, zorder=0, label="no copy-number changes"
    )
    if arrays:
        ax.axvline(LIMITS["lrr_sd"], color="0.3", linestyle=":", label="PennCNV's limit on lrr_sd")
    limits = shown[NOISY_LIMIT].unique()
    if len(limits) == 1 and limits[0] < ax.get_ylim()[1]:
        ax.axhline(
            limits[0],
            color="C3",
            linestyle="--",
            linewidth=0.8,
            label="far noisier than the cohort",
        )

    # The worst of each kind take turns, so that many of one kind cannot crowd the others out.
    worst = [
        np.flatnonzero(kinds == kind)[np.argsort(-size[kinds == kind])]
        for kind, size in ((1, y), (2, x / y), (3, x), (4, y))
    ]
    named = [i for turn in zip_longest(*worst) for i in turn if i is not None][:_MOST_NAMES]
    unnamed = int((kinds > 0).sum()) - len(named)
    named = list(range(len(x))) if len(x) <= _ALL_NAMED else named
    if named:
        colors = [list(_STYLES.values())[kinds[i]]["color"] for i in named]
        _name_points(ax, x[named], y[named], shown["sample"].gather(named).to_list(), colors)
    notes = [
        f"{len(table):,} samples",
        f"{len(table) - len(shown):,} without figures" * (len(shown) < len(table)),
        f"{unnamed:,} more flagged than named" * bool(unnamed),
    ]
    ax.set_title("; ".join(filter(None, notes)), loc="left", fontsize=10)
    ax.set(xlabel="lrr_sd: noise and copy-number changes", ylabel="sigma: noise alone")
    for handle in ax.legend(loc="upper left", fontsize=8).legend_handles:
        if handle is not None:
            handle.set_alpha(1)
    return figure_of(ax)
