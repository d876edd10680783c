"""The values themselves, with their running level and the band of 2 sigma about it."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._genome.chromosomes import autosomes, bare
from .._report.thinning import BINS, Thinned
from .canvas import figure, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LEAST_SHARE = 0.008  # Of the genome. A shorter chromosome has no room for its name.


def _side_by_side(ax: "Axes", chromosomes: dict[str, Thinned]) -> Thinned:
    """Join the chromosomes, and mark them on the axis."""
    spans = np.array([run.level_places[[0, -1]] for run in chromosomes.values()], float)
    edges = np.append(0, np.cumsum(spans[:, 1] - spans[:, 0] + 1))
    shifted = [
        Thinned(
            run.places + shift,
            run.values,
            np.append(run.level_places + shift, np.nan),
            np.append(run.level, np.nan),
        )
        for run, shift in zip(chromosomes.values(), edges[:-1] - spans[:, 0], strict=True)
    ]
    named = np.flatnonzero(np.diff(edges) > _LEAST_SHARE * edges[-1])
    names = np.array([label(bare(name)) for name in chromosomes])[named].tolist()
    is_long = max(map(len, names), default=0) > 3
    ax.set_xticks((edges[named] + edges[named + 1]) / 2, names, fontsize=7, rotation=90 * is_long)
    ax.vlines(edges[named + 1], 0, 1, "0.75", linewidth=0.6, transform=ax.get_xaxis_transform())
    ax.set(xlabel="position, by chromosome", xlim=(-0.004 * edges[-1], 1.004 * edges[-1]))
    return Thinned(*map(np.concatenate, zip(*shifted, strict=True)))


def _range_of_autosomes(chromosomes: dict[str, Thinned]) -> tuple[float, float] | None:
    """A woman's Y is pure noise, and would flatten all else. X is shown whole."""
    plain = autosomes(chromosomes)
    if not plain or plain == chromosomes.keys():
        return None
    shown = [run.values for name, run in chromosomes.items() if name in plain or bare(name) == "X"]
    low, high = min(map(np.min, shown)), max(map(np.max, shown))
    return (low, high) if low < high else None


def draw_signal(
    ax: "Axes", runs: dict[str, Thinned], sigma: float, name: str, remarks: Iterable[str | None]
) -> "Axes":
    """Draw one series, whose run has no name, or the chromosomes of a genome."""
    from matplotlib import dates
    from matplotlib.transforms import ScaledTranslation

    estimate = "no sigma" if np.isnan(sigma) else f"sigma = {sigma:.3g}"
    width = int(ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi * 15)
    lines = [f"{name}: {estimate}" if name else estimate]
    lines += [textwrap.fill(text.replace("$", r"\$"), max(width, 20)) for text in remarks if text]
    ax.set_title("\n".join(lines), loc="left", fontsize=9)
    if not (runs := {name: run for name, run in runs.items() if len(run.values)}):
        ax.text(0.5, 0.5, "no values", ha="center", transform=ax.transAxes)
        return ax
    places, values, at, level = runs[""] if "" in runs else _side_by_side(ax, runs)
    known = ~np.isnan(level)
    near = np.interp(places.astype(float), at[known].astype(float), level[known])
    size = 4 if len(values) < 500 else 2.5
    dots: dict[str, Any] = {"color": "0.3", "markeredgewidth": 0, "rasterized": True, "zorder": 1}
    if "" not in runs and (ends := _range_of_autosomes(runs)):
        values = np.clip(values, *ends)  # What lies beyond is drawn at the edge.
        ax.set_ylim(ends + np.diff(ends) * [-0.02, 0.02])
    ax.plot(places, values, ".", markersize=size, label="values", **dots)
    ax.plot(at, level, color="C3", linewidth=1, label="running median", zorder=3)
    if not np.isnan(sigma):
        band = level - 2 * sigma, level + 2 * sigma
        ax.fill_between(at, *band, color="C0", alpha=0.35, linewidth=0, label="± 2 sigma", zorder=2)
        is_far = np.abs(values - near) > 6 * sigma  # One small dot is easy to miss.
        ax.plot(places[is_far], values[is_far], ".", markersize=5, **dots)
    if len(values) > 4 * BINS:  # The grey stands for the values that thinning has left out.
        ax.vlines(places, near, values, "0.85", linewidth=0.6, rasterized=True, zorder=0)
    if places.dtype.kind == "M":
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    ax.set_ylabel("value")
    below = ax.transAxes + ScaledTranslation(0, -0.45, ax.figure.dpi_scale_trans)  # In inches.
    ax.legend(
        loc="upper right",
        bbox_to_anchor=(1, 0),
        bbox_transform=below,
        ncols=3,
        fontsize=8,
        frameon=False,
        borderaxespad=0,
    )
    return ax


def draw_page(signals: Sequence[tuple[dict[str, Thinned], dict[str, Any], str]]) -> "Figure":
    """Draw a panel for each signal, given with its row of the table and its name."""
    page = figure(11, 0.6 + 3.4 * max(len(signals), 1))
    if not signals:
        page.text(0.5, 0.5, "Every sample has the verdict keep.", ha="center")
    for place, (runs, row, name) in enumerate(signals, 1):
        verdict = ": ".join(filter(None, [row.get("verdict"), row.get("flag")]))
        sigma = np.nan if row["sigma"] is None else row["sigma"]
        ax = page.add_subplot(len(signals), 1, place)
        draw_signal(ax, runs, sigma, name, [verdict, row["note"]])
    return page
