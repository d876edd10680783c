"""`--plot-signal`: which samples or series are drawn, and on which pages."""

from functools import partial

import polars as pl

from .._plot.canvas import label
from .._plot.estimate_plots import sequence_names
from .._plot.signal_plot import draw_page
from .._report.columns import HIDDEN
from .._report.rows import RUN, TRACK
from .._report.signal_reader import SignalReader
from .messages import say
from .output import write_figures

_MOST_PAGES, _MOST_PANELS = 100, 8
_NAME = HIDDEN + "name"


def _wanted(table: pl.DataFrame) -> pl.DataFrame:
    """Return a named row for each series, or for each sample that is not plainly good."""
    if table.columns[0] != "sample":
        rows = table.unique(["file", TRACK, RUN], keep="first", maintain_order=True)
        return rows.with_columns(pl.Series(_NAME, sequence_names(rows)))
    is_wanted = pl.col("verdict") != "keep" if "verdict" in table.columns else pl.col(RUN).is_null()
    rows = table.filter(is_wanted).unique(["file", TRACK], keep="first", maintain_order=True)
    return rows.with_columns(pl.Series(_NAME, list(map(label, rows["sample"])), pl.String))


def write_signals(table: pl.DataFrame, reader: SignalReader, name: str) -> None:
    rows, has_pages = _wanted(table), name.lower().endswith(".pdf")
    most = _MOST_PAGES if has_pages else _MOST_PANELS
    if len(rows) > most:
        advice = "give fewer at a time" if has_pages else f"a .pdf takes {_MOST_PAGES}"
        say("warning", f"--plot-signal draws the first {most} of {len(rows):,}; {advice}")
    signals = ((runs, row, row[_NAME]) for row, runs in reader.of(rows.head(most)))
    pages = ([signal] for signal in signals) if has_pages and len(rows) else [list(signals)]
    write_figures((partial(draw_page, page) for page in pages), name)
