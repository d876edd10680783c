"""Whether a column of labels that nobody named shows several series, one after another."""

from itertools import pairwise

import numpy as np

from .._notes import Note
from .._tables.log import quoted
from .._tables.table import Cells, Table, sample_column
from .._typing import Array, Floats
from .column_heuristics import advising_by

_SHORTEST_BLOCK = 20
_MOST_BLOCKS, _MOST_BORDERS = 200, 12  # No more are looked at,
_MOST_VALUES = 1000  # and no more values on each side of a border.
_PROBES = 64  # In a long batch.
_SIDE = 10  # The levels beside a border are the means of so many values.
_CLEAR_JUMP = 9  # Times the median difference of such means elsewhere: 6 standard deviations.
_LOUDER, _CLEARLY = 1.5, 5.0  # Times; standard errors.


def lies_in_blocks(cells: list[str]) -> bool:
    return sum(a != b for a, b in pairwise(cells)) <= len(cells) // _SHORTEST_BLOCK


def may_change(table: Table, index: int) -> bool:
    """Tell whether a column is worth reading for this alone."""
    return {table.last_cell(index)} != set(sample_column(table, index))


def _differ(before: Floats, after: Floats) -> bool:
    """Tell whether the level jumps at a border, or the noise changes.

    Near miss: a drift, under which the blocks have different means but meet.
    """
    sides = [own[np.isfinite(own)] for own in (before[::-1], after)]
    if min(map(len, sides)) < _SHORTEST_BLOCK:
        return False
    means = [np.convolve(own, np.full(_SIDE, 1 / _SIDE), "valid") for own in sides]
    usual = np.median(np.abs(np.concatenate([own[_SIDE:] - own[:-_SIDE] for own in means])))
    jump = abs(means[0][0] - means[1][0])
    steps = [np.sort(np.abs(np.diff(own))) for own in sides]
    quiet, loud = sorted(float(own[: len(own) * 19 // 20].mean()) for own in steps)
    error = np.sqrt(sum(1 / len(own) for own in steps))
    is_louder = loud > quiet * max(_LOUDER, np.exp(_CLEARLY * error))
    return bool(is_louder or jump > _CLEAR_JUMP * max(usual, loud / 4))


class SkippedLabels:
    """Finds where the label of each such column changes."""

    def __init__(self, table: Table, columns: list[int]) -> None:
        self._table = table
        self._starts = {index: list[int]() for index in columns}
        self._labels = {index: list[object]() for index in columns}
        self._ends = dict.fromkeys(columns, 0)

    def watch(self, cells: Cells) -> None:
        """Look at some rows of a batch, and at all between two of those that differ."""
        step = cells.height // _PROBES if cells.height > _PROBES**2 else cells.height
        for index, starts in self._starts.items():
            if len(starts) >= _MOST_BLOCKS:
                continue
            column, labels = cells.columns([index]), self._labels[index]
            probes = column.gather_every(step).to_list()
            for turn, (probe, after) in enumerate(pairwise([*probes, object()])):
                if labels[-1:] == [probe] == [after]:
                    self._ends[index] += step
                    continue
                for run in column.slice(turn * step, step).rle().head(_MOST_BLOCKS).to_list():
                    if labels[-1:] != [run["value"]]:
                        labels.append(run["value"])
                        starts.append(self._ends[index])
                    self._ends[index] += run["len"]
                if len(starts) >= _MOST_BLOCKS:
                    break

    def _borders(self, index: int, keys: Array | None) -> list[tuple[slice, slice]]:
        """Return the rows on both sides of each border between two long blocks of one key."""
        starts, end = self._starts[index], self._ends[index]
        blocks = [
            (start, stop, label)
            for (start, stop), label in zip(
                pairwise([*starts, end]), self._labels[index], strict=True
            )
            if stop - start >= _SHORTEST_BLOCK
        ]
        if sum(stop - start for start, stop, _ in blocks) < 0.9 * end:
            return []
        return [
            (slice(max(a, b - _MOST_VALUES), b), slice(c, min(d, c + _MOST_VALUES)))
            for (a, b, first), (c, d, second) in pairwise(blocks)
            if first != second and (keys is None or keys[b - 1] == keys[c])
        ]

    @np.errstate(all="ignore")
    def notes(self, values: Floats, keys: Array | None) -> list[Note | None]:
        """Return a note for each row of values, if its blocks differ."""
        notes: list[Note | None] = [None] * len(values)
        for index in self._starts:
            borders = self._borders(index, keys)
            finding = f"the level or the noise changes with {quoted(self._table.names[index])}"
            for place, own in enumerate(values if borders else ()):
                if not notes[place] and any(
                    _differ(own[a], own[b]) for a, b in borders[:_MOST_BORDERS]
                ):
                    notes[place] = advising_by(finding, self._table, index)
        return notes
