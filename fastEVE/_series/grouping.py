"""Putting a table's rows into groups, each in order of time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from .._tables.log import Log, counted, quoted
from .._tables.values.times import ParsedTimes
from .._typing import Array, Ints

_GAP = 6  # A gap is so many times the step that nine in ten are within.


@dataclass(frozen=True)
class Groups:
    """The rows of each group, end to end."""

    rows: Array | None  # None if they are all the rows, as they stand.
    bounds: Ints
    keys: pl.DataFrame  # Of each group, as they first appear.
    ticks: Array | None


def group_rows(height: int, keys: list[pl.Series], ticks: pl.Series | None) -> Groups:
    """Group rows, leaving out those without a time. Equal times keep their order."""
    if not keys and ticks is None:
        return Groups(None, np.array([0, height]), pl.DataFrame(), None)
    names = [f"key {i}" for i in range(len(keys))]
    frame = pl.DataFrame(
        [key.alias(name) for key, name in zip(keys, names, strict=True)]
        + ([] if ticks is None else [ticks.alias("ticks")])
    )
    frame = frame.with_row_index("row")
    if ticks is not None:
        frame = frame.drop_nulls("ticks")
        frame = frame if frame["ticks"].is_sorted() else frame.sort("ticks", maintain_order=True)
    if keys:
        groups = frame.lazy().group_by(names).agg("row").sort(pl.col("row").list.min()).collect()
        rows, sizes = groups["row"].explode().to_numpy(), groups["row"].list.len().to_numpy()
        labels = groups.drop("row")
    else:
        rows, sizes, labels = frame["row"].to_numpy(), np.array([len(frame)]), pl.DataFrame()
    in_order = None if ticks is None else ticks.gather(rows).to_numpy()
    return Groups(rows, np.append(0, np.cumsum(sizes, dtype=np.int64)), labels, in_order)


def time_notes(groups: Groups, clock: ParsedTimes, name: str, log: Log) -> Array:
    """Report repeated times and large gaps; return a note or None for each group."""
    assert groups.ticks is not None
    notes, steps = np.full(len(groups.bounds) - 1, None, object), np.diff(groups.ticks)
    within = np.ones(len(steps), bool)
    within[groups.bounds[1:-1] - 1] = False

    def tally(places: Ints) -> Iterator[tuple[int, int]]:
        owners, counts = np.unique(
            np.searchsorted(groups.bounds, places, "right") - 1, return_counts=True
        )
        return zip(owners.tolist(), counts.tolist(), strict=True)

    def shown(place: int) -> object:
        assert groups.ticks is not None
        return clock.shown(groups.ticks[place : place + 1])[0]

    if len(repeats := np.flatnonzero(within & (steps == 0))):
        advice = "if they are separate series, use"
        log.warn(
            f"{quoted(name)} has {counted(len(repeats), 'repeated time')}, from "
            f"{shown(repeats[0])}; all are kept, and {advice} --by"
        )
        for group, count in tally(repeats):
            notes[group] = f"{counted(count, 'repeated time')}: {advice} `by`"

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
