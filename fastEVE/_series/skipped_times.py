"""Whether a column of times that nobody named shows the rows to be far out of order."""

import re
from collections import defaultdict
from collections.abc import Container
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl

from .._notes import Note
from .._tables.log import InputError, quoted
from .._tables.read_options import ReadOptions
from .._tables.table import Cells, Table, sample_column
from .._tables.values.conversion import as_text
from .._tables.values.times import read_clocks
from .column_heuristics import CLOCK_NAME, MOST_COLUMNS, naming

_TIME = re.compile(
    r"\d{1,4}([-/. ])\w{1,9}\1\d{1,4}(?![.\d])|\d{4}-\d\d$|[A-Z][a-z]+\.? \d\d?,? \d{4}"
    r"|(.*[ T])?\d\d?:\d\d(:\d\d(?!:)|$| )"
)
_YEAR_FIRST = re.compile(r"\d{4}-\d\d(-\d\d|$)")  # Such times sort as their text does.
_EPOCH = re.compile(r"1\d{9}(\d{3})*(\.\d*)?")
_WINDOW = 64  # Rows that are looked at together.
_FAR = 16  # A step is far if it passes one in so many of its window's times.
_MOST_FAR = 0.25  # Of the steps of a log that is in order. A row that comes late makes three.
_FEWEST_STEPS = 15


def looks_like_times(cells: list[str]) -> bool:
    cells = list(filter(None, cells))
    return 2 * sum(_TIME.match(cell) is not None for cell in cells[:9]) > len(cells[:9])


def _far_steps(runs: list[list[Any]]) -> tuple[int, int]:
    """Count the steps from row to row that pass many other rows' times, and all steps that move."""
    far = moves = 0
    for run in runs:
        ranks = {time: rank for rank, time in enumerate(sorted(set(run)))}
        steps = [abs(ranks[after] - ranks[before]) for before, after in pairwise(run)]
        far += sum(step > max(len(ranks) / _FAR, 3) for step in steps)
        moves += len(steps) - steps.count(0)
    return far, moves


def _share_their_days(cells: list[str]) -> bool:
    """Tell whether most neighbours start alike. Then their text is in order only if they are."""
    return sum(before[:10] == after[:10] for before, after in pairwise(cells)) > 0.9 * len(cells)


class SkippedTimes:
    """Gathers a few windows of each such column: the first rows, and more if the column is read."""

    def __init__(self, table: Table, columns: list[int], by: list[int]) -> None:
        self._table, self._by = table, by
        first = table.sample[0] if table.sample else []
        # Numbers are times by their name, and can be out of order only if they count from 1970.
        self._numbers = [
            i
            for i, cell in enumerate(first[: min(len(table.names), MOST_COLUMNS)])
            if CLOCK_NAME.search(table.names[i]) and re.fullmatch(r"\d+(\.\d*)?", cell)
            if "index" not in table.names[i].lower()
        ]
        self._columns = columns
        self._runs = defaultdict[int, list[list[str]]](list)  # A key's cells in a window.
        self._batches = 0
        keys = [sample_column(table, i) for i in by]
        for index in {*columns, *self._numbers}:
            self._add(index, sample_column(table, index), keys)

    def _add(self, index: int, cells: list[str], keys: list[list[str]]) -> None:
        of_key = defaultdict[Any, list[str]](list)
        for cell, *key in zip(cells, *keys, strict=True):
            if cell:
                of_key[*key,].append(cell)
        self._runs[index] += of_key.values()

    def watch(self, cells: Cells, read: Container[int]) -> None:
        """Take the middle and the end of ever fewer batches."""
        self._batches += 1
        columns = [index for index in self._columns if index in read]
        if not columns or self._batches.bit_count() > 1 or cells.height < 4 * _WINDOW:
            return
        whole = {index: cells.columns([index]) for index in (*columns, *self._by)}
        for start in (cells.height // 2, cells.height - _WINDOW):
            part = {i: as_text(own.slice(start, _WINDOW)).to_list() for i, own in whole.items()}
            for index in columns:
                self._add(index, part[index], [part[key] for key in self._by])

    def _counts(self, index: int, read_options: ReadOptions) -> tuple[int, int]:
        """Count as `_far_steps` does, under the reading that orders the rows best."""
        runs = self._runs[index]
        if index in self._numbers:
            return _far_steps([[x.partition(".")[0].zfill(20) + x for x in run] for run in runs])
        cells = [cell for run in runs for cell in run]
        far, moves = _far_steps(runs)
        if not cells or _YEAR_FIRST.match(cells[0]):
            return far, moves
        if far <= _MOST_FAR * moves and _share_their_days(cells):
            return far, moves
        try:
            clocks, _ = read_clocks(pl.Series(cells), None, read_options, lambda *_: InputError())
        except InputError:
            return 0, 0
        ends = np.cumsum([0, *map(len, runs)])
        return min(
            _far_steps([clock.ticks[a:b].drop_nulls().to_list() for a, b in pairwise(ends)])
            for clock in clocks
        )

    def note(self, read_options: ReadOptions) -> Note | None:
        """Near misses: a few late rows, and other times beside a clock that is in order."""
        found = None
        for index in self._runs:
            far, moves = self._counts(index, read_options)
            if moves >= _FEWEST_STEPS and far <= _MOST_FAR * moves:
                return None
            is_time = index in self._columns or _EPOCH.fullmatch(self._table.sample[0][index])
            if moves >= _FEWEST_STEPS and is_time:
                found = index if found is None else min(found, index)
        if found is None:
            return None
        finding = f"the rows are far out of the order of {quoted(self._table.names[found])}"
        return Note(
            f"{finding}, which inflates sigma",
            "to sort them, use {}",
            naming("time", self._table, found),
        )
