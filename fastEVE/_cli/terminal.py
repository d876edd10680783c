"""A result table for a person to read."""

import polars as pl
from rich.cells import cell_len
from rich.console import Console

from .._report.columns import ADDED, WITH_MEMORY
from .._tables.values.times import as_plain_text

_GAP = "  "
_WORDY = ("flag", "note")  # These columns become footnotes.
# In a narrow terminal columns give way in this order.
_EXPENDABLE = (
    ("file",),
    ("start", "end"),
    ("sd",),
    ("outliers",),
    ("missing",),
    ("p_value",),
    ("acf1",),
    ("ci_low", "ci_high"),
)


def _cells(column: pl.Series) -> list[str]:
    if column.dtype.is_temporal():
        return [column.name, *as_plain_text(column)]
    style = "#.5g" if column.dtype.is_float() else ""
    style = ".15g" if style and column.name in ("start", "end") else style
    style = ".2g" if column.name == "p_value" else style
    return [column.name, *("NA" if value is None else format(value, style) for value in column)]


def _giving_way(table: pl.DataFrame) -> list[tuple[str, ...]]:
    """Order the columns that may be hidden, those that say least first."""
    order: list[tuple[str, ...]] = [
        names for names in _EXPENDABLE if set(names) <= set(table.columns)
    ]
    if "outliers" in table.columns and not table["outliers"].sum():
        order.insert(1, order.pop(order.index(("outliers",))))
    windowed = (
        "chromosome" not in table.columns
        or "start" not in table.columns
        or table.select("sample", "chromosome", "file", "K").is_duplicated().any()
    )
    if ("start", "end") in order and windowed:
        # Windows differ only in these, so they stay.
        order[order.index(("start", "end"))] = ("end",)
    return order


def _labels_first(table: pl.DataFrame) -> pl.DataFrame:
    """Move the keys and windows of `estimate` from the end, where programs find them."""
    later = table.columns[table.columns.index("file") + 1 :] if "file" in table.columns else []
    ours = ADDED if "long_run_sigma" in later else WITH_MEMORY  # Else "model" is the user's key.
    labels = [name for name in later if name not in ours]
    first, *rest = (name for name in table.columns if name not in labels)
    return pl.DataFrame([table[name] for name in (first, *labels, *rest)])


def show(table: pl.DataFrame) -> None:
    """Print aligned columns, with notes beneath. Rich's own tables take too long for a cohort."""
    table = _labels_first(table)
    console = Console(markup=False, highlight=False, emoji=False)
    cells = {column.name: _cells(column) for column in table if column.name not in _WORDY}
    wordy = [column for column in table if column.name in _WORDY and column.count()]
    notes = list(dict.fromkeys(note for column in wordy for note in column.drop_nulls()))
    marks = {note: f"[{number}]" for number, note in enumerate(notes, 1)}
    cells |= {
        column.name: [column.name, *(marks.get(note, "") for note in column)] for column in wordy
    }
    widths = {name: max(map(cell_len, column)) for name, column in cells.items()}
    hidden: list[str] = []
    for names in _giving_way(table):
        if sum(widths.values()) + len(_GAP) * (len(widths) - 1) > console.width:
            hidden += [name for name in names if widths.pop(name)]

    def padded(name: str, cell: str) -> str:
        room = " " * (widths[name] - cell_len(cell))
        return room + cell if table.schema[name].is_numeric() else cell + room

    lines = (
        _GAP.join(padded(name, cells[name][row]) for name in widths).rstrip()
        for row in range(len(table) + 1)
    )
    console.print(next(lines), style="bold", soft_wrap=True)
    for line in lines:
        print(line)
    for number, note in enumerate(notes, 1):
        console.print(f"[{number}] {note}")
    if hidden:
        console.print(
            f"Not shown at this width: {', '.join(hidden)}. A pipe or -o gives all.", style="dim"
        )
