"""Putting a table's rows into groups, each in order of time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from .._kernels.grouping import group_bounds, sorted_by_group
from .._notes import Note, Option
from .._tables.log import Log, counted, quoted
from .._tables.values.times import Clock, as_plain_text
from .._typing import Array, Floats, Ints

_GAP = 6  # A gap is so many times the step that nine in ten are within.


class Keys(NamedTuple):
    """The number of each row's key, and the key of each number."""

    numbers: Array
    labels: pl.DataFrame


@dataclass(frozen=True)
class Groups:
    """The rows of each group, end to end, with their times."""

    rows: Ints
    bounds: Ints
    keys: pl.DataFrame  # Of each group, as they first appear.
    ticks: Array

    @property
    def keep_file_order(self) -> bool:
        """Whether each group's rows stand as the file has them."""
        backward = np.flatnonzero(self.rows[1:] < self.rows[:-1]) + 1
        return bool(np.isin(backward, self.bounds).all())


def group_values(values: Floats, keys: Keys | None) -> tuple[Floats, Ints]:
    """Put each group's values together, in the file's order, and return their bounds too."""
    if keys is None:
        return values, np.array([0, values.shape[1]])
    bounds = group_bounds(keys.numbers, len(keys.labels))
    return sorted_by_group(values, keys.numbers, bounds), bounds


def group_rows(keys: Keys | None, ticks: pl.Series) -> Groups:
    """Group the rows that have a time, in its order. Equal times keep their order."""
    timed = ticks.alias("ticks").to_frame().with_row_index("row").drop_nulls()
    if not timed["ticks"].is_sorted():
        timed = timed.sort("ticks", maintain_order=True)
    rows = timed["row"].to_numpy().astype(np.int64)
    bounds = np.array([0, len(timed)])
    labels = pl.DataFrame()
    if keys:
        numbers = keys.numbers[rows]
        bounds = group_bounds(numbers, len(keys.labels))
        rows = sorted_by_group(rows, numbers, bounds)
        labels = keys.labels.filter(np.diff(bounds) > 0)
    return Groups(rows, np.unique(bounds), labels, ticks.gather(rows).to_numpy())


def time_notes(groups: Groups, clock: Clock, name: str, log: Log) -> Array:
    """Report repeated times and large gaps; return a note or None for each group."""
    notes = np.full(len(groups.bounds) - 1, None, object)
    steps = np.diff(groups.ticks)
    within = np.ones(len(steps), bool)
    within[groups.bounds[1:-1] - 1] = False

    def tally(places: Ints) -> Iterator[tuple[int, int]]:
        owners, counts = np.unique(
            np.searchsorted(groups.bounds, places, "right") - 1, return_counts=True
        )
        return zip(owners.tolist(), counts.tolist(), strict=True)

    def shown(place: int) -> str:
        return as_plain_text(clock.shown(groups.ticks[place : place + 1]))[0]

    if len(repeats := np.flatnonzero(within & (steps == 0))):
        advice = "if they are separate series, use"
        log.warn(
            f"{quoted(name)} has {counted(len(repeats), 'repeated time')}, from "
            f"{shown(repeats[0])}; all are kept, and {advice} --by"
        )
        for group, count in tally(repeats):
            notes[group] = Note(counted(count, "repeated time"), advice + " {}", (Option("by"),))

    gaps = _large_gaps(np.where(within, steps, 0), groups.bounds)
    if len(gaps):
        widest = int(gaps[steps[gaps].argmax()])
        log.warn(
            f"{quoted(name)} has {counted(len(gaps), 'large gap')}, the widest from "
            f"{shown(widest)} "
            f"to {shown(widest + 1)}; the values on both sides are taken as neighbours"
        )
    return notes


def _large_gaps(steps: Array, bounds: Ints) -> Ints:
    """Find the steps that are far longer than is usual in their own group."""
    moving = steps[steps > 0]
    if not len(moving):
        return np.empty(0, np.int64)
    suspects = np.flatnonzero(steps > _GAP * moving.min())
    gaps = [np.empty(0, np.int64)]
    for group in np.unique(np.searchsorted(bounds, suspects, "right") - 1).tolist():
        own = steps[bounds[group] : bounds[group + 1]]
        usual = np.sort(own[own > 0])
        gaps.append(bounds[group] + np.flatnonzero(own > _GAP * usual[(len(usual) - 1) * 9 // 10]))
    return np.concatenate(gaps)
