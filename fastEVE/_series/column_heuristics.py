"""Signs that a column is no measurement, or that a table holds several series in one."""

import re
from collections.abc import Collection, Container, Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from .._notes import Note, Option
from .._tables.log import quoted, some
from .._tables.read_options import ReadOptions
from .._tables.table import Table, sample_column
from .._tables.values.numbers import is_missing, is_number
from .._typing import Bools, Floats, Ints

CLOCK_NOTE = Note(
    "this column seems to be a clock or a counter, which has no noise",
    "{} chooses the others, and {} orders by it",
    (Option("columns"), Option("time")),
)
ROWS_NOTE = Note(
    "the table has few rows and many columns",
    "if each row is a series, use {}",
    (Option("rows", True),),
)
CLOCK_NAME = re.compile(
    r"(?i)(^|[\W_])(t|ts|time|timestamp|epoch|date|year|index|seconds?|elapsed)([\W_]|$)"
)
_WITH_UNIT = re.compile(
    r"[-+]?(?:[$€£] ?\d[\d.,]*|\d[\d.,]*(?: (?![AP]M$)[^\d\s]{1,8}|[%°‰]\D{0,2}|(?<=\d)"
    r"(?:[nuµmkKMGT]i?)?(?:s|B|V|A|W|Hz|g|m|Pa)(?:/s)?))"
).fullmatch
_MOST_WITH_UNITS = 100  # Columns that are looked at.
SAMPLE_ROWS = 12  # So many show which columns are text.
_GLANCE = 32  # Within so many rows, nearly every measurement has both risen and fallen.
_FEWEST_TURNS = 3
MOST_COLUMNS = 200  # In a wider table, no column is taken for a key or the time.


def _all_plain(row: list[str]) -> bool:
    """Pass a row of plain numbers at once: a table may have 500,000 columns."""
    return re.fullmatch(r"[\d.\t+\-eE]*", text := "\t".join(row)) is not None and not re.search(
        r"\d-|[eE](\t|$)|(^|\t)[eE]", text
    )


def wordy_columns(
    rows: Iterable[list[str]], among: Container[int], read_options: ReadOptions
) -> set[int]:
    """Find the columns with a cell that is neither a number nor missing."""
    return {
        i
        for row in rows
        if not _all_plain(row)
        for i, cell in enumerate(row)
        if i in among and not is_number(cell) and not is_missing(cell, read_options)
    }


def with_units(table: Table, columns: list[int]) -> str | None:
    """Say which columns hold numbers with their units, as in "913 ms" or "38.9%"."""
    cells = {i: list(filter(None, sample_column(table, i))) for i in columns[:_MOST_WITH_UNITS]}
    found = [i for i, own in cells.items() if 2 * sum(map(bool, map(_WITH_UNIT, own))) > len(own)]
    if not found:
        return None
    example = next(filter(_WITH_UNIT, cells[found[0]]))
    return (
        f"the cells of {some([table.names[i] for i in found])} have units, as {quoted(example)} "
        "does; export them as plain numbers, without formatting"
    )


def _never_turns(steps: Floats) -> Any:
    return ~(steps < 0).any(axis=-1) | ~(steps > 0).any(axis=-1)


@np.errstate(invalid="ignore", over="ignore")
def clocks(names: list[str], values: Floats, bounds: Ints, *, evenly: bool = False) -> Bools:
    """Tell which columns only ever move one way in each group, in whole or in even steps."""
    found = np.zeros(len(names), bool)
    glance = np.diff(values[:, : min(_GLANCE, bounds[1])], axis=1)
    for row in np.flatnonzero(_never_turns(glance)).tolist():
        steps = np.delete(np.diff(values[row]), bounds[1:-1] - 1)
        steps = steps[np.isfinite(steps)]
        moves = steps[steps != 0]
        if len(moves) >= 5 and _never_turns(moves):
            even = np.mean(np.abs(moves / np.median(moves) - 1) < 0.02) > 0.9
            whole = (moves == np.round(moves)).all()
            counts_or_is_named = whole or bool(CLOCK_NAME.search(names[row]))
            found[row] = even or (not evenly and counts_or_is_named)
    return found


def _takes_turns(cells: list[str], read_options: ReadOptions) -> bool:
    distinct = set(cells)
    if not 2 <= len(distinct) <= len(cells) // _FEWEST_TURNS:
        return False
    if all(is_number(cell) or is_missing(cell, read_options) for cell in distinct):
        # Numbers may be the measurement itself, unless they go round in a fixed order.
        whole = all(cell.isdecimal() for cell in distinct)
        return whole and cells[len(distinct) :] == cells[: -len(distinct)]
    changes = sum(before != after for before, after in pairwise(cells))
    return changes >= (_FEWEST_TURNS - 1) * len(distinct) and changes >= len(cells) / 8


def naming(option: str, table: Table, index: int) -> tuple[Option]:
    """Return the option that names a column."""
    name = table.names[index]
    return (Option(option, name if table.headed and name else str(index + 1)),)


def advising_by(finding: str, table: Table, index: int) -> Note:
    return Note(finding, "if those are separate series, use {}", naming("by", table, index))


def grouping_note(table: Table, taken: Collection[int], read_options: ReadOptions) -> Note | None:
    """Suggest --by for a column whose first cells take turns among a few values."""
    for index, name in enumerate(table.names if 1 < len(table.names) <= MOST_COLUMNS else ()):
        if index not in taken and _takes_turns(sample_column(table, index), read_options):
            return advising_by(f"the rows take turns among values of {quoted(name)}", table, index)
    return None
