"""Signs that a column is no measurement, or that a table holds several series in one."""

import re
from collections.abc import Collection, Container, Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from .._notes import Note, Option
from .._tables.log import quoted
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
_CALENDAR = re.compile(
    r"(?i)(years?|yr|yy(yy)?|quarter|season|months?|mo|mon|mm|weeks?|wk|wday|dow|doy|days?|dd"
    r"|hours?|hr|hh|minutes?|min|seconds?|sec|ss|jahr|monat|wochentag|stunde|sekunde"
    r"|of|utc|local|name|num(ber)?|ending|[\W_])+"
)
_DAY_OR_MONTH = re.compile(
    r"(?i)(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|jan(uary)?|feb(ruary)?|mar(ch)?"
    r"|apr(il)?|may|june?|july?|aug(ust)?|sept?(ember)?|oct(ober)?|(nov|dec)(ember)?|[ap]m"
)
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


def is_calendar(table: Table, index: int) -> bool:
    """Tell a part of the date, such as the hour. Its values come round, but name no series."""
    cells = set(sample_column(table, index))
    if table.headed and _CALENDAR.fullmatch(table.names[index][:40]):
        return True
    are_hours = {cell.lstrip("0") or "0" for cell in cells} == set(map(str, range(24)))
    return all(map(_DAY_OR_MONTH.fullmatch, cells)) or (are_hours and not table.headed)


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
        takes_turns = index not in taken and _takes_turns(sample_column(table, index), read_options)
        if takes_turns and not is_calendar(table, index):
            return advising_by(f"the rows take turns among values of {quoted(name)}", table, index)
    return None
