"""Choosing a reading of the clock, and the order of the rows that follows from it."""

import numpy as np

from .._indexing import owners_and_ranks
from .._tables.log import Log, counted, quoted
from .._tables.values.numbers import CellError
from .._tables.values.times import ParsedTimes
from .._typing import Array
from .grouping import Groups, Keys, group_rows

# Sorting shuffles stretches together if it crosses between them so often for each step back.
_CROSSINGS = 8


def _in_file_order(groups: Groups) -> Array:
    """Return the places in `groups.rows` that put each group's rows as the file has them."""
    owners, _ = owners_and_ranks(np.diff(groups.bounds))
    return np.lexsort((groups.rows, owners))


def _is_in_order(groups: Groups) -> bool:
    backward = np.flatnonzero(groups.rows[1:] < groups.rows[:-1]) + 1
    return bool(np.isin(backward, groups.bounds).all())


def _shuffles(groups: Groups, places: Array) -> bool:
    """Tell whether sorting interleaves a few long stretches, as after a clock is set back."""
    ticks, starts = groups.ticks[places], np.zeros(len(places), bool)
    starts[1:] = ticks[1:] < ticks[:-1]
    starts[groups.bounds[:-1]] = False
    stretches = np.empty(len(places), np.int64)
    stretches[places] = np.cumsum(starts)
    return bool(np.count_nonzero(np.diff(stretches)) > _CROSSINGS * np.count_nonzero(starts))


def _likelier_reading(
    clock: ParsedTimes, keys: Keys | None, timed_windows: bool, make_error: CellError
) -> tuple[ParsedTimes, Groups, str]:
    """Choose between the day and the month first, and say on what grounds."""
    assert clock.alternative is not None
    other = clock.alternative
    own, others = (group_rows(keys, one.ticks) for one in (clock, other))
    if _is_in_order(own) != _is_in_order(others):
        grounds = "and were read in the way that leaves the file in order"
        return (clock, own, grounds) if _is_in_order(own) else (other, others, grounds)
    if timed_windows or not np.array_equal(own.rows, others.rows):
        raise make_error(
            (clock.ticks != other.ticks).arg_true()[0],
            "may have the day or the month first; say which, as in --time-format %d/%m/%Y",
        )
    # The reading whose steps are the more even is the likelier.
    chosen = (other, others) if np.ptp(others.ticks) < np.ptp(own.ticks) else (clock, own)
    return *chosen, "which gives one order"


def ordered_groups(
    clock: ParsedTimes,
    keys: Keys | None,
    name: str,
    timed_windows: bool,
    log: Log,
    make_error: CellError,
) -> tuple[ParsedTimes, Groups]:
    """Sort each group's rows by time, unless the clock was set back or started again."""
    if clock.alternative:
        clock, groups, grounds = _likelier_reading(clock, keys, timed_windows, make_error)
        log.warn(f"the dates in {quoted(name)} may have the day or the month first, {grounds}")
    else:
        groups = group_rows(keys, clock.ticks)
    if _is_in_order(groups):
        return clock, groups

    places = _in_file_order(groups)
    # Where most times repeat, the stretches are several series, of which `time_notes` tells.
    several_series = 2 * np.count_nonzero(np.diff(groups.ticks) == 0) >= 0.9 * len(places)
    if not _shuffles(groups, places) or (several_series and timed_windows):
        moved = np.count_nonzero(places != np.arange(len(places)))
        log.warn(f"sorting by {quoted(name)} moved {counted(int(moved), 'row')}")
        return clock, groups
    rows, ticks = groups.rows[places], groups.ticks[places]
    back = np.setdiff1d(np.flatnonzero(ticks[1:] < ticks[:-1]) + 1, groups.bounds)
    if timed_windows:
        raise make_error(
            int(rows[back[0]]),
            "is where the clock steps back or starts again, so windows of a duration would mix two "
            "stretches; give the times with their zone, or use windows of a count",
        )
    log.warn(
        f"the clock in {quoted(name)} steps back or starts again in "
        f"{counted(len(back), 'place')}, so the rows keep the file's order; if the stretches are "
        "separate series, use --by"
    )
    return clock, Groups(rows, groups.bounds, groups.keys, ticks)
