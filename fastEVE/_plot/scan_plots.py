"""Figures of a scan."""

from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from .._genome.chromosomes import POOLED, autosomes, in_order, lesser_contigs, may_be_sex
from .._typing import Bools, Floats
from .canvas import figure, figure_of, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_MOST_LABELS, _MOST_TRACKS, _MOST_NUMBERS = 50, 10, 120
_MOST_ROWS = 500
_MOST_TIMES = 3  # The colours span at most so many times the median sigma, each way.
_SIGMA = "noise standard deviation"


def _numbered(table: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """Number the samples, namesakes apart: each ends with its pooled row."""
    table = table.with_columns(
        row=(pl.col("chromosome") == POOLED).shift(fill_value=False).cum_sum()
    )
    return table, [label(name) for name in table.filter(chromosome=POOLED)["sample"]]


def _ticks(axis: Any, places: Any, labels: list[str], **style: Any) -> None:
    every = -(-len(labels) // _MOST_LABELS)
    kept = range((len(labels) - 1) % every, len(labels), every)
    axis.set_ticks([places[i] for i in kept], [labels[i] for i in kept], fontsize=8, **style)


def _crowded(labels: list[str]) -> bool:
    return len(labels) > 8 or max(map(len, labels)) > 6


def _set_colours(labels: list[str]) -> Bools:
    """Only autosomes do: a woman's Y is pure noise, and would leave all else one colour."""
    chromosomes = set(labels) - {POOLED}
    plain = autosomes(chromosomes) - lesser_contigs(chromosomes) | {POOLED}
    return np.isin(labels, list(plain)) & ~np.array(may_be_sex(labels, False))


def _heatmap(grid: Floats, samples: list[str], width: float, sets_colours: Bools) -> "Axes":
    """Draw samples as rows. A large cohort is sorted by its median, and its worst are named."""
    from matplotlib import colormaps

    many = len(samples) > _MOST_LABELS
    drawn = figure(width, 9 if many else 2.2 + 0.2 * len(samples))
    ax = drawn.subplots()
    if many:
        level = np.ma.median(np.ma.masked_invalid(grid), axis=1).filled(np.inf)
        order = np.argsort(-level, kind="stable")
        # Rows that must share pixels show their worst, so that no noisy chromosome vanishes.
        each = -(-len(grid) // _MOST_ROWS)
        grid = np.fmax.reduceat(grid[order], np.arange(0, len(grid), each))
        shared = f" (a stripe shows the worst of {each})" if each > 1 else ""
        ax.set_ylabel(f"{len(samples):,} samples, from the noisiest{shared}")
        ax.set_title(
            "Noisiest: " + ", ".join(samples[i] for i in order[:4]), fontsize=9, loc="left"
        )
    else:
        _ticks(ax.yaxis, range(len(samples)), samples)
    is_known = np.isfinite(grid)
    known = grid[is_known & sets_colours if (is_known & sets_colours).any() else is_known]
    low, high = (
        np.quantile(known, [0.005, 0.995] if len(known) > 500 else [0, 1]) if len(known) else (0, 1)
    )
    if (known > 0).any():  # Nor may one failed sample set the colours.
        middle = np.median(known[known > 0])
        low, high = max(low, middle / _MOST_TIMES), min(high, middle * _MOST_TIMES)
    image = ax.imshow(
        grid,
        colormaps["viridis"].with_extremes(bad="0.85"),
        aspect="auto",
        vmin=low,
        vmax=high,
        interpolation="nearest",
        extent=(-0.5, grid.shape[1] - 0.5, len(samples) - 0.5, -0.5),
    )
    drawn.colorbar(
        image,
        label="sigma (gray: none)",
        extend="both" if ((grid < low) | (grid > high)).any() else "neither",
    )
    return ax


def draw_cohort(table: pl.DataFrame) -> "Figure":
    """Draw samples by chromosomes."""
    table, samples = _numbered(table)
    labels = [*in_order(set(table["chromosome"]) - {POOLED}), POOLED]
    grid = np.full((len(samples), len(labels)), np.nan)
    columns = table["chromosome"].replace_strict(labels, range(len(labels)), return_dtype=pl.Int64)
    grid[table["row"].to_numpy(), columns.to_numpy()] = table["sigma"].to_numpy()
    ax = _heatmap(grid, samples, min(12, 5 + 0.4 * len(labels)), _set_colours(labels))
    _ticks(
        ax.xaxis, range(len(labels)), list(map(label, labels)), rotation=90 * _crowded(labels[:-1])
    )
    ax.set_xlabel("chromosome")
    ax.axvline(len(labels) - 1.5, color="white", linewidth=3)
    if grid.size <= _MOST_NUMBERS:
        for row, column in np.argwhere(np.isfinite(grid)):
            is_light = np.asarray(ax.images[0].norm(grid[row, column])) > 0.6
            color = "black" if is_light else "white"
            ax.text(
                column,
                row,
                f"{grid[row, column]:.3g}",
                ha="center",
                va="center",
                fontsize=6 if len(labels) > 12 else 9,
                color=color,
            )
    return figure_of(ax)


def draw_tracks(table: pl.DataFrame) -> "Figure":
    """Draw noise along the genome: a line for each of a few samples, or a row for each of many."""
    table, samples = _numbered(table)
    table = table.filter(pl.col("chromosome") != POOLED)
    labels = in_order(set(table["chromosome"]))
    spans = table.group_by("chromosome").agg(low=pl.col("start").min(), high=pl.col("end").max())
    spans = pl.DataFrame({"chromosome": labels}).join(spans, "chromosome", maintain_order="left")
    size = (pl.col("high") - pl.col("low") + 1).cast(pl.Float64)
    spans = spans.with_columns(edge=size.cum_sum() - size, size=size)
    left, right = (pl.col(end) - pl.col("low") + pl.col("edge") for end in ("start", "end"))
    table = table.join(spans, "chromosome", maintain_order="left").with_columns(
        left=left, right=right
    )
    total = float(spans["size"].sum())
    if len(samples) <= _MOST_TRACKS:
        ax = figure(12, 4).subplots()
        scale = 1.0
        lines = {}
        for (row, _), part in table.partition_by("row", "chromosome", as_dict=True).items():
            middles = ((part["left"] + part["right"]) / 2).to_numpy()
            (lines[row],) = ax.plot(
                middles,
                part["sigma"].to_numpy(),
                ".-",
                color=f"C{row}",
                markersize=3,
                linewidth=0.8,
            )
        ax.figure.legend(
            lines.values(),
            [f" {samples[row]}" for row in lines],
            loc="outside right upper",
            fontsize=8,
        )
        ax.set(ylabel=_SIGMA, xlim=(0, total))
    else:
        grid = np.full((len(samples), 1200), np.nan)
        scale = (grid.shape[1] - 1) / total
        for row, start, end, sigma in (
            table.drop_nulls("sigma").select("row", "left", "right", "sigma").iter_rows()
        ):
            cells = grid[row, round(start * scale) : round(end * scale) + 1]
            np.fmax(cells, sigma, out=cells)
        owners = np.searchsorted(spans["edge"] * scale, np.arange(grid.shape[1]), "right") - 1
        is_plain = np.pad(_set_colours(labels)[owners], 1, "edge")  # A border's cell shows both.
        ax = _heatmap(grid, samples, 12, is_plain[:-2] & is_plain[1:-1] & is_plain[2:])
    for edge in spans["edge"][1:200]:
        ax.axvline(edge * scale, color="0.7", linewidth=0.6)
    _ticks(
        ax.xaxis,
        (spans["edge"] + spans["size"] / 2) * scale,
        list(map(label, labels)),
        rotation=90 * _crowded(labels),
    )
    ax.set_xlabel("position, by chromosome")
    return figure_of(ax)
