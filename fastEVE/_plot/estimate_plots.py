"""Figures of `estimate`: sigma over time, and each sequence's fitted curve."""

from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from .._report.columns import ESTIMATES, HIDDEN, PLOTTED, WITH_MEMORY, visible
from .._typing import Array
from .canvas import figure, label
from .lag_plot import draw_curves

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_MOST_PANELS, _MOST_TRACKS, _MOST_LINES = 12, 6, 10
_OURS = {"column", "note", "file", "start", "end", *ESTIMATES, *WITH_MEMORY}


def sequence_names(table: pl.DataFrame, *, with_column: bool = True) -> list[str]:
    """Name each row's sequence: by its column, its keys, and its file if there are several."""
    ours = _OURS | ({"model"} if "long_run_sigma" in table.columns else set())
    keys = [column for column in visible(table) if column.name not in ours]
    keys += [table["file"]] if table["file"].n_unique() > 1 else []
    parts = [table["column"], *keys] if with_column else keys
    if not parts:
        return [""] * len(table)
    return [", ".join(label(str(cell)) for cell in row) for row in zip(*parts, strict=True)]


def _middles(rows: pl.DataFrame) -> Array:
    start, end = rows["start"], rows["end"]
    if start.dtype == pl.String:  # The files have times of different types.
        return np.arange(1, len(rows) + 1)
    if start.dtype == pl.Time:
        hours = np.unwrap(
            np.column_stack([part.cast(pl.Int64) for part in (start, end)]).ravel() / 3.6e12,
            period=24,
        )
        return hours.reshape(-1, 2).mean(axis=1)  # type: ignore[no-any-return]
    middles: Array = start.to_numpy() + (end.to_numpy() - start.to_numpy()) / 2
    return middles


def _draw_line(ax: "Axes", rows: pl.DataFrame, name: str, color: str) -> None:
    x = _middles(rows)
    sigma, low, high = (rows[column].to_numpy() for column in ("sigma", "ci_low", "ci_high"))
    if len(x) > 2:  # A line does not cross a stretch without windows.
        steps = np.diff(x)
        gaps = np.flatnonzero(steps > 3 * np.median(steps)) + 1
        x = np.insert(x, gaps, x[gaps - 1])
        sigma, low, high = (np.insert(y, gaps, np.nan) for y in (sigma, low, high))
    ax.fill_between(x, low, high, color=color, alpha=0.2, linewidth=0)
    ax.plot(x, sigma, ".-" if len(x) < 200 else "-", color=color, linewidth=1, label=f" {name}")


def draw_over_time(table: pl.DataFrame) -> tuple["Figure", int]:
    """Draw a panel for each column and a line for each group; count the sequences left out."""
    from matplotlib import dates

    table = table.with_columns(pl.Series(HIDDEN + "line", sequence_names(table, with_column=False)))
    panels = table.partition_by("column")
    lines = table[HIDDEN + "line"].unique(maintain_order=True).to_list()[:_MOST_LINES]
    drawn = figure(10, 1 + 2.4 * min(len(panels), _MOST_TRACKS))
    count = 0
    panes = drawn.subplots(min(len(panels), _MOST_TRACKS), sharex=True, squeeze=False)[:, 0]
    for ax, panel in zip(panes, panels, strict=False):
        for (name,), rows in panel.partition_by(HIDDEN + "line", as_dict=True).items():
            if name in lines:
                _draw_line(ax, rows, str(name), f"C{lines.index(name)}")
                count += 1
        top = np.nanmax(panel["sigma"].to_numpy(), initial=0)
        # One wild interval would hide all else.
        ax.set_ylim(0, min(ax.get_ylim()[1], 2 * top) or 1)
        ax.set_title(label(panel["column"][0]), loc="left", fontsize=10)
        ax.set_ylabel("sigma, with 95% interval")
    if lines != [""]:
        drawn.legend(*panes[0].get_legend_handles_labels(), loc="outside right upper", fontsize=8)
    if table["start"].dtype == pl.Datetime:
        panes[-1].xaxis.set_major_formatter(
            dates.ConciseDateFormatter(panes[-1].xaxis.get_major_locator())
        )
    panes[-1].set_xlabel("middle of the window" + ", in hours" * (table["start"].dtype == pl.Time))
    return drawn, table.select("column", HIDDEN + "line").n_unique() - count


def draw_columns(table: pl.DataFrame, each: int) -> tuple["Figure", int]:
    """Draw the curves of a table's first sequences, each of `each` lines; count those left out."""
    firsts = [
        row
        for row, curve in enumerate(table[HIDDEN + "curve"].list.first().is_not_nan())
        if curve and not row % each
    ]
    shown = firsts[:_MOST_PANELS]
    across = min(len(shown), 3)
    down = -(-len(shown) // across)
    drawn = figure(1 + 4 * across, 3.6 * down)
    titles = sequence_names(table[shown])
    for place, (first, title) in enumerate(zip(shown, titles, strict=True), 1):
        Y, acfs, curves = (
            np.array(table[HIDDEN + name][first : first + each].to_list())
            for name in ("Y", "acf", "curve")
        )
        curves = curves.view([(name, float) for name in PLOTTED])[:, 0]
        draw_curves(drawn.add_subplot(down, across, place), Y[0], curves, acfs).set_title(title)
    return drawn, len(firsts) - len(shown)
